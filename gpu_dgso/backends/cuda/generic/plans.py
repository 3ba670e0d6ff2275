"""Specialising `costs.cu` and `generic/insertion.cu` for a variant."""

from typing import Any

import numpy as np

from gpu_dgso.backends.cuda.sources import REGISTERS, Source
from gpu_dgso.problem.shop import BLOCKING, NO_WAIT, Variant
from gpu_dgso.support.arrays import Array

WALKERS_PER_MULTIPROCESSOR = 8
"""So few leave a thread all the registers that it can have."""


class _Plan:
    """The definitions and the tables of `front.cuh`."""

    def __init__(self, variant: Variant) -> None:
        machines = variant.times.shape[1]
        self.sum = np.int32 if variant.worst < 2**30 else np.int64
        self.line = machines + 1 + (machines if variant.prepared and variant.skips else 1)
        """The values in a `Line`."""
        words = self.line * np.dtype(self.sum).itemsize // 4
        switches = {
            "BLOCKING": variant.flow == BLOCKING,
            "NO_WAIT": variant.flow == NO_WAIT,
            "PREPARED": variant.prepared,
            "SKIPS": variant.skips,
            "SUMMED": variant.summed,
        }
        self.definitions = (
            ("SUM", "int" if self.sum == np.int32 else "int64"),
            ("MACHINES", machines),
            ("UNROLL", machines if words <= REGISTERS else 4),
            *((name, int(flag)) for name, flag in switches.items()),
        )
        rows = np.column_stack([variant.times, variant.releases, variant.dues, variant.weights])
        rows = np.pad(rows.astype(self.sum), [(0, 0), (0, -rows.shape[1] % 4)])
        delays: Array = variant.delays(self.sum) if variant.prepared else np.zeros((1, 1), self.sum)
        self.tables = [rows, delays, variant.rows * delays[0].size]


class CostPlan(_Plan):
    """As `MakespanPlan`, for `costs.cu`."""

    def __init__(self, variant: Variant) -> None:
        super().__init__(variant)
        self.source, self.scratch = (
            Source("generic/costs", self.definitions),
            list[tuple[int, Any]](),
        )


class GenericInsertionPlan(_Plan):
    """As `InsertionPlan`, for `generic/insertion.cu`."""

    def __init__(self, variant: Variant) -> None:
        super().__init__(variant)
        self.source = Source(
            "generic/insertion", (*self.definitions, ("WALKERS", WALKERS_PER_MULTIPROCESSOR))
        )
        self.scratch = {"lines": self.line * (1 if variant.summed else 1 + len(variant.times))}
