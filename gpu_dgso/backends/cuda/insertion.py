"""Launching either build's `insertion.cu`."""

from collections.abc import Generator
from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_dgso.backends.batches.ig import WINDOW, IgBatch, IgRules
from gpu_dgso.backends.cuda import sources
from gpu_dgso.backends.cuda.failures import DeviceError
from gpu_dgso.backends.cuda.quota import Quota

if TYPE_CHECKING:
    from gpu_dgso.backends.cuda.generic.plans import GenericInsertionPlan
    from gpu_dgso.backends.cuda.plain.plans import InsertionPlan
    from gpu_dgso.backends.cuda.stream import Stream

_WALKERS_PER_BLOCK = 2


class Inserter:
    """Runs insertion search for one table of times, on a GPU that `capacity` searches keep busy."""

    def __init__(
        self, stream: "Stream", plan: "InsertionPlan | GenericInsertionPlan", capacity: int
    ) -> None:
        self._stream, self._plan, self._quota = stream, plan, Quota()
        self._tables = [stream.upload(f"tables {n}", table) for n, table in enumerate(plan.tables)]
        each = sum(plan.scratch.values()) * np.dtype(plan.sum).itemsize
        self._together = max(1, min(capacity, sources.SCRATCH_BYTES // each))
        stream.gpu.function(self._plan.source, "run_ig")

    def run_ig(self, searches: IgBatch, rules: IgRules, steps: int) -> Generator[None]:
        """A task for `DevicePool.together`. A stop keeps the steps so far; a failure, none."""
        new, thresholds = searches.copy(), self._stream.upload("allowances", rules.thresholds)
        try:
            for first in range(0, len(new.orders), self._together):
                group = new.part(slice(first, first + self._together))
                yield from self._run_group(group, thresholds, rules, steps)
        except DeviceError:
            new = searches
            raise
        finally:
            searches.orders[:], searches.states[:] = new.orders, new.states

    def _run_group(
        self, group: IgBatch, thresholds: Any, rules: IgRules, steps: int
    ) -> Generator[None]:
        stream, quota = self._stream, self._quota
        orders, states = (
            stream.upload("walkers", group.orders),
            stream.upload("marks", group.states),
        )
        try:
            while steps:
                stretch = min(steps, quota.steps)
                self._launch(orders, states, thresholds, rules, stretch)
                yield
                seconds, steps = stream.wait(), steps - stretch
                if stretch == quota.steps:
                    quota.took(seconds)
        finally:
            found = stream.download("walkers", orders), stream.download("marks", states)
            stream.wait()
            group.orders[:], group.states[:] = found

    def _launch(
        self, orders: Any, states: Any, thresholds: Any, rules: IgRules, steps: int
    ) -> None:
        stream, plan, (count, _, jobs) = self._stream, self._plan, orders.shape
        stream.launch(
            plan.source,
            "run_ig",
            (-(-count // _WALKERS_PER_BLOCK),),
            (WINDOW, _WALKERS_PER_BLOCK),
            *self._tables,
            orders,
            states,
            *np.array([count, jobs, steps, rules.removed, rules.partial], np.int32),
            np.int64(rules.ceiling),
            thresholds,
            *(
                stream.buffer(f"walkers' {name}", (count, n), plan.sum)
                for name, n in plan.scratch.items()
            ),
        )
