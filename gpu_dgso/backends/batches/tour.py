"""The state and rules of iterated local search on an asymmetric tour, which is a no-wait order.

The last city stands for the empty shop. A move swaps two neighbouring segments of the tour, which
changes three edges and reverses nothing. Each round but the first starts with up to two random
moves. Cities whose edges have changed are then taken from a stack, and each makes the first move
that gains. The round's tour is accepted if it is longer by at most a random threshold.
"""

from dataclasses import dataclass

from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.support.arrays import Array, Ints, Orders, record_of

TOUR_STATE = record_of("cost", "seed", "budget", "work")
"""The length of the best tour, the seed, and the rounds to make and those made."""
KICK_TRIES, MOVES_PER_CITY = 8, 10
"""A round tries so many random moves, and makes fewer than so many in all for each city."""


@dataclass(frozen=True, eq=False)
class TourBatch(Batch):
    """Each search ends on the best tour that it has met."""

    name = "insertion"

    orders: Orders
    costs: Array
    """Of the edge from each city to each other, in 32 bits."""
    candidates: Ints
    """For each city, a few others to go on to, with the cheapest first."""
    thresholds: Ints

    @staticmethod
    def nominal_speed(jobs: int, machines: int) -> float:
        return 7e5 / (1 + jobs / 400)
