"""The state and rules of iterated greedy search, which every backend carries out identically.

Each step is one sweep, which evaluates every position for a window of neighbouring jobs.

- **Local search.** Apply the sweep's best move if it is no worse, with ties at random. Stop once
  every window has been swept without a strict gain.
- **Destruction.** Accept or reject the finished order, then take a few random jobs out. They are
  held at the front of the trial order. Optionally search locally on the rest.
- **Construction.** Put each held job back at its best position, one per step.

`kernels/common/ig.cuh` repeats the constants and the record below.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.backends.batches.flexible import schedules_nanoseconds
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Array, Ints, Orders, record_of

WINDOW, THRESHOLDS = 32, 256
TRIAL, CURRENT, BEST = range(3)
IG_STATE = record_of("trial", "current", "best", "held", "patience", "turn", "random", "work")
"""The costs of a search's three orders; jobs taken out; sweeps left without a gain; the next
window; the generator's state; and positions evaluated."""


@lru_cache(maxsize=8)
def metropolis_thresholds(temperature: float) -> Ints:
    """Quantiles that accept a loss of x with probability exp(-x / temperature), in integers."""
    shares = (np.arange(THRESHOLDS) + 0.5) / THRESHOLDS
    return np.minimum(-temperature * np.log(shares), 2.0**60).astype(np.int64)


class IgRules(NamedTuple):
    """How searches destruct and accept."""

    removed: int = 0
    """Jobs taken out; fewer than there are jobs."""
    partial: bool = False
    """Whether to search locally while those jobs are out."""
    thresholds: Ints = metropolis_thresholds(0)
    """A finished order is accepted if it is worse by at most a random one of these."""
    ceiling: int = 2**62
    """No order above this cost is accepted; none of the current ones may exceed it."""


@dataclass(frozen=True, eq=False)
class IgBatch(Batch):
    """Searches that are each to make `steps` sweeps."""

    name = "insertion"

    orders: Orders
    """Searches × 3 × jobs."""
    window: int
    rules: IgRules = IgRules()  # noqa: RUF009 (it is immutable)
    steps: int = 0

    @classmethod
    def starting_at(cls, problem: Problem, orders: Orders, costs: Ints) -> "IgBatch":
        """One search per order, about to search locally from it."""
        (count, jobs), window = orders.shape, window_of(problem)
        batch = cls(np.zeros(count, IG_STATE), np.empty((count, 3, jobs), np.uint16), window)
        batch.restart(np.arange(count), orders, costs)
        return batch

    def restart(self, which: Array, orders: Orders, costs: Ints) -> None:
        """Make some searches forget their past, and go on from new orders."""
        self.orders[which], states = orders[:, None], self.states
        states["trial"][which] = states["current"][which] = states["best"][which] = costs
        states["held"][which] = states["turn"][which] = 0
        states["patience"][which] = -(-orders.shape[1] // self.window)

    def divert(self, which: Array, orders: Orders, costs: Ints) -> None:
        """The same, but each keeps its best order unless the new one is better."""
        kept = which[self.states["best"][which] <= costs]
        best = self.orders[kept, BEST], self.states["best"][kept]
        self.restart(which, orders, costs)
        self.orders[kept, BEST], self.states["best"][kept] = best


def window_of(problem: Problem) -> int:
    """The jobs that one sweep tries to move."""
    return WINDOW if problem.traits.is_plain else 1


def sweep_nanoseconds(problem: Problem) -> int:
    """About how long a core takes to evaluate one job in every position, if not plain."""
    (jobs, machines), is_sum = problem.shop.times.shape, problem.objective.is_sum
    if problem.traits.is_flexible:
        return schedules_nanoseconds(problem) * int(1 + jobs // 8)
    per_cell = 2 + 4 * problem.shop.has_delays + is_sum * jobs // 64
    return int(100 + jobs * (machines + 4) * per_cell)
