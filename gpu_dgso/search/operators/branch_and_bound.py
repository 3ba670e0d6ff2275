"""Raising the lower bound by branch and bound, in stages with rising cutoffs."""

from dataclasses import replace

import numpy as np

from gpu_dgso.backends.batches.subtrees import SubtreeBatch
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.operators.operator import Operator, OperatorParams, ProofBudget
from gpu_dgso.search.population import Population
from gpu_dgso.search.proof.cutoffs import CutoffSchedule, Stage
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Floats


class BranchAndBound(Operator):
    """Its bound needs the heads and tails of the plain makespan."""

    @staticmethod
    def supports(problem: Problem, params: OperatorParams) -> bool:
        return problem.traits.is_plain

    def prove(self, population: Population, budget: ProofBudget) -> None:
        def goal() -> int:
            assert context.incumbent
            return int(min(context.incumbent.cost, budget.aim))

        context, spent = self.context, 0.0
        schedule = CutoffSchedule.of(population.stages, context.lower_bound, goal())
        while (upper_bound := goal()) > context.lower_bound:
            speeds = self._subtree_speeds(len(population.subtrees))
            nodes = float(speeds.sum()) * (budget.reach - spent)
            within_reach = schedule.nodes_to(upper_bound) <= nodes
            if (seconds := (budget.most if within_reach else budget.least) - spent) <= 0:
                break
            if not len(population.subtrees):
                schedule.next_cutoff(upper_bound, nodes if within_reach else nodes * budget.share)
            if not len(population.subtrees) or schedule.back_off(upper_bound):
                population.subtrees = SubtreeBatch.at_root(context.jobs, schedule.current.cutoff)
            # What was finished under a higher cutoff holds for a lower one.
            cutoff, visited = schedule.current
            schedule.current = Stage(min(cutoff, upper_bound), visited)
            spent += self._explore(population, schedule, speeds, seconds)
        population.stages = schedule.table()

    def _wanted(self) -> int:
        """The subtrees into which the tree is split."""
        if self.context.timed:
            return self.context.backend.capacity(SubtreeBatch)
        return min(tuning.MOST_SUBTREES, tuning.SUBTREES_PER_MEMBER * self.context.population)

    def _subtree_speeds(self, present: int) -> Floats:
        """A resumed run may have brought more subtrees than are wanted."""
        context, count = self.context, max(self._wanted(), present)
        if context.timed:
            return context.backend.speeds(SubtreeBatch, count)
        nominal = SubtreeBatch.nominal_speed(*context.times.shape)
        return np.full(count, nominal / tuning.SUBTREES_PER_MEMBER)

    def _explore(
        self, population: Population, schedule: CutoffSchedule, speeds: Floats, seconds: float
    ) -> float:
        """One round of at most about `seconds`. Returns how long it took."""
        context, subtrees, start = self.context, population.subtrees, compilation.clock()
        if context.timed and len(subtrees) > context.backend.host.capacity(SubtreeBatch):
            subtrees = subtrees.padded(len(speeds))  # A GPU fills these by itself.
        states, (cutoff, visited) = subtrees.states, schedule.current
        longest = tuning.ROUND_SECONDS if context.timed else tuning.COUNTED_ROUND_SECONDS
        seconds = min(seconds, longest * max(tuning.SHORTEST_ROUND, len(states) / len(speeds)))
        budgets = speeds[: len(states)] * seconds
        budgets *= min(1, max(schedule.patience, visited) / 2 / budgets.sum())
        states["cutoff"], states["work"], states["budget"] = cutoff, 0, np.ceil(budgets)
        try:
            context.backend.advance(replace(subtrees, pooled=context.timed), context.check)
        finally:
            if states["cutoff"][best := int(states["cutoff"].argmin())] < cutoff:
                context.update_incumbent(subtrees.order(best)[None], states["cutoff"][[best]])
        nodes = int(states["work"].sum())
        schedule.current = Stage(int(states["cutoff"][best]), visited + nodes)
        population.subtrees = subtrees.regrouped(self._wanted())
        if not len(population.subtrees):
            context.lower_bound = max(context.lower_bound, schedule.current.cutoff)
            schedule.finish()
        if context.timed:
            return compilation.clock() - start
        return tuning.COUNTED_LEAST_SECONDS + nodes / float(speeds.sum())
