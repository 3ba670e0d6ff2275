"""Writing out the trials that are given as swaps."""

from gpu_dgso.native.jit import kernel
from gpu_dgso.native.memory import pointer
from gpu_dgso.native.threads import spread
from gpu_dgso.support.arrays import Ints, Orders


def write_swapped(orders: Orders, swaps: Ints, copies: Orders, threads: int) -> None:
    """See `Offspring.swaps`."""

    def write(start: int, stop: int) -> None:
        _write(orders, swaps[start:stop], copies[start:stop])

    spread(threads, len(swaps), 10 + orders.shape[1] / 8, write)


@kernel
def _write(orders: Orders, swaps: Ints, copies: Orders) -> None:
    jobs = orders.shape[1]
    for row in range(len(swaps)):
        order, copy = pointer(orders, swaps[row, 0] * jobs), pointer(copies, row * jobs)
        for position in range(jobs):
            copy[position] = order[position]
        here, there = swaps[row, 1], swaps[row, 2]
        copy[here], copy[there] = order[there], order[here]
