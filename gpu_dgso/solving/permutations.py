"""Checking whole populations of orders, quickly enough to do it on every call."""

import numpy as np

from gpu_dgso.model.orders import check_permutation
from gpu_dgso.native.jit import kernel
from gpu_dgso.native.memory import pointer
from gpu_dgso.native.threads import spread
from gpu_dgso.support.arrays import Array, Orders


def checked_orders(rows: Array, threads: int, first: int = 0) -> Orders:
    """The rows as kernels take them. `first` is the number of the first, for messages."""
    orders, jobs = np.empty(rows.shape, np.uint16), rows.shape[1]

    def check(start: int, stop: int) -> None:
        if not _narrow(rows[start:stop], np.empty(jobs, np.uint8), orders[start:stop]):
            wrong = (np.sort(rows[start:stop]) != np.arange(jobs)).any(axis=1)
            row = start + int(wrong.argmax())
            check_permutation(rows[row], f"order {first + row}")

    spread(threads, len(rows), jobs, check)
    return orders


@kernel
def _narrow(rows: Array, unseen: Array, orders: Orders) -> bool:
    """Copy `rows` into `orders`, and return whether they are all permutations."""
    jobs, missing = rows.shape[1], pointer(unseen, 0)
    for row in range(len(rows)):
        source, order, faults = pointer(rows, row * jobs), pointer(orders, row * jobs), False
        for position in range(jobs):
            order[position], missing[position] = source[position], 1
            faults |= bool(np.uint64(source[position]) >= np.uint64(jobs))
        if faults:
            return False
        for position in range(jobs):
            missing[order[position]] = 0
        for job in range(jobs):
            faults |= missing[job] != 0
        if faults:
            return False
    return True
