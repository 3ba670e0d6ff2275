"""Specialising and launching `beam.cu`."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_dgso.backends.batches.beam import BeamBatch, RoundedTimes
from gpu_dgso.backends.cuda.sources import Scratch, Source
from gpu_dgso.backends.cuda.teams import (
    MOST_BLOCKS,
    MOST_REGISTERS,
    THREADS,
    TeamRunner,
    blocks_for,
)
from gpu_dgso.problem.bounds import worst_makespan
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Ints

if TYPE_CHECKING:
    from gpu_dgso.backends.cuda.stream import Stream

_FRAME_ROWS = 5
_OTHER_REGISTERS = 64  # A thread needs these besides its frame.


class BeamPlan:
    """See `TeamPlan`."""

    def __init__(self, times: Ints) -> None:
        self._machines = machines = times.shape[1]
        registers = _OTHER_REGISTERS + _FRAME_ROWS * machines
        self._in_registers = registers <= MOST_REGISTERS
        self._narrow = worst_makespan(times) < 2**16
        self.blocks = blocks_for(registers) if self._in_registers else MOST_BLOCKS
        definitions = {"IN_REGISTERS": int(self._in_registers), "NARROW": int(self._narrow)}
        self.source = Source.of("plain/beam", MACHINES=machines, **definitions, BLOCKS=self.blocks)

    def scratch(self, capacity: int, longest: int, team: int) -> Scratch:
        machines = self._machines
        rows = 3 + (2 if self._narrow else 4) * machines + -(-longest // 32)
        frames = 1 if self._in_registers else machines * _FRAME_ROWS * THREADS * team
        return {
            "nodes": (2 * capacity * rows, np.float32),
            "frames": (frames, np.float32),
            "edges": (5 * machines, np.int64),
            "trials": (longest, np.uint16),
        }


class BeamRunner(TeamRunner[BeamBatch]):
    """See `Runner`."""

    kernel = "search"

    def __init__(self, streams: tuple["Stream", "Stream"], problem: Problem) -> None:
        self._times = problem.shop.times
        super().__init__(streams, BeamPlan(self._times))

    @staticmethod
    def capacity(problem: Problem, multiprocessors: int) -> int:
        return multiprocessors * BeamPlan(problem.shop.times).blocks

    def _arguments(self, batch: BeamBatch) -> list[Any]:
        tables = batch.position_bias, batch.runs, *batch.guides
        sent = [self._stream.upload(f"beam table {n}", table) for n, table in enumerate(tables)]
        sizes = np.array([batch.runs.shape[1], batch.guides.weights.shape[1]], np.int32)
        return [*self._shop, *sent, *sizes]

    @cached_property
    def _shop(self) -> tuple[Any, ...]:
        upload, (times, rounded, unit) = self._stream.upload, RoundedTimes.of(self._times)
        tables = upload("exact", times), upload("rounded", rounded)
        return *tables, np.int64(unit), np.int32(len(times))
