"""Specialising and launching `insertion.cu`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_dgso.backends.cuda import sources
from gpu_dgso.backends.cuda.sources import C_TYPES, REGISTERS, Source
from gpu_dgso.backends.walkers import WINDOW, Rules, Walkers
from gpu_dgso.native.threads import Check
from gpu_dgso.shop.bounds import worst_makespan
from gpu_dgso.support.arrays import Ints, narrowest

if TYPE_CHECKING:
    from gpu_dgso.backends.cuda.device import Device

_WALKERS_PER_BLOCK = 2
_WORDS_FOR_SIXTEEN = 24
_WALKERS_PER_MULTIPROCESSOR = 8
# This bounds a launch to tens of milliseconds, by estimate on a T4.
CELLS_PER_WALKER = 2**19


def walkers_at_once(gpu: "Device") -> int:
    """How many walkers keep the device busy."""
    return gpu.multiprocessors * _WALKERS_PER_MULTIPROCESSOR


class InsertionPlan:
    """How `insertion.cu` is specialised, and the tables that it reads."""

    def __init__(self, times: Ints) -> None:
        jobs, machines = times.shape
        self.sum = narrowest(
            worst_makespan(times) + int(times.sum(axis=1).max()), np.uint32, np.uint64
        )
        words = machines * np.dtype(self.sum).itemsize // 4
        self.in_registers = words <= REGISTERS
        self.walkers = 8 if _WORDS_FOR_SIXTEEN < words <= REGISTERS else 16
        """On each multiprocessor. Sixteen hide the latency, but leave a thread 128 registers."""
        sides = np.stack([times, times[:, ::-1]])
        self.tables = np.zeros((2, 2, jobs, -(-machines // 4) * 4), self.sum)
        self.tables[..., :machines] = sides, sides[..., ::-1].cumsum(axis=2)[..., ::-1]
        definitions = {
            "SUM": C_TYPES[self.sum],
            "MACHINES": machines,
            "IN_REGISTERS": int(self.in_registers),
            "WALKERS": self.walkers,
        }
        self.source = Source("insertion", tuple(definitions.items()))


class Inserter:
    """Runs insertion search for one table of times."""

    def __init__(self, gpu: "Device", times: Ints) -> None:
        self._gpu, self._times, self._plan = gpu, times, InsertionPlan(times)
        self._tables = gpu.upload("tables", self._plan.tables)
        gpu.load(self._plan.source, "walk")

    def walk(self, walkers: Walkers, rules: Rules, steps: int, check: Check) -> None:
        """See `Backend`."""
        gpu, plan, (jobs, machines) = self._gpu, self._plan, self._times.shape
        stretch = max(1, CELLS_PER_WALKER // ((jobs + WINDOW) * (machines + 4)))
        together = max(
            1, min(2 * walkers_at_once(gpu), sources.SCRATCH_BYTES // plan.tables[0].nbytes)
        )
        allowances = gpu.upload("allowances", rules.allowances)
        for first in range(0, len(walkers.orders), together):
            own = walkers.part(slice(first, first + together))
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
        gpu, plan, (jobs, machines) = self._gpu, self._plan, self._times.shape
        count = len(orders)
        gpu.launch(
            plan.source,
            "walk",
            (-(-count // _WALKERS_PER_BLOCK),),
            (WINDOW, _WALKERS_PER_BLOCK),
            self._tables,
            orders,
            marks,
            *np.array([count, jobs, steps, rules.removed, rules.partial], np.int32),
            np.int64(rules.ceiling),
            allowances,
            gpu.buffer("scratch", (count, 2, jobs + 1, plan.tables.shape[-1]), plan.sum),
            gpu.buffer(
                "lanes", (1,) if plan.in_registers else (count, 2, machines, WINDOW), plan.sum
            ),
            long=True,
        )
