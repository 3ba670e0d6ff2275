"""Specialising and `makespans.cu`, and launching it or `values.cu`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_dgso.backends.cuda import sources
from gpu_dgso.backends.cuda.sources import C_TYPES, REGISTERS, Source
from gpu_dgso.problem.bounds import worst_makespan
from gpu_dgso.support.arrays import Ints, narrowest

if TYPE_CHECKING:
    from gpu_dgso.backends.cuda.stream import Stream
    from gpu_dgso.backends.cuda.variants import ValuePlan

_ORDERS_PER_BLOCK = 256
# What is left of the 48 KB of shared memory that every GPU offers, after the tile of orders.
_STAGED_BYTES = 39_000


class MakespanPlan:
    """How `makespans.cu` is specialised, its table, and each order's scratch space."""

    def __init__(self, times: Ints) -> None:
        jobs, machines = times.shape
        time = narrowest(int(times.max()), np.uint8, np.uint16, np.uint32, np.uint64)
        self.sum = narrowest(worst_makespan(times), np.uint32, np.uint64)
        strips = -(-machines * np.dtype(self.sum).itemsize // (4 * REGISTERS))
        strip = -(-machines // strips)
        per_chunk = 8 // np.dtype(time).itemsize
        tables = np.zeros((strips, jobs + 1, -(-strip // per_chunk) * per_chunk), time)
        for index, table in enumerate(tables):
            part = times[:, index * strip : (index + 1) * strip]
            table[:jobs, : part.shape[1]] = part
        self.tables = [tables.view(np.uint64)]
        self.scratch = [(jobs if strips > 1 else 0, self.sum)]
        # Rounding up lets instances of similar size share one compiled kernel.
        room = (jobs // 64 + 1) * 64
        definitions = {
            "TIME": C_TYPES[time],
            "SUM": C_TYPES[self.sum],
            "STRIP": strip,
            "STRIPS": strips,
            "STAGED_JOBS": room if room * tables[0, 0].nbytes <= _STAGED_BYTES else 0,
        }
        self.source = Source("makespans", tuple(definitions.items()))


class Pricer:
    """Prices orders for one table of times, on any stream of one GPU."""

    def __init__(self, stream: "Stream", plan: "MakespanPlan | ValuePlan", jobs: int) -> None:
        self._plan, self._jobs = plan, jobs
        self._tables = [stream.upload(f"times {n}", table) for n, table in enumerate(plan.tables)]
        stream.wait()

    def parts(self, count: int, streams: int) -> list[slice]:
        """Split so many orders into launches of whole blocks."""
        blocks = -(-count // (streams * _ORDERS_PER_BLOCK))
        fitting = sources.SCRATCH_BYTES // (
            self._jobs * (8 if any(n for n, _ in self._plan.scratch) else 2)
        )
        size = max(1, min(blocks * _ORDERS_PER_BLOCK, fitting))
        return [slice(first, first + size) for first in range(0, count, size)]

    def price(self, stream: "Stream", orders: Any) -> Ints:
        """Queue the makespans of orders that are on the device, and their way to the host."""
        return stream.download("makespans", self.launch(stream, orders))

    def launch(self, stream: "Stream", orders: Any) -> Any:
        """Queue the makespans alone."""
        plan, (count, jobs) = self._plan, orders.shape
        found = stream.buffer("makespans", (count,), np.int64)
        stream.launch(
            plan.source,
            plan.source.name,
            (-(-count // _ORDERS_PER_BLOCK),),
            (_ORDERS_PER_BLOCK,),
            *self._tables,
            orders,
            *np.array([count, jobs], np.int32),
            *(stream.buffer("scratch", (max(1, n * count),), kind) for n, kind in plan.scratch),
            found,
        )
        return found
