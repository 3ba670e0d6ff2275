"""Mutations in batches: the paper's goal-directed swaps, and a plain shift."""

import numpy as np

from gpu_dgso.native.jit import kernel
from gpu_dgso.native.lanes import pointer
from gpu_dgso.native.threads import spread
from gpu_dgso.support.arrays import Floats, Ints, Orders


def goal_directed_mutants(
    orders: Orders, owners: Ints, draws: Floats, mutants: Orders, threads: int
) -> None:
    """Write `2 * swaps + 1` mutants per owner, in the order in which the paper tries them.

    Each of the two neighbouring codes that lie furthest apart is swapped `swaps` times with a
    random code not next to it; the last mutant swaps two random codes. `draws` holds
    `2 * swaps + 2` uniform numbers per owner.
    """
    each = draws.shape[1] - 1

    def mutate(start: int, stop: int) -> None:
        _mutate(orders, owners[start:stop], draws[start:stop], mutants[start * each : stop * each])

    spread(threads, len(owners), each * (10 + orders.shape[1] / 6), mutate)


@kernel
def _mutate(orders: Orders, owners: Ints, draws: Floats, mutants: Orders) -> None:
    jobs, each = orders.shape[1], draws.shape[1] - 1
    for index in range(len(owners)):
        order = pointer(orders, owners[index] * jobs)
        # The position rides in the key's low bits, so that the search for the gap vectorises.
        widest = np.int32(0xFFFF)
        for position in range(jobs - 1):
            gap = abs(np.int32(order[position]) - np.int32(order[position + 1]))
            widest = max(widest, np.int32(gap << 16 | 0xFFFF - position))
        for trial in range(each):
            mutant, draw = pointer(mutants, (index * each + trial) * jobs), draws[index, trial]
            for position in range(jobs):
                mutant[position] = order[position]
            if trial < each - 1:
                first = min(jobs - 1, 0xFFFF - (widest & 0xFFFF) + 2 * trial // (each - 1))
                low, high = max(0, first - 1), min(jobs, first + 2)
            else:
                first = int(draws[index, each] * jobs)
                low, high = first, first + 1
            if high - low < jobs:
                second = int(draw * (jobs - high + low))
                second += high - low if second >= low else 0
                mutant[first], mutant[second] = order[second], order[first]


def shifted(orders: Orders, moves: Ints) -> Orders:
    """Each order with the job at `moves[i, 0]` moved to position `moves[i, 1]`."""
    source, target = moves.astype(np.int16).T[:, :, None]
    position = np.arange(orders.shape[1], dtype=np.int16)
    read = position + ((source <= position) & (position < target))
    read -= (target < position) & (position <= source)
    return np.take_along_axis(orders, np.where(position == target, source, read), axis=1)
