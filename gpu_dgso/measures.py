"""The population kernels as public functions."""

from typing import Any

import numpy as np

from gpu_dgso.arrays import Array, Floats, Orders
from gpu_dgso.backends import open_backend
from gpu_dgso.instance import ticks_of
from gpu_dgso.limits import check_memory
from gpu_dgso.loading import as_instance
from gpu_dgso.native.jit import kernel
from gpu_dgso.native.lanes import pointer
from gpu_dgso.native.threads import spread
from gpu_dgso.orders import as_rows, check_permutation
from gpu_dgso.settings import backend_name, thread_count
from gpu_dgso.swarm.neighbours import PAPER_C, largest_footrule


def makespans(
    instance: Any, orders: Any, *, backend: str = "auto", threads: int | None = None
) -> Array:
    """The makespan of each order, in the instance's unit.

    Parameters
    ----------
    instance
        An `Instance`, or anything that `load` or `Instance` takes.
    orders
        P permutations of the 0-based job indices, one per row.
    backend
        "auto", "cpu" or "cuda".
    threads
        CPU threads; by default, all that the process may use.

    Returns
    -------
    numpy.ndarray
        Shape (P,): integers if all the times are whole numbers, otherwise floats.
    """
    ticks, threads = ticks_of(as_instance(instance)), thread_count(threads)
    checked = _checked(as_rows(orders, len(ticks.table)), threads)
    return ticks.values(
        open_backend(backend_name(backend), ticks.table, threads).makespans(checked)
    )


def distances(orders: Any, *, backend: str = "auto", threads: int | None = None) -> Floats:
    """The paper's distance between each pair of orders (equation 11).

    It is ``0.8 * sum(abs(a - b)) / (n * n // 2)``, which runs from 0 to 0.8. The arguments are as
    for `makespans`, and the result has the shape (P, P).
    """
    threads, rows = thread_count(threads), as_rows(orders, None)
    count, jobs = rows.shape
    check_memory(8 * count**2, f"a matrix of {count:,} × {count:,} distances")
    checked = _checked(rows, threads)
    kernels = open_backend(backend_name(backend), np.zeros((jobs, 1), np.int64), threads)
    return (
        kernels.distances(checked, PAPER_C, largest_footrule(jobs)) if count else np.empty((0, 0))
    )


def _checked(rows: Array, threads: int) -> Orders:
    orders, faults = np.empty(rows.shape, np.uint16), []

    def check(start: int, stop: int) -> None:
        good = _narrow(rows[start:stop], np.empty(rows.shape[1], np.uint8), orders[start:stop])
        if start + good < stop:
            faults.append(start + good)

    spread(threads, len(rows), rows.shape[1], check)
    if faults:
        check_permutation(rows[min(faults)], f"order {min(faults)}")
    return orders


@kernel
def _narrow(rows: Array, unseen: Array, orders: Orders) -> int:
    """Copy rows into `orders` for as long as they are permutations, and return how many were."""
    count, jobs = rows.shape
    missing = pointer(unseen, 0)
    for row in range(count):
        source, order, faults = pointer(rows, row * jobs), pointer(orders, row * jobs), False
        for position in range(jobs):
            order[position], missing[position] = source[position], 1
            faults |= np.uint64(source[position]) >= np.uint64(jobs)
        if faults:
            return row
        for position in range(jobs):
            missing[order[position]] = 0
        for job in range(jobs):
            faults |= missing[job] != 0
        if faults:
            return row
    return int(count)
