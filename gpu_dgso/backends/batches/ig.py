"""The state and rules of insertion search, which every backend carries out identically.

A search is one iterated greedy search. Each step is one sweep, which costs every position for a
window of neighbouring jobs: up to 32 for the plain makespan, and one for a variant.

- **Descent.** Apply the sweep's best move if it is no worse, with ties at random. Stop once every
  window has been swept without a strict gain.
- **Destruction.** Accept or reject the finished order, then take a few random jobs out. They are
  held at the front of the trial order. Optionally descend on the rest.
- **Rebuild.** Put each held job back at its best position, one per step, and descend again.

`kernels/common/ig.cuh` repeats the constants below.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Array, Ints, Orders

WINDOW = 32
THRESHOLDS = 256

TRIAL, CURRENT, BEST = range(3)
"""A search's three orders, and the state that hold their makespans."""

HELD, PATIENCE, TURN, RANDOM, EVALUATIONS = range(3, 8)
"""Jobs taken out; sweeps left without a gain; next window; generator state; positions evaluated."""

STATE_WORDS = 8


class IgBatch(NamedTuple):
    """Searches in progress: `orders` is searches × 3 × jobs and `states` is searches × MARKS."""

    orders: Orders
    states: Ints

    @classmethod
    def starting_at(cls, orders: Orders, makespans: Ints, window: int = WINDOW) -> "IgBatch":
        """One search per order, about to descend from it."""
        count, jobs = orders.shape
        searches = cls(
            np.empty((count, 3, jobs), np.uint16), np.zeros((count, STATE_WORDS), np.int64)
        )
        searches.restart(np.arange(count), orders, makespans, window)
        return searches

    def restart(self, which: Array, orders: Orders, makespans: Ints, window: int) -> None:
        """Make some searches forget their search and descend from new orders."""
        self.orders[which] = orders[:, None]
        self.states[which, : BEST + 1] = makespans[:, None]
        self.states[which, HELD] = self.states[which, TURN] = 0
        self.states[which, PATIENCE] = -(-orders.shape[1] // window)

    def divert(self, which: Array, orders: Orders, makespans: Ints, window: int) -> None:
        """The same, but each keeps its best order unless the new one is better."""
        kept = which[self.states[which, BEST] <= makespans]
        best = self.orders[kept, BEST], self.states[kept, BEST]
        self.restart(which, orders, makespans, window)
        self.orders[kept, BEST], self.states[kept, BEST] = best

    def part(self, which: slice) -> "IgBatch":
        """A view of some of the searches."""
        return IgBatch(self.orders[which], self.states[which])

    def copy(self) -> "IgBatch":
        """Searches that can be advanced without changing these."""
        return IgBatch(self.orders.copy(), self.states.copy())


@dataclass(frozen=True, eq=False)
class IgRules:
    """How searches destruction and accept."""

    removed: int
    """Jobs taken out by a destruction; fewer than there are jobs."""
    partial: bool
    """Whether to descend while those jobs are out."""
    thresholds: Ints
    """A finished order is accepted if it is worse by at most a random one of these."""
    ceiling: int
    """No order above this makespan is accepted; none of the current ones may exceed it."""
    window: int = WINDOW
    """It must be 1 for a variant, and `WINDOW` otherwise."""

    def largest_sum(self, longest_job: int) -> int:
        """A bound on every number that a sweep forms, which decides how wide its lanes must be."""
        return self.ceiling + (self.removed + 1) * longest_job


def sweep_nanoseconds(problem: Problem) -> int:
    """About how long a core takes to cost one job in every position."""
    jobs, machines = map(int, problem.shop.marked_times.shape)
    return 100 + jobs * (machines + 4) * (
        2 + 4 * problem.shop.has_delays + problem.objective.is_sum * jobs // 64
    )


@lru_cache(maxsize=8)
def metropolis_thresholds(temperature: float) -> Ints:
    """Quantiles that accept a loss of x with probability exp(-x / temperature), in integers."""
    shares = (np.arange(THRESHOLDS) + 0.5) / THRESHOLDS
    return np.minimum(-temperature * np.log(shares), 2.0**60).astype(np.int64)
