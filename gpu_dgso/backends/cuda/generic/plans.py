"""Specialising `costs.cu` and `generic/insertion.cu` for a problem."""

from typing import Any

import numpy as np

from gpu_dgso.backends.cuda.sources import REGISTERS, Source
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.shop import BLOCKING, NO_WAIT
from gpu_dgso.support.arrays import Array

SEARCHES_PER_MULTIPROCESSOR = 8
"""So few leave a thread all the registers that it can have."""


class _Plan:
    """The definitions and the tables of `front.cuh`."""

    def __init__(self, problem: Problem) -> None:
        machines = problem.shop.marked_times.shape[1]
        self.sum = np.int32 if problem.worst < 2**30 else np.int64
        self.front_values = (
            machines + 1 + (machines if problem.shop.has_delays and problem.shop.skips else 1)
        )
        """The values in a `Front`."""
        words = self.front_values * np.dtype(self.sum).itemsize // 4
        switches = {
            "BLOCKING": problem.shop.flow == BLOCKING,
            "NO_WAIT": problem.shop.flow == NO_WAIT,
            "HAS_DELAYS": problem.shop.has_delays,
            "SKIPS": problem.shop.skips,
            "IS_SUM": problem.objective.is_sum,
        }
        self.definitions = (
            ("SUM", "int" if self.sum == np.int32 else "int64"),
            ("MACHINES", machines),
            ("UNROLL", machines if words <= REGISTERS else 4),
            *((name, int(flag)) for name, flag in switches.items()),
        )
        rows = np.column_stack(
            [
                problem.shop.marked_times,
                problem.shop.releases,
                problem.objective.dates,
                problem.objective.weights,
            ]
        )
        rows = np.pad(rows.astype(self.sum), [(0, 0), (0, -rows.shape[1] % 4)])
        delays: Array = (
            problem.shop.delays(self.sum) if problem.shop.has_delays else np.zeros((1, 1), self.sum)
        )
        self.tables = [rows, delays, problem.shop.delay_rows * delays[0].size]


class CostPlan(_Plan):
    """As `MakespanPlan`, for `costs.cu`."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.source = Source("generic/costs", self.definitions)
        self.scratch = list[tuple[int, Any]]()


class GenericInsertionPlan(_Plan):
    """As `InsertionPlan`, for `generic/insertion.cu`."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.source = Source(
            "generic/insertion", (*self.definitions, ("SEARCHES", SEARCHES_PER_MULTIPROCESSOR))
        )
        self.scratch = {
            "fronts": self.front_values
            * (1 if problem.objective.is_sum else 1 + len(problem.shop.marked_times))
        }
