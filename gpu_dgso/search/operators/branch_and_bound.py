"""Raising the lower bound by branch and bound, in stages with rising cutoffs."""

from gpu_dgso.backends.batches.subtrees import node_speed
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.operators.no_wait_tour import NoWaitTour
from gpu_dgso.search.operators.operator import Operator, OperatorParams, ProofBudget
from gpu_dgso.search.population import Population
from gpu_dgso.search.proof.stages import Proof, goal_of
from gpu_dgso.search.proof.tree import subtree_speeds
from gpu_dgso.support import compilation


class BranchAndBound(Operator):
    """It takes every shop in which a node is quick enough for a run to stop on time."""

    def __init__(self, context: SearchContext, params: OperatorParams) -> None:
        super().__init__(context, params)
        context.memory.most_bytes = int(tuning.PROOF_MEMORY_SHARE * params.memory_mb * 2**20)
        self._overdrawn = 0.0

    @staticmethod
    def supports(problem: Problem, params: OperatorParams) -> bool:
        if problem.traits.is_flexible or NoWaitTour.proves(problem, params):
            return False
        small = len(problem.shop.times) <= tuning.MOST_GENERIC_PROOF_JOBS
        return problem.traits.is_plain or (small and node_speed(problem) >= tuning.LEAST_NODE_SPEED)

    def prove(self, population: Population, budget: ProofBudget) -> bool:
        context, spent, self._overdrawn = self.context, self._overdrawn, 0.0
        if not context.timed:
            context.memory.forget()  # No checkpoint holds it, and a resumed run must repeat.
        proof = population.proof = population.proof or Proof.towards(context)
        while (goal := goal_of(context)) > context.lower_bound:
            speed, start = float(subtree_speeds(context).sum()), compilation.clock()
            nodes, before = speed * (budget.reach - spent), context.nodes
            within_reach = proof.is_within_reach(context, budget.reach - spent, speed)
            if (seconds := (budget.most if within_reach else budget.least) - spent) <= 0:
                # In a large shop, the shortest round can outlast the budgets of many iterations.
                self._overdrawn = -seconds if context.timed and budget.share < 1 else 0.0
                break
            proof.plan(context, goal, nodes if within_reach else nodes * budget.share)
            proof.search(context, seconds)
            if proof.tree.is_empty:
                proof.finish(context)
            nominal = tuning.COUNTED_LEAST_SECONDS + (context.nodes - before) / speed
            spent += compilation.clock() - start if context.timed else nominal
        return True
