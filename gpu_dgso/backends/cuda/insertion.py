"""Specialising `insertion.cu`, and launching it or `slots.cu`."""

from collections.abc import Generator
from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_dgso.backends.cuda import sources
from gpu_dgso.backends.cuda.failures import DeviceError
from gpu_dgso.backends.cuda.quota import Quota
from gpu_dgso.backends.cuda.sources import C_TYPES, REGISTERS, Source, sum_type
from gpu_dgso.backends.walkers import WINDOW, Rules, Walkers
from gpu_dgso.support.arrays import Ints

if TYPE_CHECKING:
    from gpu_dgso.backends.cuda.stream import Stream
    from gpu_dgso.backends.cuda.variants import SlotPlan

_WALKERS_PER_BLOCK = 2
_WORDS_FOR_SIXTEEN = 24


def _sums(times: Ints) -> tuple[Any, int]:
    """The type that holds any sum, and the 32-bit words of one such sum per machine."""
    kind = sum_type(times)
    return kind, times.shape[1] * np.dtype(kind).itemsize // 4


def walkers_per_multiprocessor(times: Ints) -> int:
    """Sixteen hide the latency, but leave a thread only 128 registers."""
    return 8 if _WORDS_FOR_SIXTEEN < _sums(times)[1] <= REGISTERS else 16


class InsertionPlan:
    """How `insertion.cu` is specialised, its tables, and each walker's scratch space."""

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
        definitions = {
            "SUM": C_TYPES[self.sum],
            "MACHINES": machines,
            "IN_REGISTERS": int(in_registers),
            "WALKERS": walkers_per_multiprocessor(times),
        }
        self.source = Source("insertion", tuple(definitions.items()))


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
