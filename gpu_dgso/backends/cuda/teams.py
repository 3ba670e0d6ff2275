"""Launching either beam kernel, in which a team of blocks shares each beam.

`kernels/common/beam_levels.cuh` describes the arguments that both kernels end with.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Generator
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

import numpy as np

from gpu_dgso.backends.batches.beam import BeamBatch
from gpu_dgso.backends.batches.forward import ForwardBatch
from gpu_dgso.backends.cuda.launches import Launches, TakeIn
from gpu_dgso.backends.cuda.sources import Scratch, Source, scratch_bytes
from gpu_dgso.backends.protocol import Speed
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Floats

if TYPE_CHECKING:
    from gpu_dgso.backends.cuda.stream import Stream

THREADS = 128
MOST_BLOCKS, MOST_REGISTERS = 4, 255
"""On each multiprocessor, and for each thread."""

_REGISTERS = 2**16
# A team's records in 64-bit words, and the word of its progress that holds its unfinished work.
_COUNTER_WORDS, _PROGRESS_WORDS, _PROGRESS_WORK = 16, 7, 5
# With fewer nodes of a level, a block would add more to the barriers than it takes of the work.
_LEAST_NODES = 64
# Larger teams wait more, so their speed is taken to grow with this power of their size.
_TEAM_EFFICIENCY = 0.9

Beams = TypeVar("Beams", bound=BeamBatch | ForwardBatch)


def blocks_for(registers: int) -> int:
    """The blocks that a multiprocessor holds, if each thread needs so many registers."""
    return min(MOST_BLOCKS, _REGISTERS // (THREADS * registers))


class TeamPlan(Protocol):
    """How a beam kernel is specialised."""

    source: Source
    blocks: int
    """On each multiprocessor."""

    def scratch(self, capacity: int, longest: int, team: int) -> Scratch:
        """Each team's arrays that are the kernel's own."""


class TeamRunner(ABC, Generic[Beams]):
    """See `Runner`. Blocks that no search has to itself help with the others' beams."""

    kernel: str

    def __init__(self, streams: tuple["Stream", "Stream"], plan: TeamPlan) -> None:
        self._stream, self._plan, self._launches = streams[0], plan, Launches(streams)
        # Every device can run a block on each multiprocessor at once, as a team's barriers need.
        self._largest_team = self._stream.gpu.multiprocessors
        self._blocks = plan.blocks * self._largest_team
        self._speeds: dict[int, Speed] = {}
        """A block's, by the size of the teams that a batch allows."""
        self._stream.gpu.function(plan.source, self.kernel)

    def speeds(self, count: int) -> Floats:
        """Until teams of a size have been timed, a block counts as half of the slowest so far."""
        timed = self._speeds.copy()  # Another thread's batch may still be ending.
        known = {team: own.per_second for team, own in timed.items() if own.per_second > 0}
        speed = known.get(self._team_for(count), min(known.values(), default=math.nan) / 2)
        return np.full(count, speed * self._blocks_for(count) / count)

    def advance(self, batch: Beams) -> Generator[None]:
        """Each run is taken in as soon as it is finished."""
        stream, start, before = self._stream, compilation.clock(), batch.states["work"].sum()
        own = [stream.upload(f"beam {key}", getattr(batch, key)) for key in ("orders", "states")]
        teams, team, scratch, sizes = self._workspace(batch)
        counters = stream.upload("counters", np.zeros((teams, _COUNTER_WORDS), np.int64))
        progress = stream.upload("progress", np.zeros((teams, _PROGRESS_WORDS), np.int64))
        arguments = [*own, *self._arguments(batch), *scratch, counters, progress, *sizes]
        under_way = 0

        def queue(on: "Stream", quota: int) -> TakeIn | None:
            if batch.is_finished():
                return None
            shape = (teams * team,), (THREADS,)
            on.launch(self._plan.source, self.kernel, *shape, *arguments, np.int32(quota))
            orders, states = map(on.download, ("new orders", "new states"), own)
            records = on.download("new progress", progress)

            def take_in() -> bool:
                nonlocal under_way
                batch.orders[:], batch.states[:] = orders, states.view(batch.states.dtype)[:, 0]
                under_way = records[:, _PROGRESS_WORK].sum()
                return not batch.is_finished()

            return take_in

        try:
            yield from self._launches.run(queue)
        finally:
            work = float(batch.states["work"].sum() - before + under_way)
            self._time(len(batch), work, compilation.clock() - start)

    @abstractmethod
    def _arguments(self, batch: Beams) -> list[Any]:
        """Those between the states and the scratch arrays."""

    def _time(self, count: int, work: float, seconds: float) -> None:
        speed = self._speeds.setdefault(self._team_for(count), Speed(math.nan))
        speed.add(work, seconds * self._blocks_for(count))

    def _team_for(self, count: int) -> int:
        return max(1, min(self._largest_team, self._blocks // count))

    def _blocks_for(self, count: int) -> int:
        return min(self._blocks, count * self._largest_team)

    def _workspace(self, batch: Beams) -> tuple[int, int, list[Any], list[Any]]:
        """The teams, their size, their scratch arrays, and the sizes that the kernel is told."""
        longest, widest = batch.largest_run()
        capacity, bound = -(-widest // 32) * 32, self._stream.memory_for(batch.memory)

        def scratch(team: int) -> Scratch:
            return self._plan.scratch(capacity, longest, team) | {
                "ranks": (8 * capacity + 64 * THREADS * team, np.uint64),
                "ints": ((longest + 1) * (capacity + 1), np.int32),
                "posts": (THREADS * team, np.uint64),
            }

        # If few beams fit in the memory, each gets more blocks, and the device stays full.
        sizes = np.arange(1, max(1, min(self._largest_team, widest // _LEAST_NODES)) + 1)
        one, two = (scratch_bytes(scratch(size)) for size in (1, 2))
        fitting = bound // (one + (sizes - 1) * (two - one))
        counts = np.minimum(np.minimum(self._blocks // sizes, len(batch)), fitting)
        turns = np.where(counts, -(-len(batch) // counts.clip(1)), np.inf)
        best = (turns / sizes**_TEAM_EFFICIENCY).argmin()
        teams, team = max(1, int(counts[best])), int(sizes[best])
        told = np.array([len(batch), team, capacity, longest], np.int32)
        return teams, team, self._stream.workspace(scratch(team), teams, bound), list(told)
