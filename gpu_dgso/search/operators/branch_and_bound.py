"""Raising the lower bound by branch and bound, in stages with rising cutoffs."""

from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.operators.operator import Operator, OperatorParams, ProofBudget
from gpu_dgso.search.population import Population
from gpu_dgso.search.proof.stages import Proof, goal_of
from gpu_dgso.search.proof.tree import subtree_speeds
from gpu_dgso.support import compilation


class BranchAndBound(Operator):
    """Its bound needs the heads and tails of the plain makespan."""

    @staticmethod
    def supports(problem: Problem, params: OperatorParams) -> bool:
        return problem.traits.is_plain

    def prove(self, population: Population, budget: ProofBudget) -> None:
        context, spent = self.context, 0.0
        proof = population.proof = population.proof or Proof.towards(context)
        while (goal := goal_of(context)) > context.lower_bound:
            speed, start = float(subtree_speeds(context).sum()), compilation.clock()
            nodes, before = speed * (budget.reach - spent), context.nodes
            within_reach = proof.schedule.nodes_to(goal) <= nodes
            if (seconds := (budget.most if within_reach else budget.least) - spent) <= 0:
                break
            proof.plan(context, goal, nodes if within_reach else nodes * budget.share)
            proof.search(context, seconds)
            if proof.tree.is_empty:
                proof.finish(context)
            nominal = tuning.COUNTED_LEAST_SECONDS + (context.nodes - before) / speed
            spent += compilation.clock() - start if context.timed else nominal
