"""Order crossover (OX) in batches."""

import numpy as np

from gpu_dgso.native.jit import helper, kernel
from gpu_dgso.native.lanes import bits
from gpu_dgso.native.memory import load, load_many, pointer, prefetch, width
from gpu_dgso.native.scalars import Pointer, count_bits
from gpu_dgso.native.shuffles import permute, store_flagged
from gpu_dgso.native.threads import spread
from gpu_dgso.native.vectors import FEATURES, VECTOR_BYTES
from gpu_dgso.support.arrays import Array, Ints, Orders

_PREFETCHED_JOBS = 1024
# With a bit per job in one register, a shuffle looks up a vector of jobs at once.
_JOBS_IN_A_REGISTER = 8 * VECTOR_BYTES * ("avx2" in FEATURES)


def distinct_pairs(rng: np.random.Generator, count: int, size: int) -> Ints:
    """`count` rows of two different numbers below `size`, or of zeros if there are no two."""
    first = rng.integers(size, size=count)
    second = (first + 1 + rng.integers(max(1, size - 1), size=count)) % size
    return np.stack([first, second], axis=1)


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
        scratch = np.zeros(jobs + 8 * VECTOR_BYTES, np.uint8), np.zeros(jobs + 32, np.uint32)
        _cross(orders, parents[own], cuts[own], *scratch, children[own])

    spread(threads, len(children), 20 + jobs, cross)


@kernel
def _cross(
    orders: Orders, parents: Ints, cuts: Ints, wanted: Array, rest: Array, children: Orders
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
        for position in range(jobs - stop):
            others[position] = donor[stop + position]
        for position in range(stop):
            others[jobs - stop + position] = donor[position]
        _keep_missing(others, jobs, missing, pointer(rest, len(rest) - width(rest)))
        for position in range(jobs - stop):
            child[stop + position] = others[position]
        for position in range(start):
            child[position] = others[jobs - stop + position]


@helper
def _keep_missing(others: Pointer, jobs: int, missing: Pointer, words: Pointer) -> None:
    """Move the missing ones of `others` to its front, in their order."""
    count = 0
    if jobs <= _JOBS_IN_A_REGISTER:
        for word in range(width(words)):
            words[word] = bits(load_many(missing, 32 * word, 32) != 0)
        flags = load(words, 0)
        for at in range(0, jobs, width(others)):
            some = load(others, at)
            wanted = permute(flags, some >> 5) >> (some & 31) & 1 != 0
            store_flagged(others, count, some, wanted)
            count += count_bits(bits(wanted))
    else:
        # Writing every job and advancing only past the missing ones avoids a branch.
        for at in range(jobs):
            job = others[count] = others[at]
            count += missing[job]
