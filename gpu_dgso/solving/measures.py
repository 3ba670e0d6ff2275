"""The population kernels as public functions."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from gpu_dgso.model.instance import problem_of
from gpu_dgso.model.loading import as_instance
from gpu_dgso.model.orders import as_rows
from gpu_dgso.native.threads import spread
from gpu_dgso.solving.permutations import checked_orders
from gpu_dgso.solving.settings import Hardware, thread_count
from gpu_dgso.support.arrays import Array, Floats
from gpu_dgso.support.limits import check_memory
from gpu_dgso.swarm.neighbours import PAPER_C, largest_footrule

_JOBS_IN_CACHE = 2**20


def makespans(
    instance: Any,
    orders: Any,
    *,
    backend: str = "auto",
    devices: str | int | Iterable[int] | None = None,
    threads: int | None = None,
) -> Array:
    """The makespan of each order, in the instance's unit and under its constraints.

    Parameters
    ----------
    instance
        An `Instance`, or anything that `load` or `Instance` takes.
    orders
        P permutations of the 0-based job indices, one per row.
    backend, devices
        "auto", "cpu" or "cuda", and the GPUs to use, as for `solve`.
    threads
        CPU threads; by default, all that the process may use.

    Returns
    -------
    numpy.ndarray
        Shape (P,): integers if all the times are whole numbers, otherwise floats.
    """
    problem, threads = problem_of(as_instance(instance)), thread_count(threads)
    ticks, rows = problem.ticks, as_rows(orders, len(problem.ticks.table))
    kernels = Hardware.parse(backend, devices).open(ticks.table, 1, variant=problem.variant)
    if kernels.name != "cpu":
        return ticks.values(kernels.makespans(checked_orders(rows, threads)))
    found, size = np.empty(len(rows), np.int64), 32 * max(1, _JOBS_IN_CACHE // (32 * rows.shape[1]))

    # Each thread prices a few orders as soon as it has checked them, while they are in its cache.
    def price(start: int, stop: int) -> None:
        for first in range(start, stop, size):
            own = slice(first, min(first + size, stop))
            found[own] = kernels.makespans(checked_orders(rows[own], 1, first))

    spread(threads, len(rows), ticks.table.size / 8, price)
    return ticks.values(found)


def distances(
    orders: Any,
    *,
    backend: str = "auto",
    devices: str | int | Iterable[int] | None = None,
    threads: int | None = None,
) -> Floats:
    """The paper's distance between each pair of orders (equation 11).

    It is ``0.8 * sum(abs(a - b)) / (n * n // 2)``, which runs from 0 to 0.8. The arguments are as
    for `makespans`, and the result has the shape (P, P).
    """
    threads, rows = thread_count(threads), as_rows(orders, None)
    count, jobs = rows.shape
    check_memory(8 * count**2, f"a matrix of {count:,} × {count:,} distances")
    checked = checked_orders(rows, threads)
    kernels = Hardware.parse(backend, devices).open(np.zeros((jobs, 1), np.int64), threads)
    return (
        kernels.distances(checked, PAPER_C, largest_footrule(jobs)) if count else np.empty((0, 0))
    )
