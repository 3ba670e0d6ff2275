"""A variant's values for many orders at once, one order per lane."""

from typing import NamedTuple

import numpy as np

from gpu_dgso.backends.cpu.generic.front import (
    Shape,
    Tables,
    append,
    charge,
    pass_on,
    single,
    wide,
    write_delays,
)
from gpu_dgso.backends.cpu.staging import STAGE, chunked, stage, transposed
from gpu_dgso.native.jit import inlined, kernel
from gpu_dgso.native.lanes import Pointer, fill, load, on, pointer, pointers, store, width
from gpu_dgso.native.threads import spread
from gpu_dgso.native.vectors import VECTOR_BYTES, aligned
from gpu_dgso.support.arrays import Array, Ints, Orders


class _Room(NamedTuple):
    """All but the last hold vectors."""

    free: Pointer
    words: Pointer
    """The row of each lane's job: its times, release date, due date and weight."""
    delays: Pointer
    lasts: Pointer
    """For each lane, the jobs that `pass_on` has noted, and room for the next."""


class Pricer:
    """Any thread may call it."""

    def __init__(self, shape: Shape, tables: Tables) -> None:
        self._shape, self._tables = shape, tables
        self._chunks = chunked(np.column_stack(tables[:4]), tables.times.dtype)

    def makespans(self, orders: Orders, threads: int) -> Ints:
        """The value of each row."""
        chunks, machines, found = (
            self._chunks,
            self._shape.machines,
            np.empty(len(orders), np.int64),
        )
        lanes = VECTOR_BYTES // chunks.itemsize

        def price(start: int, stop: int) -> None:
            rows, staged = slice(start * lanes, stop * lanes), np.zeros((lanes, STAGE), np.uint16)
            free, words, delays = aligned((3, chunks[:, 0].size * lanes), chunks.dtype)
            room = _Room(free, words, delays, np.zeros(lanes * (machines + 1), np.uint16))
            _price(self._shape, self._tables, chunks, orders[rows], staged, room, found[rows])

        spread(threads, -(-len(orders) // lanes), 2 * chunks.size, price)
        return found


@kernel
def _price(
    shape: Shape,
    arrays: Tables,
    chunks: Array,
    orders: Orders,
    staged: Orders,
    scratch: _Room,
    found: Ints,
) -> None:
    tables, room, lanes, machines = (
        pointers(arrays),
        pointers(scratch),
        width(chunks),
        shape.machines,
    )
    free, job = wide(room.free, lanes), (wide(room.words, lanes), wide(room.delays, lanes))
    dates = pointer(room.words, machines * lanes)
    for first in range(0, len(orders), lanes):
        count, value = min(lanes, len(orders) - first), fill(load(room.free, 0), 0)
        for k in range(machines):
            store(room.free, k * lanes, value)
        for index in range(lanes * (machines + 1) if on(shape.prepared) else 0):
            room.lasts[index] = shape.jobs
        for start in range(0, shape.jobs, STAGE):
            for position in range(stage(orders, first, count, start, staged)):
                _fetch(shape, tables, chunks, pointer(staged, position), room)
                end = append(shape, free, free, job, load(dates, 0))
                value = charge(shape, value, end, load(dates, lanes), load(dates, 2 * lanes))
        store(room.free, 0, value)
        for lane in range(count):
            found[first + lane] = room.free[lane]


@inlined
def _fetch(shape: Shape, tables: Tables, chunks: Array, staged: Pointer, room: _Room) -> None:
    (count, jobs, size), lanes = chunks.shape, width(chunks)
    for chunk in range(count):
        words = transposed(pointer(chunks, chunk * jobs * size), staged)
        for k in range(len(words)):
            store(room.words, (chunk * len(words) + k) * lanes, words[k])
    for lane in range(lanes if on(shape.prepared) else 0):
        lasts, job = pointer(room.lasts, lane * (shape.machines + 1)), staged[lane * STAGE] >> 1
        lasts[shape.machines] = job
        own, to = (
            single(pointer(lasts, shape.machines), 0),
            single(pointer(room.delays, lane), lanes),
        )
        write_delays(shape, tables, single(lasts, 1), own, to)
        pass_on(shape, tables, lasts, lasts, job)
