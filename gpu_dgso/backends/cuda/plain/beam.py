"""Specialising and launching `beam.cu`."""

import math
from collections.abc import Generator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_dgso.backends.batches.beam import BEAM_STATE, BeamBatch, RoundedTimes
from gpu_dgso.backends.cuda.launches import Launches, TakeIn
from gpu_dgso.backends.cuda.sources import Scratch, Source, scratch_bytes
from gpu_dgso.backends.protocol import Speed
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support import compilation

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
        definitions = {"MACHINES": machines, "IN_REGISTERS": int(self.in_registers)}
        self.source = Source.of("plain/beam", **definitions, BLOCKS=self.blocks)

    def scratch(self, capacity: int, longest: int) -> Scratch:
        """The length and type of each of a block's scratch arrays, which `beam.cu` describes."""
        machines = self._machines
        return {
            "nodes": (2 * capacity * (3 + 4 * machines + -(-longest // 32)), np.float32),
            "frames": (1 if self.in_registers else machines * _FRAME_ROWS * THREADS, np.float32),
            "ranks": (8 * capacity + 64 * THREADS, np.uint64),
            "ints": ((longest + 1) * (capacity + 1), np.int32),
            "edges": (5 * machines, np.int64),
            "segments": (longest, np.uint16),
        }


class BeamRunner:
    """See `Runner`. It has a block for each search that is under way."""

    def __init__(self, streams: tuple["Stream", "Stream"], problem: Problem, capacity: int) -> None:
        self._stream, self._times = streams[0], RoundedTimes.of(problem.shop.times)
        self._plan, self._launches = BeamPlan(problem.shop.times.shape[1]), Launches(streams)
        self._capacity = self.at_once = capacity
        self.speed = Speed(math.nan)
        self._stream.gpu.function(self._plan.source, "search")

    @staticmethod
    def per_multiprocessor(problem: Problem) -> int:
        return BeamPlan(problem.shop.times.shape[1]).blocks

    def advance(self, batch: BeamBatch) -> Generator[None]:
        """Each run is taken in as soon as it is finished."""
        stream, start, before = self._stream, compilation.clock(), batch.states["work"].sum()
        own = {key: stream.upload(f"beam {key}", getattr(batch, key)) for key in batch.per_search}
        guides = map(stream.upload, batch.guides._fields, batch.guides)
        space, count = self._workspace(batch)
        progress = stream.upload("progress", np.zeros((count, _PROGRESS_WORDS), np.int64))
        taken, under_way = stream.upload("taken", np.zeros(1, np.int32)), 0
        arguments = (*self._shop, *own.values(), *guides, *space, progress, taken)

        def queue(on: "Stream", quota: int) -> TakeIn | None:
            if batch.is_finished():
                return None
            on.launch(
                self._plan.source, "search", (count,), (THREADS,), *arguments, np.int32(quota)
            )
            states = on.download("new states", own["states"]).view(BEAM_STATE)[:, 0]
            orders = on.download("new orders", own["orders"])
            records = on.download("new progress", progress)

            def take_in() -> bool:
                nonlocal under_way
                batch.orders[:], batch.states[:] = orders, states
                under_way = records[:, _PROGRESS_WORK].sum()
                return not batch.is_finished()

            return take_in

        try:
            yield from self._launches.run(queue)
        finally:
            work = batch.states["work"].sum() - before + under_way
            self.speed.add(float(work), (compilation.clock() - start) * count)

    @cached_property
    def _shop(self) -> tuple[Any, ...]:
        upload, (times, rounded, unit) = self._stream.upload, self._times
        tables = upload("exact", times), upload("rounded", rounded)
        return *tables, np.int64(unit), np.int32(len(times))

    def _workspace(self, batch: BeamBatch) -> tuple[list[Any], int]:
        """The kernel's sizes and scratch arrays, and the number of blocks that they serve."""
        longest, widest = int(batch.runs["size"].max()), int(batch.runs["width"].max())
        capacity = -(-widest // 32) * 32
        scratch = self._plan.scratch(capacity, longest)
        self.at_once = max(1, min(self._capacity, batch.memory // scratch_bytes(scratch)))
        count = min(self.at_once, len(batch))
        sizes = [*batch.runs.shape, batch.guides.weights.shape[1], capacity, longest]
        arrays = self._stream.workspace(scratch, count, batch.memory)
        return [*np.array(sizes, np.int32), *arrays], count
