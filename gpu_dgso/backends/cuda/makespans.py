"""Specialising and launching `makespans.cu`."""

from typing import TYPE_CHECKING

import numpy as np

from gpu_dgso.backends.cuda import sources
from gpu_dgso.backends.cuda.sources import C_TYPES, REGISTERS, Source
from gpu_dgso.shop.bounds import worst_makespan
from gpu_dgso.support.arrays import Ints, Orders, narrowest

if TYPE_CHECKING:
    from gpu_dgso.backends.cuda.device import Device

_ORDERS_PER_BLOCK = 256
# What is left of the 48 KB of shared memory that every GPU offers, after the tile of orders.
_STAGED_BYTES = 39_000


class MakespanPlan:
    """How `makespans.cu` is specialised, and the table that it reads."""

    def __init__(self, times: Ints) -> None:
        jobs, machines = times.shape
        time = narrowest(int(times.max()), np.uint8, np.uint16, np.uint32, np.uint64)
        self.sum = narrowest(worst_makespan(times), np.uint32, np.uint64)
        self.strips = -(-machines * np.dtype(self.sum).itemsize // (4 * REGISTERS))
        strip = -(-machines // self.strips)
        per_chunk = 8 // np.dtype(time).itemsize
        tables = np.zeros((self.strips, jobs + 1, -(-strip // per_chunk) * per_chunk), time)
        for index, table in enumerate(tables):
            part = times[:, index * strip : (index + 1) * strip]
            table[:jobs, : part.shape[1]] = part
        self.table = tables.view(np.uint64)
        # Rounding up lets instances of similar size share one compiled kernel.
        room = (jobs // 64 + 1) * 64
        definitions = {
            "TIME": C_TYPES[time],
            "SUM": C_TYPES[self.sum],
            "STRIP": strip,
            "STRIPS": self.strips,
            "STAGED_JOBS": room if room * self.table[0, 0].nbytes <= _STAGED_BYTES else 0,
        }
        self.source = Source("makespans", tuple(definitions.items()))


class Pricer:
    """Prices orders for one table of times."""

    def __init__(self, gpu: "Device", times: Ints) -> None:
        self._gpu, self._plan = gpu, MakespanPlan(times)
        self._table = gpu.upload("times", self._plan.table)

    def makespans(self, orders: Orders) -> Ints:
        """The makespan of each row."""
        gpu, plan, table, jobs = self._gpu, self._plan, self._table, orders.shape[1]
        found = np.empty(len(orders), np.int64)
        batch = max(1, sources.SCRATCH_BYTES // (jobs * (8 if plan.strips > 1 else 2)))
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
