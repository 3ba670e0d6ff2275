"""The state and rules of simulated annealing in a flexible shop, at one temperature.

A step draws `TRIALS` moves, and works out the schedule of each. A move inserts or swaps a job in
the order, or changes one operation's pin or hold, which `problem/dispatch.py` describes. Each
trial's cost is lowered by a random threshold. The lowest is taken, unless it is above the current
cost. A trial that beats the best cost is always taken.
"""

from dataclasses import dataclass

import numpy as np

from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.backends.batches.ig import metropolis_thresholds
from gpu_dgso.problem.dispatch import PINS, UNPINNED
from gpu_dgso.problem.shop import Shop
from gpu_dgso.support.arrays import Array, Ints, Orders, record_of

TRIALS = 8
CURRENT, BEST = range(2)
UNKNOWN = -1
ANNEALING_STATE = record_of("current", "best", "mirrored", "random", "work")
"""Two costs, at first `UNKNOWN`; 1 to search the mirrored shop; the generator; and trials made."""


@dataclass(frozen=True, eq=False)
class AnnealingBatch(Batch):
    """Searches that are each to make `steps` steps. A mirrored one has all its arrays mirrored."""

    name = "insertion"
    per_search = ("states", "orders", "choices", "ranks", "ends")

    orders: Orders
    """Searches × 2 × jobs: the current and the best."""
    choices: Ints
    """Those that go with each of the orders."""
    ranks: Array
    """Of the best schedule."""
    ends: Ints
    """Stages × jobs: when each job leaves each stage in that, if the shop has queues."""
    thresholds: Ints
    operations: int = 0
    """Of 256 moves, those that change one operation. With 0, there must be no pins or holds."""
    steps: int = 0

    @classmethod
    def starting_at(cls, shop: Shop, orders: Orders, mirrored: Array) -> "AnnealingBatch":
        """One search per order, with no pins or holds."""
        (count, jobs), stages = orders.shape, len(shop.stages)
        states = np.zeros(count, ANNEALING_STATE)
        states["current"], states["best"], states["mirrored"] = UNKNOWN, UNKNOWN, mirrored
        choices = np.zeros((count, 2, 2, stages, jobs), np.int64)
        choices[:, :, PINS] = UNPINNED
        best = np.zeros((count, *shop.times.shape), np.int16), np.zeros_like(choices[:, 0, 0])
        return cls(states, np.stack([orders] * 2, axis=1), choices, *best, metropolis_thresholds(0))


def hold_unit(shop: Shop) -> int:
    """Holds are up to twice this, doubled a random number of times."""
    return int(np.clip(shop.work.mean(), 1, 2**40))


def pinnable_stages(shop: Shop) -> list[bool]:
    """At a stage of identical machines with a queue, the order of that queue is choice enough."""
    pairs = zip(shop.stages, shop.identical_stages, strict=True)
    return [len(stage) > 1 and not (alike and shop.has_queues) for stage, alike in pairs]
