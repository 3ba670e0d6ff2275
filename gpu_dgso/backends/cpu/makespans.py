"""Makespans of many orders at once, one order per lane."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from gpu_dgso.arrays import Array, Ints, Orders
from gpu_dgso.native.jit import kernel
from gpu_dgso.native.lanes import fill, load, maximum, operation, pointer, store, width
from gpu_dgso.native.threads import spread
from gpu_dgso.native.vectors import VECTOR_BYTES, Lanes, aligned, indices

# Processors shuffle fastest within 16 bytes, so that is how much of a job's times is read at once.
_CHUNK_BYTES = 16
# Positions staged per lane. No power of two, which would put all lanes in a few cache sets.
_STAGE = 224


def chunked_times(times: Ints, dtype: Any) -> Array:
    """The times as chunks × jobs × machines of a chunk, padded with machines that take no time."""
    jobs, machines = times.shape
    size = _CHUNK_BYTES // np.dtype(dtype).itemsize
    chunks = -(-machines // size)
    padded = np.zeros((jobs, chunks * size), dtype)
    padded[:, :machines] = times
    table = aligned((chunks, jobs, size), dtype)
    table[:] = padded.reshape(jobs, chunks, size).transpose(1, 0, 2)
    return table


def makespans(table: Array, orders: Orders, threads: int) -> Ints:
    """Price each row of `orders` against a table from `chunked_times`."""
    chunks, jobs, size = table.shape
    lanes = VECTOR_BYTES // table.itemsize
    found = np.empty(len(orders), np.int64)

    def price(start: int, stop: int) -> None:
        rows = slice(start * lanes, stop * lanes)
        done = aligned((chunks * size, lanes), table.dtype)
        _price(table, orders[rows], np.zeros((lanes, _STAGE), np.uint16), done, found[rows])

    spread(threads, -(-len(orders) // lanes), 16 * jobs * chunks, price)
    return found


@kernel
def _price(table: Array, orders: Orders, staged: Orders, done: Array, found: Ints) -> None:
    chunks, jobs, size = table.shape
    lanes, free = width(table), pointer(done, 0)
    for first in range(0, len(orders), lanes):
        count = min(lanes, len(orders) - first)
        zero = fill(load(free, 0), 0)
        for machine in range(chunks * size):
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
                    times = _transposed(
                        pointer(table, chunk * jobs * size), pointer(staged, position)
                    )
                    for k in range(len(times)):
                        slot = (chunk * len(times) + k) * lanes
                        finish = maximum(finish, load(free, slot)) + times[k]
                        store(free, slot, finish)
        for lane in range(count):
            found[first + lane] = free[(chunks * size - 1) * lanes + lane]


@operation
def _transposed(_: Any, chunk: Any, staged: Any) -> Any:
    """One vector per machine of a chunk, holding the time of each lane's job.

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
