"""A search for no-wait flow, where the makespan is the length of a tour (Wismer 1972).

The cheapest way to give each job a successor is a lower bound, and a close one. An edge's reduced
cost in that assignment says how much the edge would waste, which guides a local search.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from gpu_dgso.backends.batches.ig import metropolis_thresholds
from gpu_dgso.backends.batches.tour import TOUR_STATE, TourBatch
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.operators.elite_lns import EliteLns
from gpu_dgso.search.operators.operator import OperatorParams
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Floats, Ints, Orders


class NoWaitTour(EliteLns):
    """Its first search raises the lower bound too."""

    kind = TourBatch

    @staticmethod
    def supports(problem: Problem, params: OperatorParams) -> bool:
        jobs = len(problem.shop.times)
        # Six tables with a number for each pair of jobs are alive at once.
        fits = 2 < jobs <= tuning.MOST_TOUR_JOBS and 48 * (jobs + 1) ** 2 <= params.memory_mb << 20
        return params.beam and problem.traits.is_tour and fits and problem.shop.horizon < 2**50

    def speeds(self, count: int) -> Floats:
        return super().speeds(count) * tuning.WORK_PER_KICK

    def search(
        self, orders: Orders, costs: Ints, work: float, slack: int, rng: np.random.Generator
    ) -> None:
        context = self.context
        edges, bound = self._edges
        states = np.zeros(len(costs), TOUR_STATE)
        context.lower_bound = max(context.lower_bound, bound)
        states["cost"], states["seed"] = costs - bound, rng.integers(2**32, size=len(costs))
        states["budget"] = 1 + int(work / tuning.WORK_PER_KICK)
        try:
            batch = replace(edges, states=states, orders=orders)
            context.backend_for(TourBatch).advance(batch, context.check)
        finally:
            costs[:] = bound + states["cost"]
            context.update_incumbent(orders, costs)
            context.evaluations += len(costs)

    @cached_property
    def _edges(self) -> tuple[TourBatch, int]:
        """A batch without searches, and the bound that its reduced costs leave out."""
        costs, bound = _reduced(_edge_costs(self.context), self.context)
        apart = costs + np.diag(np.full(len(costs), costs.max() + 1))
        count = min(tuning.CANDIDATES, len(costs) - 1)
        candidates = apart.argsort(axis=1, kind="stable")[:, :count].copy()
        thirds = np.take_along_axis(costs, candidates[:, 2:3], axis=1)
        thresholds = metropolis_thresholds(tuning.TOUR_TEMPERATURE * float(thirds.mean()))
        return TourBatch(np.empty(0), np.empty(0, np.uint16), costs, candidates, thresholds), bound


def _edge_costs(context: SearchContext) -> Ints:
    """From the start of one job to that of the next. The last city is the empty shop."""
    shop, jobs = context.problem.shop, context.jobs
    ends = np.pad(shop.times, [(0, 1), (0, 0)]).cumsum(axis=1)
    starts, costs = ends[:-1] - shop.times, np.zeros((jobs + 1, jobs + 1), np.int64)
    for k in range(ends.shape[1]):
        context.check()
        gaps = ends[:, k, None] - starts[:, k] + (0 if shop.setups is None else shop.setups[:, k])
        if (matrices := shop.changeovers) is not None:
            gaps[:-1] += matrices[k % len(matrices)][np.ix_(shop.families, shop.families)]
        np.maximum(costs[:, :jobs], gaps, out=costs[:, :jobs])
    costs[:, jobs] = ends[:, -1]
    return costs


def _reduced(costs: Ints, context: SearchContext) -> tuple[Ints, int]:
    """The costs less a dual for each row and column, and the sum of those duals."""
    # Importing is no more part of a time limit than loading a kernel is.
    with compilation.uncharged():
        from scipy.optimize import linear_sum_assignment

    costs = costs + np.diag(np.full(len(costs), 4 * costs.max() + 1))
    _, successors = linear_sum_assignment(costs - costs.min(axis=0))
    changes = costs - costs[np.arange(len(costs)), successors, None]
    columns, active = np.zeros(len(costs), np.int64), np.ones(len(costs), bool)
    # Shortest paths give the optimal duals. Any others would still give a valid bound.
    for _ in range(len(costs)):
        context.check()
        reached = (columns[successors[active], None] + changes[active]).min(axis=0)
        lower = np.minimum(columns, reached)
        active, columns = (lower < columns)[successors], lower
        if not active.any():
            break
    rows = (costs - columns).min(axis=1)
    return costs - columns - rows[:, None], int(rows.sum() + columns.sum())
