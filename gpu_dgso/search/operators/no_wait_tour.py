"""A scout for no-wait flow, where the cost is the length of a tour (Wismer 1972).

The cheapest way to give each job a successor is a lower bound, and a close one. With its dual
duals taken off, a step's cost says how much that step would waste, which guides a local search.
"""

import numpy as np

from gpu_dgso.backends.batches.ig import metropolis_thresholds
from gpu_dgso.backends.cpu.generic import tour
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search.context import SearchContext, Solution
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Ints, Orders

# The assignment takes cubic time and cannot be stopped.
_MOST_JOBS = 1000
_WORK_PER_KICK = 60
# In the waste of the mean step to a city's third choice.
_HEAT = 0.15


def is_a_tour(problem: Problem) -> bool:
    """Whether a job's start depends on the job before it alone."""
    fits = 2 < len(problem.shop.times) <= _MOST_JOBS and problem.shop.horizon < 2**50
    return problem.traits.is_tour and fits


class NoWaitTour:
    """See `Scout`. The tour's last city is the empty line."""

    def __init__(self, context: SearchContext) -> None:
        self._context = context

    def prepare(self, order: Orders) -> None:
        context, costs = self._context, self._costs()
        reduced_costs, self._least = _reduced(costs, context)
        context.lower_bound = max(context.lower_bound, self._least)
        self._lists = tour.CandidateLists.of(reduced_costs)
        thirds = np.take_along_axis(reduced_costs, self._lists.nearest[:, 2:3], axis=1)
        self._thresholds = metropolis_thresholds(_HEAT * float(thirds.mean()))
        self.errand(Solution(order, 0), 0, np.random.default_rng(0), np.ones(1, np.int64))

    def errand(
        self, start: Solution, work: float, rng: np.random.Generator, halt: Ints
    ) -> Solution:
        cities, kicks = np.append(start.order, self._context.jobs), 1 + int(work / _WORK_PER_KICK)
        seed = int(rng.integers(2**32))
        cities = tour.improve(
            self._lists, cities.astype(np.int64), kicks, self._thresholds, seed, halt
        )
        length = self._least + int(self._lists.costs[cities, np.roll(cities, -1)].sum())
        return Solution(np.roll(cities, -cities.argmax())[1:].astype(np.uint16), length)

    def _costs(self) -> Ints:
        """From the start of one job to that of the next."""
        problem, jobs = self._context.problem, self._context.jobs
        ends = np.pad(problem.shop.marked_times, [(0, 1), (0, 0)]).cumsum(axis=1)
        starts, costs = (
            ends[:-1] - problem.shop.marked_times,
            np.zeros((jobs + 1, jobs + 1), np.int64),
        )
        delays = problem.shop.delays(np.int64) if problem.shop.has_delays else None
        for k in range(ends.shape[1]):
            self._context.check()
            gaps = ends[:, k, None] - starts[:, k]
            gaps += 0 if delays is None else delays[problem.shop.delay_rows, :jobs, k]
            np.maximum(costs[:, :jobs], gaps, out=costs[:, :jobs])
        costs[:, jobs] = ends[:, -1]
        return costs


def _reduced(costs: Ints, context: SearchContext) -> tuple[Ints, int]:
    """The costs less a dual for each row and column, and the sum of those duals."""
    # Importing is no more part of a time limit than loading a kernel is.
    compilation.begin()
    try:
        from scipy.optimize import linear_sum_assignment
    finally:
        compilation.end()

    costs = costs + np.diag(np.full(len(costs), 4 * costs.max() + 1))
    _, successors = linear_sum_assignment(costs - costs.min(axis=0))
    changes = costs - costs[np.arange(len(costs)), successors, None]
    columns, active = np.zeros(len(costs), np.int64), np.ones(len(costs), bool)
    # Shortest paths give the optimal duals. Any others would still give a valid bound.
    for _ in range(len(costs)):
        context.check()
        lower = np.minimum(
            columns, (columns[successors[active], None] + changes[active]).min(axis=0)
        )
        active, columns = (lower < columns)[successors], lower
        if not active.any():
            break
    rows = (costs - columns).min(axis=1)
    return costs - columns - rows[:, None], int(rows.sum() + columns.sum())
