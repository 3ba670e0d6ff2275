"""Running iterated greedy searches on the CPU's threads, with any build's kernel."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gpu_dgso.backends.batches.ig import WINDOW, IgBatch, IgRules, sweep_nanoseconds
from gpu_dgso.backends.cpu.flexible import insertion as flexible
from gpu_dgso.backends.cpu.flexible.costs import FlexibleEvaluator
from gpu_dgso.backends.cpu.generic import insertion as generic
from gpu_dgso.backends.cpu.generic.costs import GenericEvaluator
from gpu_dgso.backends.cpu.plain import insertion as plain
from gpu_dgso.backends.cpu.plain.makespans import LANE_TYPES, MakespanEvaluator
from gpu_dgso.backends.cpu.slices import in_slices
from gpu_dgso.native.threads import Check
from gpu_dgso.native.vectors import VECTOR_BYTES
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Array, narrowest


class IgRunner:
    """See `Runner`."""

    def __init__(
        self, problem: Problem, evaluator: MakespanEvaluator | GenericEvaluator | FlexibleEvaluator
    ) -> None:
        self._problem, self._evaluator, self._words = problem, evaluator, dict[Any, Array]()
        self._longest_job = int(problem.shop.times.sum(axis=1).max())

    def advance(self, batch: IgBatch, threads: int, check: Check) -> None:
        run, cost = self._kernel(batch.rules)
        in_slices(batch, cost, lambda some, steps: run(replace(some, steps=steps)), threads, check)

    def _kernel(self, rules: IgRules) -> tuple[Callable[[IgBatch], None], int]:
        """The function that advances searches, and about the nanoseconds of one of its sweeps."""
        own, times = self._evaluator, self._problem.shop.times
        if isinstance(own, FlexibleEvaluator):
            return partial(flexible.run_ig, own.compiled), sweep_nanoseconds(self._problem)
        if isinstance(own, GenericEvaluator):
            return partial(generic.run_ig, own.shape, own.tables), sweep_nanoseconds(self._problem)
        # No number that a sweep forms is larger, and narrower lanes are faster.
        largest = min(own.worst, rules.ceiling + (rules.removed + 1) * self._longest_job)
        if (dtype := narrowest(largest, *LANE_TYPES)) not in self._words:
            self._words[dtype] = plain.mirrored_words(times, dtype)
        (jobs, machines), vectors = times.shape, WINDOW * np.dtype(dtype).itemsize // VECTOR_BYTES
        cost = 300 + 2 * (jobs + WINDOW) * (machines + 2) * vectors
        return partial(plain.run_ig, self._words[dtype], dtype), cost
