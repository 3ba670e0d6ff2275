"""Specialising `makespans.cu` and `insertion.cu` for a table of times."""

from typing import Any

import numpy as np

from gpu_dgso.backends.batches.ig import WINDOW
from gpu_dgso.backends.cuda.sources import C_TYPES, REGISTERS, Source, sum_type
from gpu_dgso.problem.bounds import worst_makespan
from gpu_dgso.support.arrays import Ints, narrowest

# What is left of the 48 KB of shared memory that every GPU offers, after the tile of orders.
_STAGED_BYTES = 39_000
_WORDS_FOR_SIXTEEN = 24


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
        space = (jobs // 64 + 1) * 64
        staged = space if space * tables[0, 0].nbytes <= _STAGED_BYTES else 0
        definitions = {"TIME": C_TYPES[time], "SUM": C_TYPES[self.sum], "STAGED_JOBS": staged}
        definitions |= {"STRIP": strip, "STRIPS": strips}
        self.source = Source.of("plain/makespans", **definitions)


def _sums(times: Ints) -> tuple[Any, int]:
    """The type that holds any sum, and the 32-bit words of one such sum per machine."""
    kind = sum_type(times)
    return kind, times.shape[1] * np.dtype(kind).itemsize // 4


def searches_per_multiprocessor(times: Ints) -> int:
    """Sixteen hide the latency, but leave a thread only 128 registers."""
    return 8 if _WORDS_FOR_SIXTEEN < _sums(times)[1] <= REGISTERS else 16


class InsertionPlan:
    """How `insertion.cu` is specialised, its tables, and each search's scratch space."""

    def __init__(self, times: Ints) -> None:
        jobs, machines = times.shape
        self.sum, words = _sums(times)
        in_registers = words <= REGISTERS
        sides = np.stack([times, times[:, ::-1]])
        table = np.zeros((2, 2, jobs, -(-machines // 4) * 4), self.sum)
        table[..., :machines] = sides, sides[..., ::-1].cumsum(axis=2)[..., ::-1]
        self.tables = [table]
        lanes = 1 if in_registers else 2 * machines * WINDOW
        self.scratch = {"edges": 2 * (jobs + 1) * table.shape[-1], "lanes": lanes}
        self.parts: list[tuple[Any, ...]] = [()]
        """The last arguments of each launch that a step takes."""
        definitions = {"SUM": C_TYPES[self.sum], "IN_REGISTERS": int(in_registers)}
        definitions |= {"MACHINES": machines, "SEARCHES": searches_per_multiprocessor(times)}
        self.source = Source.of("plain/insertion", **definitions)
