"""Specialising and launching `beam.cu`."""

import math
from collections.abc import Generator
from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_dgso.backends.batches.beam import DONE, SIZE, WIDTH, WORK, BeamBatch, Guides, RoundedTimes
from gpu_dgso.backends.cuda.quota import Quota
from gpu_dgso.backends.cuda.sources import Source
from gpu_dgso.backends.protocol import Speed
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Floats, Ints

if TYPE_CHECKING:
    from gpu_dgso.backends.cuda.stream import Stream

THREADS = 128

_FRAME_ROWS = 5
# A progress record in 64-bit words, and the one that holds the work of its unfinished run.
_PROGRESS_WORDS, _PROGRESS_WORK = 7, 5
# A multiprocessor's registers, a thread's most, and those that a thread needs besides its frame.
_REGISTERS, _MOST_REGISTERS, _OTHER_REGISTERS = 2**16, 255, 64
_MOST_BLOCKS = 4


class BeamPlan:
    """How `beam.cu` is specialised."""

    def __init__(self, machines: int) -> None:
        registers = _OTHER_REGISTERS + _FRAME_ROWS * machines
        self._machines, self.in_registers = machines, registers <= _MOST_REGISTERS
        fitting = _REGISTERS // (THREADS * registers) if self.in_registers else _MOST_BLOCKS
        self.blocks = min(_MOST_BLOCKS, fitting)
        """On each multiprocessor."""
        values = machines, int(self.in_registers), self.blocks
        self.source = Source(
            "plain/beam", tuple(zip(("MACHINES", "IN_REGISTERS", "BLOCKS"), values, strict=True))
        )

    def scratch(self, capacity: int, longest: int) -> dict[str, tuple[int, Any]]:
        """The length and type of each of a block's scratch arrays, which `beam.cu` describes."""
        machines = self._machines
        return {
            "nodes": (2 * capacity * (3 + 4 * machines + -(-longest // 32)), np.float32),
            "frames": (1 if self.in_registers else machines * _FRAME_ROWS * THREADS, np.float32),
            "ranks": (8 * capacity + 64 * THREADS, np.uint64),
            "ints": ((longest + 1) * (capacity + 1), np.int32),
            "edges": (5 * machines, np.int64),
            "stretches": (longest, np.uint16),
        }


class Searcher:
    """Runs beam search for one table of times, on a GPU that holds `blocks` blocks."""

    def __init__(self, stream: "Stream", times: Ints, blocks: int) -> None:
        self._stream, self._plan, shop = stream, BeamPlan(times.shape[1]), RoundedTimes.of(times)
        tables = stream.upload("exact", times), stream.upload("rounded", shop.rounded)
        self._shop = (*tables, np.int64(shop.unit), np.int32(len(times)))
        self._most_blocks = self._blocks = blocks
        self._speed, self._quota = Speed(math.nan), Quota()
        stream.gpu.function(self._plan.source, "search")

    def speeds(self, most: int) -> Floats:
        """See `Backend.scout_speeds`. They are NaN until the device has been timed."""
        return self._speed.shared_by(most, self._blocks)

    def search(self, beams: BeamBatch, guides: Guides, memory: int) -> Generator[None]:
        """A task for `DevicePool.together`. Each run is taken in as soon as it is finished."""
        stream, start, before = self._stream, compilation.clock(), beams.states[:, WORK].sum()
        orders, position_bias, states, runs = map(
            stream.upload, (f"scouts' {n}" for n in beams._fields), beams
        )
        tables = map(stream.upload, guides._fields, guides)
        space, count = self._workspace(beams, guides, memory)
        progress = stream.upload("progress", np.zeros((count, _PROGRESS_WORDS), np.int64))
        places, under_way = (progress, stream.upload("taken", np.zeros(1, np.int32))), 0
        arguments = (*self._shop, orders, position_bias, states, runs, *tables, *space, *places)
        try:
            while beams.unfinished().any():
                quota = np.int32(self._quota.steps)
                stream.launch(self._plan.source, "search", (count,), (THREADS,), *arguments, quota)
                new_marks = stream.download("new marks", states)
                new_progress = stream.download("new progress", progress)
                yield
                seconds, under_way = stream.wait(), 0
                self._fetch(orders, new_marks, beams)
                if beams.unfinished().any():
                    under_way = new_progress[:, _PROGRESS_WORK].sum()
                    self._quota.took(seconds)
        finally:
            work = beams.states[:, WORK].sum() - before + under_way
            self._speed.add(float(work), (compilation.clock() - start) * count)

    def _workspace(self, beams: BeamBatch, guides: Guides, memory: int) -> tuple[list[Any], int]:
        """The kernel's sizes and scratch arrays, and the number of blocks that they serve."""
        longest, widest = (int(beams.runs[..., field].max()) for field in (SIZE, WIDTH))
        capacity = -(-widest // 32) * 32
        scratch = self._plan.scratch(capacity, longest)
        each = sum(length * np.dtype(kind).itemsize for length, kind in scratch.values())
        self._blocks = max(1, min(self._most_blocks, memory // each))
        count = min(self._blocks, len(beams.orders))
        sizes = [*beams.runs.shape[:2], guides.weights.shape[1], capacity, longest]
        buffer = self._stream.buffer
        arrays = [buffer(name, (count, n), kind) for name, (n, kind) in scratch.items()]
        return [*np.array(sizes, np.int32), *arrays], count

    def _fetch(self, orders: Any, new_marks: Ints, beams: BeamBatch) -> None:
        # Both copies must arrive before either is used: a mark describes its order.
        if (new_marks[:, DONE] != beams.states[:, DONE]).any():
            new_orders = self._stream.download("scouts' orders", orders)
            self._stream.wait()
            beams.orders[:], beams.states[:] = new_orders, new_marks
