"""Specialising and launching `proof.cu`."""

import math
from collections.abc import Generator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_dgso.backends.batches.subtrees import NODES, WORD, SubtreeBatch, by_word, root_rows
from gpu_dgso.backends.cuda import sources
from gpu_dgso.backends.cuda.sources import C_TYPES, Source, sum_type
from gpu_dgso.backends.protocol import Speed
from gpu_dgso.support.arrays import Floats, Ints

if TYPE_CHECKING:
    from gpu_dgso.backends.cuda.stream import Stream

WARPS_PER_MULTIPROCESSOR = 24
"""More would leave a thread too few registers."""

_SUBTREES_PER_BLOCK = 2


class ProofPlan:
    """How `proof.cu` is specialised, and the scratch arrays that each subtree needs."""

    def __init__(self, times: Ints) -> None:
        (jobs, machines), self.sum = times.shape, sum_type(times)
        self.scratch = {
            "explorers' edges": ((jobs + 2) * machines, self.sum),
            "explorers' flags": ((2 * jobs + 1) * -(-jobs // WORD), np.uint32),
            "explorers' counts": (jobs, np.uint16),
        }
        definitions = {
            "SUM": C_TYPES[self.sum],
            "MACHINES": machines,
            "SUBTREES": WARPS_PER_MULTIPROCESSOR,
        }
        self.source = Source("plain/proof", tuple(definitions.items()))


class Prover:
    """Runs branch and bound for one table of times, on a GPU that holds `capacity` subtrees."""

    def __init__(self, stream: "Stream", times: Ints, capacity: int) -> None:
        self._stream, self._times, self._plan = stream, times, ProofPlan(times)
        each = sum(n * np.dtype(kind).itemsize for n, kind in self._plan.scratch.values())
        self._together = max(1, sources.SCRATCH_BYTES // each)
        self._capacity, self._speed = min(capacity, self._together), Speed(math.nan)
        stream.gpu.function(self._plan.source, "explore")

    def speeds(self, most: int) -> Floats:
        """See `Backend.explorer_speeds`. They are NaN until the device has been timed."""
        return self._speed.shared_by(most, self._capacity)

    def explore(self, subtrees: SubtreeBatch) -> Generator[None]:
        """A task for `DevicePool.together`."""
        for first in range(0, len(subtrees.states), self._together):
            group = subtrees.part(slice(first, first + self._together))
            found = self._launch(group)
            try:
                yield
            finally:
                # Even work that is no longer wanted says how much to ask for next time.
                seconds = self._stream.wait()
                nodes = found.states[:, NODES] - group.states[:, NODES]
                self._speed.add(float(max(nodes.max(), nodes.sum() / self._capacity)), seconds)
            group.moves[:], group.states[:] = found

    def _launch(self, group: SubtreeBatch) -> SubtreeBatch:
        """The subtrees as they will be after the stream's next wait."""
        stream, plan, count = self._stream, self._plan, len(group.states)
        names = [f"explorers' {name}" for name in group._fields]
        state = stream.upload(names[0], group.moves), stream.upload(names[1], group.states)
        stream.launch(
            plan.source,
            "explore",
            (-(-count // _SUBTREES_PER_BLOCK),),
            (WORD, _SUBTREES_PER_BLOCK),
            *self._tables,
            *state,
            *np.array([count, len(self._times)], np.int32),
            *(stream.buffer(name, (count, n), kind) for name, (n, kind) in plan.scratch.items()),
        )
        return SubtreeBatch(*map(stream.download, (f"new {name}" for name in names), state))

    @cached_property
    def _tables(self) -> list[Any]:
        times, kind = self._times, self._plan.sum
        sides = np.stack([times, times[:, ::-1]])
        rests = np.pad(sides, [(0, 0), (0, 0), (0, 1)])[..., ::-1].cumsum(axis=2)[..., ::-1]
        tables = {
            "columns": np.stack([by_word(side, kind) for side in sides]),
            "rests": rests.astype(kind),
            "root": root_rows(times).astype(kind),
        }
        return [self._stream.upload(f"proof's {name}", table) for name, table in tables.items()]
