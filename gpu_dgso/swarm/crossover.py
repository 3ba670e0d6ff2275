"""Order crossover (OX) in batches."""

import numpy as np

from gpu_dgso.native.jit import kernel
from gpu_dgso.native.lanes import pointer
from gpu_dgso.native.threads import spread
from gpu_dgso.support.arrays import Array, Ints, Orders


def distinct_pairs(rng: np.random.Generator, count: int, size: int) -> Ints:
    """`count` rows of two different numbers below `size`, or of zeros if there are no two."""
    first = rng.integers(size, size=count)
    return np.stack(
        [first, (first + 1 + rng.integers(max(1, size - 1), size=count)) % size], axis=1
    )


def random_cuts(rng: np.random.Generator, count: int, jobs: int) -> Ints:
    """`count` non-empty segments, as rows of (start, stop)."""
    return np.sort(distinct_pairs(rng, count, jobs + 1), axis=1)


def order_crossover(
    orders: Orders, parents: Ints, cuts: Ints, children: Orders, threads: int
) -> None:
    """Child i keeps `cuts[i]` of `parents[i, 0]`, and takes the rest from `parents[i, 1]`.

    The rest is read and written from just after the segment, wrapping round.
    """
    jobs = orders.shape[1]

    def cross(start: int, stop: int) -> None:
        own = slice(start, stop)
        scratch = np.empty(jobs, np.uint8), np.empty(jobs + 1, np.uint16)
        _cross(orders, parents[own], cuts[own], *scratch, children[own])

    spread(threads, len(children), 20 + jobs, cross)


@kernel
def _cross(
    orders: Orders, parents: Ints, cuts: Ints, wanted: Array, rest: Orders, children: Orders
) -> None:
    jobs = orders.shape[1]
    missing, others = pointer(wanted, 0), pointer(rest, 0)
    for index in range(len(children)):
        keeper = pointer(orders, parents[index, 0] * jobs)
        donor = pointer(orders, parents[index, 1] * jobs)
        child, start, stop = pointer(children, index * jobs), cuts[index, 0], cuts[index, 1]
        for job in range(jobs):
            missing[job] = 1
        for position in range(start, stop):
            job = child[position] = keeper[position]
            missing[job] = 0
        # Writing every job and advancing only past the missing ones avoids a branch.
        count = 0
        for low, high in ((stop, jobs), (stop - stop, stop)):
            for position in range(low, high):
                job = others[count] = donor[position]
                count += missing[job]
        for position in range(jobs - stop):
            child[stop + position] = others[position]
        for position in range(start):
            child[position] = others[jobs - stop + position]
