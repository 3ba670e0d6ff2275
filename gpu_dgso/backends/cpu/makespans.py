"""Makespans of many orders at once, one order per lane."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from gpu_dgso.native.jit import helper, kernel
from gpu_dgso.native.lanes import (
    Pointer,
    Vector,
    fill,
    load,
    maximum,
    operation,
    pointer,
    store,
    width,
)
from gpu_dgso.native.threads import spread
from gpu_dgso.native.vectors import VECTOR_BYTES, Lanes, aligned, indices
from gpu_dgso.support.arrays import Array, Ints, Orders

# Processors shuffle fastest within 16 bytes, so that is how much of a job's times is read at once.
_CHUNK_BYTES = 16
# Positions staged per lane. No power of two, which would put all lanes in a few cache sets.
_STAGE = 224


class Pricer:
    """A table of times, as chunks × jobs × words, for lanes of one type."""

    def __init__(self, times: Ints, dtype: Any) -> None:
        jobs, self._machines = times.shape
        # Transposing is most of the work, so times that fit in half a word share one.
        half = 4 * np.dtype(dtype).itemsize
        self._paired = bool(times.max() < 2 ** min(half, 31))
        words = times[:, ::2].copy() if self._paired else times
        if self._paired:
            words[:, : self._machines // 2] |= times[:, 1::2] << half
        size = _CHUNK_BYTES // np.dtype(dtype).itemsize
        chunks = -(-words.shape[1] // size)
        padded = np.zeros((jobs, chunks * size), dtype)
        padded[:, : words.shape[1]] = words
        self._table = aligned((chunks, jobs, size), dtype)
        self._table[:] = padded.reshape(jobs, chunks, size).transpose(1, 0, 2)

    def makespans(self, orders: Orders, threads: int) -> Ints:
        """The makespan of each row."""
        table, found = self._table, np.empty(len(orders), np.int64)
        lanes = VECTOR_BYTES // table.itemsize

        def price(start: int, stop: int) -> None:
            rows, staged = slice(start * lanes, stop * lanes), np.zeros((lanes, _STAGE), np.uint16)
            done = aligned((self._machines + 1, lanes), table.dtype)
            _price(table, self._machines, self._paired, orders[rows], staged, done, found[rows])

        spread(threads, -(-len(orders) // lanes), 2 * table.size, price)
        return found


@kernel
def _price(
    table: Array,
    machines: int,
    paired: bool,
    orders: Orders,
    staged: Orders,
    done: Array,
    found: Ints,
) -> None:
    chunks, jobs, size = table.shape
    lanes, free = width(table), pointer(done, 0)
    half = 4 * VECTOR_BYTES // lanes
    for first in range(0, len(orders), lanes):
        count = min(lanes, len(orders) - first)
        zero = fill(load(free, 0), 0)
        for machine in range(machines + 1):
            store(free, machine * lanes, zero)
        for start in range(0, jobs, _STAGE):
            positions = min(_STAGE, jobs - start)
            for lane in range(count):
                source = pointer(orders, (first + lane) * jobs + start)
                target = pointer(staged, lane * _STAGE)
                for position in range(positions):
                    target[position] = 2 * source[position]
            for position in range(positions):
                finish = zero
                for chunk in range(chunks):
                    words = _transposed(
                        pointer(table, chunk * jobs * size), pointer(staged, position)
                    )
                    if paired:
                        own, left = (
                            pointer(free, chunk * 2 * size * lanes),
                            machines - chunk * 2 * size,
                        )
                        for k in range(len(words)):
                            if 2 * k < left:
                                finish = _pass(own, 2 * k, finish, words[k] & (1 << half) - 1)
                                finish = _pass(own, 2 * k + 1, finish, words[k] >> half)
                    else:
                        own, left = pointer(free, chunk * size * lanes), machines - chunk * size
                        for k in range(len(words)):
                            if k < left:
                                finish = _pass(own, k, finish, words[k])
        for lane in range(count):
            found[first + lane] = free[(machines - 1) * lanes + lane]


@helper
def _pass(free: Pointer, machine: int, finish: Vector, time: Vector) -> Vector:
    finish = maximum(finish, load(free, machine * width(free))) + time
    store(free, machine * width(free), finish)
    return finish


@operation
def _transposed(_: Any, chunk: Any, staged: Any) -> Any:
    """One vector per word of a chunk, holding that word of each lane's job.

    `staged` holds twice each job's index, because an x86 address can scale by 8 but not by 16.
    Row loads and shuffles are several times faster than gather instructions.
    """
    size = _CHUNK_BYTES * 8 // chunk.dtype.bitwidth
    lanes = Lanes(chunk.dtype, VECTOR_BYTES * 8 // chunk.dtype.bitwidth)
    columns = types.UniTuple(lanes, size)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        row_type = context.get_value_type(Lanes(chunk.dtype, size))
        eights = builder.bitcast(args[0], ir.IntType(64).as_pointer())

        def row(lane: int) -> Any:
            job = builder.load(builder.gep(args[1], [ir.IntType(64)(lane * _STAGE)]))
            address = builder.gep(eights, [builder.zext(job, ir.IntType(64))])
            return builder.load(builder.bitcast(address, row_type.as_pointer()), align=1)

        def joined(parts: list[Any]) -> Any:
            if len(parts) == 1:
                return parts[0]
            low, high = joined(parts[: len(parts) // 2]), joined(parts[len(parts) // 2 :])
            return builder.shuffle_vector(low, high, indices(range(2 * low.type.count)))

        def interleaved(first: Any, second: Any, half: int) -> Any:
            picks = (
                lane // size * size + half * size // 2 + lane % size // 2 + lane % 2 * lanes.count
                for lane in range(lanes.count)
            )
            return builder.shuffle_vector(first, second, indices(picks))

        vectors = [joined([row(lane) for lane in range(k, lanes.count, size)]) for k in range(size)]
        for _ in range(size.bit_length() - 1):
            pairs = zip(vectors[: size // 2], vectors[size // 2 :], strict=True)
            vectors = [interleaved(*pair, half) for pair in pairs for half in (0, 1)]
        return context.make_tuple(builder, columns, vectors)

    return columns(chunk, staged), emit
