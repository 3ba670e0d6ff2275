"""Mutations in batches: the paper's goal-directed swaps, and a plain shift."""

import numpy as np

from gpu_dgso.native.jit import kernel
from gpu_dgso.native.memory import pointer
from gpu_dgso.native.threads import spread
from gpu_dgso.support.arrays import Floats, Ints, Orders


def widest_gaps(orders: Orders, threads: int) -> Ints:
    """In each order, the first of the two neighbouring codes that lie furthest apart."""
    gaps = np.empty(len(orders), np.int64)

    def search(start: int, stop: int) -> None:
        _find_gaps(orders[start:stop], gaps[start:stop])

    spread(threads, len(orders), 10 + orders.shape[1] / 4, search)
    return gaps


@kernel
def _find_gaps(orders: Orders, gaps: Ints) -> None:
    jobs = orders.shape[1]
    for row in range(len(orders)):
        order = pointer(orders, row * jobs)
        # The position rides in the key's low bits, so that the search vectorises.
        widest = np.int32(0xFFFF)
        for position in range(jobs - 1):
            gap = abs(np.int32(order[position]) - np.int32(order[position + 1]))
            widest = max(widest, np.int32(gap << 16 | 0xFFFF - position))
        gaps[row] = 0xFFFF - (widest & 0xFFFF)


def goal_directed_swaps(gaps: Ints, jobs: int, owners: Ints, draws: Floats) -> Ints:
    """`2 * swaps + 1` mutants per owner in the paper's order, as rows of (owner, two positions).

    Each of the two codes at the owner's widest gap is swapped `swaps` times with a random code not
    next to it; the last mutant swaps two random codes. `draws` holds `2 * swaps + 2` uniform
    numbers per owner.
    """
    mutants = np.empty((len(owners) * (draws.shape[1] - 1), 3), np.int64)
    _mutate(gaps, jobs, owners, draws, mutants)
    return mutants


@kernel
def _mutate(gaps: Ints, jobs: int, owners: Ints, draws: Floats, mutants: Ints) -> None:
    each = draws.shape[1] - 1
    for index in range(len(owners)):
        for trial in range(each):
            if trial < each - 1:
                first = min(jobs - 1, gaps[owners[index]] + (2 * trial >= each - 1))
                low, high = max(0, first - 1), min(jobs, first + 2)
            else:
                first = int(draws[index, each] * jobs)
                low, high = first, first + 1
            second = first
            if high - low < jobs:
                second = int(draws[index, trial] * (jobs - high + low))
                second += high - low if second >= low else 0
            mutant = pointer(mutants, 3 * (index * each + trial))
            mutant[0], mutant[1], mutant[2] = owners[index], first, second


def shifted(orders: Orders, moves: Ints) -> Orders:
    """Each order with the job at `moves[i, 0]` moved to position `moves[i, 1]`."""
    source, target = moves.astype(np.int16).T[:, :, None]
    position = np.arange(orders.shape[1], dtype=np.int16)
    read = position + ((source <= position) & (position < target))
    read -= (target < position) & (position <= source)
    return np.take_along_axis(orders, np.where(position == target, source, read), axis=1)
