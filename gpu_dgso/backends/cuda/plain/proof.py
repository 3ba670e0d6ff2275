"""Specialising and launching `proof.cu`."""

import math
from collections.abc import Generator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_dgso.backends.batches.subtrees import SUBTREE_STATE, WORD, SubtreeBatch, by_word, root_rows
from gpu_dgso.backends.cuda import sources
from gpu_dgso.backends.cuda.sources import C_TYPES, Scratch, Source, scratch_bytes, sum_type
from gpu_dgso.backends.protocol import Speed
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Array, Floats, Ints

if TYPE_CHECKING:
    from gpu_dgso.backends.cuda.stream import Stream

# More warps would leave a thread too few registers.
_WARPS_PER_MULTIPROCESSOR, _SUBTREES_PER_BLOCK = 24, 2
# Instances of about the same size share one compiled kernel.
_ROOM_STEP = 10
# As in `proof_sharing.cuh`: the counters that come before the slots, and a slot's own.
_COUNTERS, (_STATUS, _ORIGIN, _SPENT) = 4, range(3)
_MOST_NODES = 2**30


class ProofPlan:
    """How `proof.cu` is specialised, and the scratch arrays that each warp needs."""

    def __init__(self, times: Ints) -> None:
        (jobs, machines), self.sum = times.shape, sum_type(times)
        words = -(-jobs // WORD)
        room = min(jobs + -jobs % _ROOM_STEP, words * WORD)
        self.scratch: Scratch = {
            "subtree edges": ((jobs + 2) * machines, self.sum),
            "subtree flags": ((2 * room + 1) * words, np.uint32),
            "subtree counts": (jobs, np.uint16),
        }
        definitions = {"MACHINES": machines, "ROOM": room, "SUBTREES": _WARPS_PER_MULTIPROCESSOR}
        self.source = Source.of("plain/proof", SUM=C_TYPES[self.sum], **definitions)


class SubtreeRunner:
    """See `Runner`."""

    def __init__(self, streams: tuple["Stream", "Stream"], problem: Problem) -> None:
        self._stream, self._times = streams[0], problem.shop.times
        self._plan, self._speed = ProofPlan(self._times), Speed(math.nan)
        fitting = max(1, sources.SCRATCH_BYTES // scratch_bytes(self._plan.scratch))
        self._at_once = min(self.capacity(problem, self._stream.gpu.multiprocessors), fitting)
        self._stream.gpu.function(self._plan.source, "explore")

    @staticmethod
    def capacity(problem: Problem, multiprocessors: int) -> int:
        return multiprocessors * _WARPS_PER_MULTIPROCESSOR

    def speeds(self, count: int) -> Floats:
        return self._speed.shared_by(count, self._at_once)

    def advance(self, batch: SubtreeBatch) -> Generator[None]:
        warps = min(len(batch), self._at_once)
        found, slots = self._launch(batch, warps)
        try:
            yield
        finally:
            # Even work that is no longer wanted says how much to ask for next time.
            seconds = self._stream.wait()
            self._time(found.states["work"] - batch.states["work"], seconds)
        if batch.pooled:
            found.states["work"] = batch.states["work"] + slots[:, _SPENT]
        batch.assign(replace(found, parts=batch.parts[slots[:, _ORIGIN]]))

    def _time(self, nodes: Ints, seconds: float) -> None:
        self._speed.add(float(max(nodes.max(), nodes.sum() / self._at_once)), seconds)

    def _launch(self, batch: SubtreeBatch, warps: int) -> tuple[SubtreeBatch, Array]:
        """The subtrees and their slots' counters, as they will be after the stream's next wait."""
        stream, plan, left = self._stream, self._plan, batch.states["budget"] - batch.states["work"]
        quota = -(-min(_MOST_NODES, left.sum()) // warps) if batch.pooled else 0
        moves, states = stream.upload("moves", batch.moves), stream.upload("states", batch.states)
        cleared = np.zeros(_COUNTERS + 3 * len(batch), np.int32)
        cleared[_COUNTERS + _ORIGIN :: 3] = np.arange(len(batch))
        counters = stream.upload("subtree counters", cleared)
        sizes = np.array([len(batch), warps, len(self._times), quota], np.int32)
        scratch = (stream.buffer(key, (warps, n), kind) for key, (n, kind) in plan.scratch.items())
        shape = (-(-warps // _SUBTREES_PER_BLOCK),), (WORD, _SUBTREES_PER_BLOCK)
        given = *self._tables, moves, states, counters, *sizes, *scratch
        stream.launch(plan.source, "explore", *shape, *given)
        new_states = stream.download("new subtree states", states).view(SUBTREE_STATE)[:, 0]
        found = replace(batch, states=new_states, moves=stream.download("new moves", moves))
        return found, stream.download("new subtree counters", counters)[_COUNTERS:].reshape(-1, 3)

    @cached_property
    def _tables(self) -> list[Any]:
        times, kind = self._times, self._plan.sum
        sides = np.stack([times, times[:, ::-1]])
        rests = np.pad(sides, [(0, 0), (0, 0), (0, 1)])[..., ::-1].cumsum(axis=2)[..., ::-1]
        columns = np.stack([by_word(side, kind) for side in sides])
        tables = columns, rests.astype(kind), root_rows(times).astype(kind)
        return [self._stream.upload(f"proof table {n}", table) for n, table in enumerate(tables)]
