"""`Evaluator`: the evaluation kernels for other libraries."""

import threading
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.model.instance import problem_of
from gpu_dgso.model.loading import as_instance
from gpu_dgso.model.orders import as_rows
from gpu_dgso.native.threads import spread, thread_count
from gpu_dgso.problem.ticks import Scale
from gpu_dgso.solving.permutations import checked_orders
from gpu_dgso.support.arrays import Array, Ints, is_on_device

_JOBS_IN_CACHE = 2**20


class Evaluator:
    """A function that gives the value of job orders for one instance, for use in your own code.

    It keeps its backend between calls, so even one order at a time is cheap. Any thread may call
    it, and a copy or a pickle opens a backend of its own.

    Parameters
    ----------
    instance, objective, backend, threads, devices
        As for `solve`.
    """

    def __init__(
        self,
        instance: Any,
        objective: str = "makespan",
        backend: str = "auto",
        threads: int | None = None,
        *,
        devices: str | int | Iterable[int] | None = None,
    ) -> None:
        shop, hardware = as_instance(instance), Hardware.parse(backend, devices)
        self._again = partial(
            Evaluator, shop, objective, backend, threads, devices=hardware.devices
        )
        self._problem = problem = problem_of(shop, objective)
        self._threads, self._lock = thread_count(threads), threading.Lock()
        self._kernels = hardware.open(problem, 1)

    def __call__(self, orders: Any) -> Any:
        """The value of each order, as a one-dimensional array.

        Give one permutation of the 0-based job indices, or one in each row. The values are in the
        instance's unit, and are integers unless the instance has fractions. A CuPy array gives a
        CuPy array, and on the backend "cuda" it never leaves its GPU.
        """
        with self._lock:
            if not is_on_device(orders):
                return self._on_host(orders)
            import cupy

            jobs = len(self._problem.shop.times)
            scale = self._problem.objective_scale
            found = _on_device(self._kernels, cupy.asarray(orders), jobs, scale)
            # The host also says what is wrong with an order.
            return cupy.asarray(self._on_host(orders)) if found is None else found

    def __reduce__(self) -> tuple[Any, ...]:
        return self._again, ()

    def _on_host(self, orders: Any) -> Array:
        table = self._problem.shop.times
        rows = as_rows(orders, len(table))
        costs = evaluated(self._kernels, rows, self._threads, table.size)
        return self._problem.objective_scale.values(costs)


def _on_device(kernels: Any, orders: Any, jobs: int, scale: Scale) -> Any:
    rows = orders[None] if orders.ndim == 1 else orders
    usable = rows.ndim == 2 and rows.shape[1] == jobs and rows.dtype.kind in "iu"
    fits = kernels.name == "cuda" and usable and rows.itemsize > 1 and len(rows) and not scale.clock
    return kernels.resident_costs(rows, scale) if fits else None


def evaluated(kernels: Backend, rows: Array, threads: int, cells: int) -> Ints:
    """Check and evaluate some rows. A CPU backend must have been opened with one thread."""
    size = 32 * max(1, _JOBS_IN_CACHE // (32 * rows.shape[1]))
    if kernels.name != "cpu" or len(rows) <= 32:
        return kernels.evaluate(checked_orders(rows, threads))
    found = np.empty(len(rows), np.int64)

    # Each thread evaluates a few orders as soon as it has checked them, while they are in its
    # cache.
    def evaluate(start: int, stop: int) -> None:
        for first in range(start, stop, size):
            own = slice(first, min(first + size, stop))
            found[own] = kernels.evaluate(checked_orders(rows[own], 1, first))

    spread(threads, len(rows), cells / 8, evaluate)
    return found
