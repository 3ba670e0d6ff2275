"""How the glowworms move in a flexible shop."""

import numpy as np

from gpu_dgso.backends.batches.annealing import AnnealingBatch
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.cooling import anneal, last_first, shorten
from gpu_dgso.search.operators.elite_lns import EliteLns
from gpu_dgso.search.operators.operator import OperatorParams
from gpu_dgso.support.arrays import Floats, Ints, Orders


class Annealing(EliteLns):
    """Half of its searches take the mirrored shop, which often has the better orders."""

    kind, pacing = AnnealingBatch, tuning.LONG_COOLINGS

    @staticmethod
    def supports(problem: Problem, params: OperatorParams) -> bool:
        return params.beam and problem.traits.is_flexible and len(problem.shop.times) > 1

    def followers(self) -> int:
        least = 1 + self.context.problem.traits.has_mirror
        return min(self.context.population, max(least, super().followers()))

    def speeds(self, count: int) -> Floats:
        return np.full(count, tuning.ANNEALING_WORK_PER_SECOND)

    def search(
        self, orders: Orders, costs: Ints, work: float, slack: int, rng: np.random.Generator
    ) -> None:
        context = self.context
        mirrored = (
            (np.arange(len(orders)) + rng.integers(2)) % 2 * context.problem.traits.has_mirror
        )
        starts = np.where(mirrored[:, None], orders[:, ::-1], orders)
        if not slack and (best := context.incumbent) and best.ranks is not None:
            starts[mirrored == 1] = last_first(best.ranks)
        seconds = work / tuning.ANNEALING_WORK_PER_SECOND
        for_ties = tuning.SHORTENING_SHARE * seconds * self._has_slack()
        found = anneal(context, starts, mirrored, seconds - for_ties, rng)
        found = np.where(mirrored[:, None], found[:, ::-1], found)
        kept = (own := context.evaluate(found)) <= costs + slack
        orders[kept], costs[kept] = found[kept], own[kept]
        if for_ties and not context.is_done:
            shorten(context, for_ties, rng)

    def _has_slack(self) -> bool:
        """Whether most jobs cost nothing, so that many schedules tie."""
        problem, best = self.context.problem, self.context.incumbent
        if not (best and problem.objective.is_sum):
            return False
        ends = problem.shop.clock.end_at(problem.finishes(best.order, best.ranks))
        return bool(np.mean(ends < problem.objective.dates[best.order]) > 0.5)
