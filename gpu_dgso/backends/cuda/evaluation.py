"""Launching any build's kernel for the costs of whole orders."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_dgso.backends.cuda import sources
from gpu_dgso.backends.cuda.flexible.plans import SchedulePlan
from gpu_dgso.backends.cuda.generic.plans import CostPlan
from gpu_dgso.backends.cuda.plain.plans import MakespanPlan
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Ints

if TYPE_CHECKING:
    from gpu_dgso.backends.cuda.stream import Stream

_ORDERS_PER_BLOCK = 256


class CudaEvaluator:
    """Evaluates orders for one problem, on any stream of one GPU."""

    def __init__(self, stream: "Stream", problem: Problem) -> None:
        times = problem.shop.times
        kind = SchedulePlan if problem.traits.is_flexible else CostPlan
        plan = MakespanPlan(times) if problem.traits.is_plain else kind(problem)
        self._plan, self._jobs = plan, len(times)
        self._tables = [stream.upload(f"times {n}", table) for n, table in enumerate(plan.tables)]
        stream.wait()

    def parts(self, count: int, streams: int) -> list[slice]:
        """Split so many orders into launches of whole blocks."""
        blocks = -(-count // (streams * _ORDERS_PER_BLOCK))
        scratch = sum(n * np.dtype(kind).itemsize for n, kind in self._plan.scratch)
        fitting = sources.SCRATCH_BYTES // max(scratch, self._jobs * (8 if scratch else 2))
        size = max(1, min(blocks * _ORDERS_PER_BLOCK, fitting))
        return [slice(first, first + size) for first in range(0, count, size)]

    def evaluate(self, stream: "Stream", orders: Any) -> Ints:
        """Queue the costs of orders that are on the device, and their way to the host."""
        return stream.download("makespans", self.launch(stream, orders))

    def launch(self, stream: "Stream", orders: Any) -> Any:
        """Queue the costs alone."""
        plan, (count, jobs) = self._plan, orders.shape
        found = stream.buffer("makespans", (count,), np.int64)
        shape = (-(-count // _ORDERS_PER_BLOCK),), (_ORDERS_PER_BLOCK,)
        given = *self._tables, orders, *np.array([count, jobs], np.int32)
        scratch = (
            stream.buffer(f"scratch {index}", (max(1, n * count),), kind)
            for index, (n, kind) in enumerate(plan.scratch)
        )
        stream.launch(plan.source, plan.source.name, *shape, *given, *scratch, found)
        return found
