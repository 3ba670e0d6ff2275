"""Specialising `costs.cu` and `generic/insertion.cu` for a problem."""

from itertools import pairwise
from typing import Any

import numpy as np

from gpu_dgso.backends.cuda.sources import REGISTERS, Source
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.shop import BLOCKING, NO_WAIT

SEARCHES_PER_MULTIPROCESSOR = 8
"""So few leave a thread all the registers that it can have."""
CELLS_PER_LAUNCH = 2**19
"""Of one lane, in a sweep that is split. By estimate they take a few hundredths of a second."""

_POSITIONS, _SWEEP_VALUES = 31, 5 * 32  # As in `generic/insertion.cu`.


class FrontPlan:
    """The definitions and the tables of `front.cuh`."""

    def __init__(self, problem: Problem) -> None:
        shop, machines = problem.shop, problem.shop.times.shape[1]
        self.sum, self.front_values = self.sum_of(problem), self.values_of(problem)
        words = self.front_values * np.dtype(self.sum).itemsize // 4
        self.definitions = {
            "SUM": "int" if self.sum == np.int32 else "int64",
            "MACHINES": machines,
            "UNROLL": machines if words <= REGISTERS else 4,
            "BLOCKING": int(shop.flow == BLOCKING),
            "NO_WAIT": int(shop.flow == NO_WAIT),
            "HAS_DELAYS": int(shop.has_delays),
            "SKIPS": int(shop.skips),
            "IS_SUM": int(problem.objective.is_sum),
        }
        rows = np.column_stack(problem.job_columns)
        rows = np.pad(rows.astype(self.sum), [(0, 0), (0, -rows.shape[1] % 4)])
        delays = shop.delays(self.sum)
        self.tables = [rows, delays, problem.shop.delay_rows * delays[0].size]

    @staticmethod
    def sum_of(problem: Problem) -> Any:
        """The type of every time and cost."""
        return np.int32 if problem.worst < 2**30 else np.int64

    @staticmethod
    def values_of(problem: Problem) -> int:
        """The values in a `Front`."""
        shop, machines = problem.shop, problem.shop.times.shape[1]
        return int(machines + 1 + (machines if shop.has_delays and shop.skips else 1))


class CostPlan(FrontPlan):
    """As `MakespanPlan`, for `costs.cu`."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.source = Source.of("generic/costs", **self.definitions)
        self.scratch = list[tuple[int, Any]]()


class GenericInsertionPlan(FrontPlan):
    """As `InsertionPlan`, for `generic/insertion.cu`."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        definitions = self.definitions | {"SEARCHES": SEARCHES_PER_MULTIPROCESSOR}
        self.source = Source.of("generic/insertion", **definitions)
        jobs, is_sum = len(problem.shop.times), problem.objective.is_sum
        fronts = 1 if is_sum else 1 + jobs
        self.scratch = {"fronts": fronts * self.front_values, "sweeps": _SWEEP_VALUES}
        # For a sum, each round of positions goes through the whole order again.
        rounds = max(1, CELLS_PER_LAUNCH // problem.shop.times.size) if is_sum else jobs
        edges = np.array([*range(0, jobs, rounds * _POSITIONS), jobs], np.int32)
        self.parts: list[tuple[Any, ...]] = list(pairwise(edges))
