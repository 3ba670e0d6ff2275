"""Launching either build's `insertion.cu`."""

from collections.abc import Generator
from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_dgso.backends.batches.ig import WINDOW, Rules, Walkers
from gpu_dgso.backends.cuda import sources
from gpu_dgso.backends.cuda.failures import DeviceError
from gpu_dgso.backends.cuda.quota import Quota

if TYPE_CHECKING:
    from gpu_dgso.backends.cuda.generic.plans import SlotPlan
    from gpu_dgso.backends.cuda.plain.plans import InsertionPlan
    from gpu_dgso.backends.cuda.stream import Stream

_WALKERS_PER_BLOCK = 2


class Inserter:
    """Runs insertion search for one table of times, on a GPU that `seats` walkers keep busy."""

    def __init__(self, stream: "Stream", plan: "InsertionPlan | SlotPlan", seats: int) -> None:
        self._stream, self._plan, self._quota = stream, plan, Quota()
        self._tables = [stream.upload(f"tables {n}", table) for n, table in enumerate(plan.tables)]
        each = sum(plan.scratch.values()) * np.dtype(plan.sum).itemsize
        self._together = max(1, min(seats, sources.SCRATCH_BYTES // each))
        stream.gpu.function(self._plan.source, "walk")

    def walk(self, walkers: Walkers, rules: Rules, steps: int) -> Generator[None]:
        """A task for `Fleet.together`. A stop keeps the steps so far, and a failure keeps none."""
        new, allowances = walkers.copy(), self._stream.upload("allowances", rules.allowances)
        try:
            for first in range(0, len(new.orders), self._together):
                group = new.part(slice(first, first + self._together))
                yield from self._walk_group(group, allowances, rules, steps)
        except DeviceError:
            new = walkers
            raise
        finally:
            walkers.orders[:], walkers.marks[:] = new.orders, new.marks

    def _walk_group(
        self, group: Walkers, allowances: Any, rules: Rules, steps: int
    ) -> Generator[None]:
        stream, quota = self._stream, self._quota
        orders, marks = stream.upload("walkers", group.orders), stream.upload("marks", group.marks)
        try:
            while steps:
                stretch = min(steps, quota.steps)
                self._launch(orders, marks, allowances, rules, stretch)
                yield
                seconds, steps = stream.wait(), steps - stretch
                if stretch == quota.steps:
                    quota.took(seconds)
        finally:
            found = stream.download("walkers", orders), stream.download("marks", marks)
            stream.wait()
            group.orders[:], group.marks[:] = found

    def _launch(self, orders: Any, marks: Any, allowances: Any, rules: Rules, steps: int) -> None:
        stream, plan, (count, _, jobs) = self._stream, self._plan, orders.shape
        stream.launch(
            plan.source,
            "walk",
            (-(-count // _WALKERS_PER_BLOCK),),
            (WINDOW, _WALKERS_PER_BLOCK),
            *self._tables,
            orders,
            marks,
            *np.array([count, jobs, steps, rules.removed, rules.partial], np.int32),
            np.int64(rules.ceiling),
            allowances,
            *(
                stream.buffer(f"walkers' {name}", (count, n), plan.sum)
                for name, n in plan.scratch.items()
            ),
        )
