"""The costs of many orders at once under any objective and rules, one order per lane."""

from typing import NamedTuple

import numpy as np

from gpu_dgso.backends.cpu.generic.front import (
    Shape,
    Tables,
    add_cost,
    append,
    compiled_form,
    pass_on,
    single,
    wide,
    write_delays,
)
from gpu_dgso.backends.cpu.staging import STAGE, chunked, stage, transposed
from gpu_dgso.native.jit import inlined, kernel
from gpu_dgso.native.lanes import fill
from gpu_dgso.native.memory import load, pointer, pointers, store, width
from gpu_dgso.native.scalars import Pointer, on
from gpu_dgso.native.threads import spread
from gpu_dgso.native.vectors import VECTOR_BYTES, aligned
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Array, Ints, Orders


class _Workspace(NamedTuple):
    """All but the last hold vectors."""

    front: Pointer
    words: Pointer
    """The row of each lane's job: its times, release date, due date and weight."""
    delays: Pointer
    lasts: Pointer
    """For each lane, the jobs that `pass_on` has noted, and room for the next."""


class GenericEvaluator:
    """Any thread may call it."""

    def __init__(self, problem: Problem) -> None:
        self.shape, self.tables = compiled_form(problem)
        self._chunks = chunked(np.column_stack(self.tables[:4]), self.tables.times.dtype)

    def evaluate(self, orders: Orders, threads: int) -> Ints:
        """The cost of each row."""
        chunks, machines, found = self._chunks, self.shape.machines, np.empty(len(orders), np.int64)
        lanes = VECTOR_BYTES // chunks.itemsize

        def evaluate(start: int, stop: int) -> None:
            rows, staged = slice(start * lanes, stop * lanes), np.zeros((lanes, STAGE), np.uint16)
            front, words, delays = aligned((3, chunks[:, 0].size * lanes), chunks.dtype)
            space = _Workspace(front, words, delays, np.zeros(lanes * (machines + 1), np.uint16))
            _evaluate(self.shape, self.tables, chunks, orders[rows], staged, space, found[rows])

        spread(threads, -(-len(orders) // lanes), 2 * chunks.size, evaluate)
        return found


@kernel
def _evaluate(
    shape: Shape,
    arrays: Tables,
    chunks: Array,
    orders: Orders,
    staged: Orders,
    scratch: _Workspace,
    found: Ints,
) -> None:
    tables, space = pointers(arrays), pointers(scratch)
    lanes, machines = width(chunks), shape.machines
    front, job = wide(space.front, lanes), (wide(space.words, lanes), wide(space.delays, lanes))
    dates = pointer(space.words, machines * lanes)
    for first in range(0, len(orders), lanes):
        count, cost = min(lanes, len(orders) - first), fill(load(space.front, 0), 0)
        for k in range(machines):
            store(space.front, k * lanes, cost)
        for index in range(lanes * (machines + 1) if on(shape.has_delays) else 0):
            space.lasts[index] = shape.jobs
        for start in range(0, shape.jobs, STAGE):
            for position in range(stage(orders, first, count, start, staged)):
                _fetch(shape, tables, chunks, pointer(staged, position), space)
                end = append(shape, front, front, job, load(dates, 0))
                cost = add_cost(shape, cost, end, load(dates, lanes), load(dates, 2 * lanes))
        store(space.front, 0, cost)
        for lane in range(count):
            found[first + lane] = space.front[lane]


@inlined
def _fetch(shape: Shape, tables: Tables, chunks: Array, staged: Pointer, space: _Workspace) -> None:
    (count, jobs, size), lanes = chunks.shape, width(chunks)
    for chunk in range(count):
        words = transposed(pointer(chunks, chunk * jobs * size), staged)
        for k in range(len(words)):
            store(space.words, (chunk * len(words) + k) * lanes, words[k])
    for lane in range(lanes if on(shape.has_delays) else 0):
        lasts, job = pointer(space.lasts, lane * (shape.machines + 1)), staged[lane * STAGE] >> 1
        lasts[shape.machines] = job
        own = single(pointer(lasts, shape.machines), 0)
        to = single(pointer(space.delays, lane), lanes)
        write_delays(shape, tables, single(lasts, 1), own, to)
        pass_on(shape, tables, lasts, lasts, job)
