"""Fetching the times of a different job for each lane."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from gpu_dgso.native.jit import inlined
from gpu_dgso.native.memory import pointer
from gpu_dgso.native.scalars import operation
from gpu_dgso.native.vectors import VECTOR_BYTES, Lanes, aligned, indices
from gpu_dgso.support.arrays import Array, Orders

# Processors shuffle fastest within 16 bytes, so that is how much of a job's times is read at once.
_CHUNK_BYTES = 16
# Positions staged per lane. No power of two, which would put all lanes in a few cache sets.
STAGE = 224


def chunked(words: Array, dtype: Any) -> Array:
    """A table with a row per job, as chunks × jobs × words."""
    jobs, size = len(words), _CHUNK_BYTES // np.dtype(dtype).itemsize
    chunks = -(-words.shape[1] // size)
    padded = np.zeros((jobs, chunks * size), dtype)
    padded[:, : words.shape[1]] = words
    table = aligned((chunks, jobs, size), dtype)
    table[:] = padded.reshape(jobs, chunks, size).transpose(1, 0, 2)
    return table


@inlined
def stage(orders: Orders, first: int, count: int, start: int, staged: Orders) -> int:
    """Stage `count` orders from position `start` on, and return how many positions that took."""
    jobs = orders.shape[1]
    positions = min(STAGE, jobs - start)
    for lane in range(count):
        source = pointer(orders, (first + lane) * jobs + start)
        target = pointer(staged, lane * STAGE)
        for position in range(positions):
            target[position] = 2 * source[position]
    return positions


@operation
def transposed(_: Any, chunk: Any, staged: Any) -> Any:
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
            job = builder.load(builder.gep(args[1], [ir.IntType(64)(lane * STAGE)]))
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
