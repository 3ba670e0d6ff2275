"""Launching the CUDA kernels. The block shapes repeat those in the sources."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from gpu_dgso.backends.cuda.device import Device
from gpu_dgso.backends.cuda.sources import DISTANCES, InsertionPlan, MakespanPlan
from gpu_dgso.backends.protocol import Meter, Sight, row_tiles
from gpu_dgso.backends.walkers import WINDOW, Rules, Walkers
from gpu_dgso.support.arrays import Bits, Floats, Ints, Orders

_ORDERS_PER_BLOCK = 128
_TILE_ROWS, _TILE_COLUMNS, _TILE_BLOCK = 64, 128, (32, 8)
_WALKERS_PER_BLOCK = 2
_WALKERS_PER_MULTIPROCESSOR = 8

# These bound a launch's memory, and its time to tens of milliseconds by estimate on a T4.
SCRATCH_BYTES = 2**28
FLAGS_PER_LAUNCH = 2**27
POSITIONS_PER_LAUNCH = 2**36
CELLS_PER_WALKER = 2**19


class CudaBackend:
    """See `Backend`."""

    name = "cuda"
    leaves_host_free = True

    def __init__(self, times: Ints) -> None:
        self.meter = Meter()
        self._times = times
        self._gpu = Device(self.meter)
        self.device = self._gpu.name
        self.concurrent_walkers = self._gpu.multiprocessors * _WALKERS_PER_MULTIPROCESSOR

    @property
    def device_bytes(self) -> int:
        return self._gpu.bytes_held

    def makespans(self, orders: Orders) -> Ints:
        gpu, (plan, table), jobs = self._gpu, self._makespan_plan, orders.shape[1]
        found = np.empty(len(orders), np.int64)
        batch = max(1, SCRATCH_BYTES // (jobs * (8 if plan.strips > 1 else 2)))
        for first in range(0, len(orders), batch):
            count = min(batch, len(orders) - first)
            result = gpu.buffer("makespans", (count,), np.int64)
            gpu.launch(
                plan.source,
                "makespans",
                (-(-count // _ORDERS_PER_BLOCK),),
                (_ORDERS_PER_BLOCK,),
                table,
                gpu.upload("trials", orders[first : first + count]),
                *np.array([count, jobs], np.int32),
                gpu.buffer("scratch", (jobs, count) if plan.strips > 1 else (1,), plan.sum),
                result,
            )
            gpu.download(result, found[first : first + count])
        return found

    def distances(self, orders: Orders, factor: float, divisor: int) -> Floats:
        gpu, (count, jobs) = self._gpu, orders.shape
        found, population = np.empty((count, count)), gpu.upload("orders", orders)
        for first, stop in row_tiles(count, SCRATCH_BYTES // 8, _TILE_ROWS):
            tile = gpu.buffer("scratch", (stop - first, count), np.float64)
            gpu.launch(
                DISTANCES,
                "distances",
                _tile_grid(stop - first, count),
                _TILE_BLOCK,
                population,
                *np.array([count, jobs, first, stop], np.int32),
                *np.array([factor, divisor], np.float64),
                tile,
            )
            gpu.download(tile, found[first:stop])
        return found

    def neighbours(self, orders: Orders, sight: Sight) -> Iterator[tuple[int, Bits]]:
        gpu, (count, jobs) = self._gpu, orders.shape
        inputs = (
            gpu.upload("orders", orders),
            gpu.upload("ranking", sight.ranking.astype(np.int32)),
            gpu.upload("brighter", sight.brighter.astype(np.int32)),
            gpu.upload("limits", sight.limits.astype(np.uint32)),
        )
        pairs = min(FLAGS_PER_LAUNCH, POSITIONS_PER_LAUNCH // jobs)
        for first, stop in row_tiles(count, pairs, _TILE_ROWS):
            flags = np.empty((stop - first, -(-stop // 32)), np.uint32)
            tile = gpu.buffer("flags", flags.shape, np.uint32)
            sizes = np.array([jobs, first, stop], np.int32)
            grid = _tile_grid(stop - first, stop)
            gpu.launch(DISTANCES, "neighbours", grid, _TILE_BLOCK, *inputs, *sizes, tile)
            gpu.download(tile, flags)
            yield first, flags

    def walk(self, walkers: Walkers, rules: Rules, steps: int, check: Callable[[], None]) -> None:
        gpu, (plan, _), (jobs, machines) = self._gpu, self._insertion_plan, self._times.shape
        stretch = max(1, CELLS_PER_WALKER // ((jobs + WINDOW) * (machines + 4)))
        together = max(1, min(2 * self.concurrent_walkers, SCRATCH_BYTES // plan.tables[0].nbytes))
        allowances = gpu.upload("allowances", rules.allowances)
        for first in range(0, len(walkers.orders), together):
            own = Walkers(
                walkers.orders[first : first + together], walkers.marks[first : first + together]
            )
            orders, marks = gpu.upload("walkers", own.orders), gpu.upload("marks", own.marks)
            try:
                for done in range(0, steps, stretch):
                    check()
                    self._launch_walk(orders, marks, allowances, rules, min(stretch, steps - done))
            finally:
                # Both copies must arrive before either is used: a mark describes its order.
                new = own.copy()
                gpu.download(orders, new.orders)
                gpu.download(marks, new.marks)
                own.orders[:], own.marks[:] = new.orders, new.marks

    def _launch_walk(
        self, orders: Any, marks: Any, allowances: Any, rules: Rules, steps: int
    ) -> None:
        gpu, (plan, tables), (jobs, machines) = self._gpu, self._insertion_plan, self._times.shape
        count = len(orders)
        gpu.launch(
            plan.source,
            "walk",
            (-(-count // _WALKERS_PER_BLOCK),),
            (WINDOW, _WALKERS_PER_BLOCK),
            tables,
            orders,
            marks,
            *np.array([count, jobs, steps, rules.removed, rules.partial], np.int32),
            np.int64(rules.ceiling),
            allowances,
            gpu.buffer("scratch", (count, 2, jobs + 1, plan.tables.shape[-1]), plan.sum),
            gpu.buffer(
                "lanes", (1,) if plan.in_registers else (count, 2, machines, WINDOW), plan.sum
            ),
        )

    @cached_property
    def _makespan_plan(self) -> tuple[MakespanPlan, Any]:
        plan = MakespanPlan(self._times)
        return plan, self._gpu.upload("times", plan.table)

    @cached_property
    def _insertion_plan(self) -> tuple[InsertionPlan, Any]:
        plan = InsertionPlan(self._times)
        return plan, self._gpu.upload("tables", plan.tables)


def _tile_grid(rows: int, columns: int) -> tuple[int, int]:
    return -(-columns // _TILE_COLUMNS), -(-rows // _TILE_ROWS)
