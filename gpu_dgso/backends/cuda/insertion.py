"""Launching either build's `insertion.cu`."""

from collections.abc import Generator
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_dgso.backends.batches.ig import WINDOW, IgBatch
from gpu_dgso.backends.cuda import sources
from gpu_dgso.backends.cuda.failures import DeviceError
from gpu_dgso.backends.cuda.generic.plans import SEARCHES_PER_MULTIPROCESSOR, GenericInsertionPlan
from gpu_dgso.backends.cuda.launches import Launches, TakeIn
from gpu_dgso.backends.cuda.plain.plans import InsertionPlan, searches_per_multiprocessor
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Floats, as_table

if TYPE_CHECKING:
    from gpu_dgso.backends.cuda.stream import Stream

_SEARCHES_PER_BLOCK = 2


class IgRunner:
    """See `Runner`."""

    def __init__(self, streams: tuple["Stream", "Stream"], problem: Problem) -> None:
        plain = problem.traits.is_plain
        plan = InsertionPlan(problem.shop.times) if plain else GenericInsertionPlan(problem)
        self._plan, self._stream, self._launches = plan, streams[0], Launches(streams)
        each = sum(plan.scratch.values()) * np.dtype(plan.sum).itemsize
        capacity = self.capacity(problem, streams[0].gpu.multiprocessors)
        self._at_once = max(1, min(capacity, sources.SCRATCH_BYTES // each))
        streams[0].gpu.function(plan.source, "run_ig")

    @staticmethod
    def capacity(problem: Problem, multiprocessors: int) -> int:
        if problem.traits.is_plain:
            return multiprocessors * searches_per_multiprocessor(problem.shop.times)
        return multiprocessors * SEARCHES_PER_MULTIPROCESSOR

    def speeds(self, count: int) -> Floats:
        return np.full(count, np.nan)

    def advance(self, batch: IgBatch) -> Generator[None]:
        """A stop keeps the whole steps so far, and a failure keeps none."""
        new, thresholds = batch.copy(), self._stream.upload("thresholds", batch.rules.thresholds)
        # Steps that take several launches are fetched one by one, as a stop may come within one.
        calls, steps = (batch.steps, 1) if len(self._plan.parts) > 1 else (1, batch.steps)
        try:
            for first, _ in product(range(0, len(new), self._at_once), range(calls)):
                group = replace(new[first : first + self._at_once], steps=steps)
                yield from self._advance_group(group, thresholds)
        except DeviceError:
            new = batch
            raise
        finally:
            batch.assign(new)

    def _advance_group(self, group: IgBatch, thresholds: Any) -> Generator[None]:
        stream, plan, left, part = self._stream, self._plan, group.steps, 0
        orders = stream.upload("ig orders", group.orders)
        states = stream.upload("ig states", group.states)
        (count, jobs), (removed, partial, _, ceiling) = group.orders.shape[::2], group.rules
        lengths = plan.scratch.items()
        scratch = [stream.buffer(f"ig {name}", (count, n), plan.sum) for name, n in lengths]
        shape = (-(-count // _SEARCHES_PER_BLOCK),), (WINDOW, _SEARCHES_PER_BLOCK)
        tables = self._tables

        def queue(on: "Stream", quota: int) -> TakeIn | None:
            nonlocal left, part
            if not (steps := min(left, quota)):
                return None
            sizes = np.array([count, jobs, steps, removed, partial], np.int32)
            given = *tables, orders, states, *sizes, np.int64(ceiling), thresholds
            on.launch(plan.source, "run_ig", *shape, *given, *scratch, *plan.parts[part])
            if not (part := (part + 1) % len(plan.parts)):
                left -= steps
            return lambda: steps == quota

        try:
            yield from self._launches.run(queue)
        finally:
            if not part:
                found = stream.download("ig orders", orders), stream.download("ig states", states)
                stream.wait()
                group.orders[:], as_table(group.states)[:] = found

    @cached_property
    def _tables(self) -> list[Any]:
        return [self._stream.upload(f"tables {n}", own) for n, own in enumerate(self._plan.tables)]
