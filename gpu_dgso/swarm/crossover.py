"""Order crossover (OX) in batches."""

import numpy as np

from gpu_dgso.native.jit import helper, kernel
from gpu_dgso.native.lanes import Pointer, i64, pointer, prefetch
from gpu_dgso.native.threads import spread
from gpu_dgso.support.arrays import Array, Ints, Orders

_PREFETCHED_JOBS = 1024


def distinct_pairs(rng: np.random.Generator, count: int, size: int) -> Ints:
    """`count` rows of two different numbers below `size`, or of zeros if there are no two."""
    first = rng.integers(size, size=count)
    return np.stack(
        [first, (first + 1 + rng.integers(max(1, size - 1), size=count)) % size], axis=1
    )


def random_cuts(rng: np.random.Generator, count: int, jobs: int) -> Ints:
    """`count` non-empty segments, as rows of (start, stop)."""
    cuts = distinct_pairs(rng, count, jobs + 1)
    cuts[:, 0], cuts[:, 1] = np.minimum(*cuts.T), np.maximum(*cuts.T)
    return cuts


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
        # A large population is in no near cache.
        later = pointer(orders, parents[min(index + 2, len(children) - 1), 1] * jobs)
        for position in range(0, min(jobs, _PREFETCHED_JOBS), 32):
            prefetch(later, position)
            prefetch(child, jobs + position)
        for job in range(jobs):
            missing[job] = 1
        for position in range(start, stop):
            child[position] = keeper[position]
        for position in range(start, stop):
            missing[keeper[position]] = 0
        count = _collect(donor, stop, jobs, missing, others, i64(0))
        _collect(donor, i64(0), stop, missing, others, count)
        for position in range(jobs - stop):
            child[stop + position] = others[position]
        for position in range(start):
            child[position] = others[jobs - stop + position]


@helper
def _collect(
    donor: Pointer, start: int, stop: int, missing: Pointer, others: Pointer, count: int
) -> int:
    """Append a stretch's missing jobs to the `count` in `others`, and return the new count."""
    # Writing every job and advancing only past the missing ones avoids a branch.
    last = stop - (stop - start) % 4
    for at in range(start, last, 4):
        for job in (donor[at], donor[at + 1], donor[at + 2], donor[at + 3]):
            others[count] = job
            count += missing[job]
    for at in range(last, stop):
        job = others[count] = donor[at]
        count += missing[job]
    return count
