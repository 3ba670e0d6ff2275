"""Footrule distances between orders, in square tiles with one other order per lane.

Two permutations of the same jobs have Σ|a - b| = 2 Σ max(a, b) - n (n - 1), which takes two
instructions per vector where the absolute difference takes four.
"""

from collections.abc import Iterator

import numpy as np

from gpu_dgso.backends.protocol import NeighbourQuery, row_tiles
from gpu_dgso.native.jit import helper, kernel
from gpu_dgso.native.lanes import bits, fill, maximum, view
from gpu_dgso.native.memory import load_many, pointer, prefetch, read_shared, repeat, store
from gpu_dgso.native.scalars import Pointer, Vector
from gpu_dgso.native.threads import spread
from gpu_dgso.native.vectors import VECTOR_BYTES, aligned
from gpu_dgso.support.arrays import Array, Bits, Floats, Ints, Orders

# Orders along each side of a tile: two registers of 32-bit words, each word holding two positions.
_SIDE = VECTOR_BYTES // 2
# Words per order that are compared in one chunk, so that both sides stay in the L1 cache.
_CHUNK = 64
# Positions compared between two looks at the clock, per thread: about 20 ms.
_POSITIONS_PER_TILE = 2**30
_MAX_PAIRS_PER_TILE = 2**25


def distances(orders: Orders, factor: float, divisor: int, threads: int) -> Floats:
    """`factor * footrule / divisor` for each pair of rows."""
    count, jobs = orders.shape
    packed = _packed(orders, np.arange(count), threads)
    found = np.empty((count, count))

    def measure(start: int, stop: int) -> None:
        sums = aligned((_SIDE, _SIDE), np.uint32)
        _fill_matrix(packed, jobs, start, stop, factor, divisor, sums, np.empty(sums.shape), found)

    spread(threads, len(packed), _SIDE * count * (1 + jobs / 128), measure)
    return found


def neighbours(orders: Orders, query: NeighbourQuery, threads: int) -> Iterator[tuple[int, Bits]]:
    """Tiles of packed flags, as `Backend.neighbours` describes."""
    count, jobs = orders.shape
    packed = _packed(orders, query.ranking, threads)
    pairs = min(_MAX_PAIRS_PER_TILE, threads * _POSITIONS_PER_TILE // jobs)
    for first, stop in row_tiles(count, pairs, _SIDE * threads):
        yield first, _tile_of_flags(packed, jobs, query, first, stop, threads)


def _tile_of_flags(
    packed: Array, jobs: int, query: NeighbourQuery, first: int, stop: int, threads: int
) -> Bits:
    flags = np.zeros((stop - first, -(-stop // 32)), np.uint32)

    def compare(start: int, end: int) -> None:
        rows = flags[start * _SIDE : end * _SIDE]
        sums = aligned((_SIDE, _SIDE), np.uint32)
        _flag(packed, jobs, first + start * _SIDE, query.brighter, query.limits, sums, rows)

    spread(threads, -(-len(flags) // _SIDE), _SIDE * (first + stop) * jobs / 128, compare)
    return flags


def _packed(orders: Orders, ranking: Ints, threads: int) -> Array:
    """Blocks × words × `_SIDE`: the ranked orders side by side, two positions to a word."""
    count, jobs = orders.shape
    packed = aligned((-(-count // _SIDE), -(-jobs // 2), _SIDE), np.uint32)

    def pack(start: int, stop: int) -> None:
        _pack(orders, ranking[start * _SIDE : stop * _SIDE], packed[start:stop])

    spread(threads, len(packed), _SIDE * jobs / 2, pack)
    return packed


@kernel
def _pack(orders: Orders, ranking: Ints, packed: Array) -> None:
    jobs, words = orders.shape[1], packed.shape[1]
    for rank in range(len(ranking)):
        source = pointer(orders, ranking[rank] * jobs)
        target = pointer(packed, rank // _SIDE * words * _SIDE + rank % _SIDE)
        for word in range(jobs // 2):
            target[word * _SIDE] = source[2 * word] | source[2 * word + 1] << 16
        if jobs % 2:
            target[jobs // 2 * _SIDE] = source[jobs - 1]


@kernel
def _fill_matrix(
    packed: Array,
    jobs: int,
    start: int,
    stop: int,
    factor: float,
    divisor: int,
    sums: Array,
    values: Floats,
    found: Floats,
) -> None:
    count, block = len(found), packed.shape[1] * _SIDE
    footrules, tile = pointer(sums, 0), pointer(values, 0)
    for down in range(start, stop):
        for across in range(down + 1):
            _tile(pointer(packed, down * block), pointer(packed, across * block), jobs, footrules)
            for cell in range(_SIDE * _SIDE):
                tile[cell] = factor * np.int32(footrules[cell]) / divisor
            rows, columns = min(_SIDE, count - down * _SIDE), min(_SIDE, count - across * _SIDE)
            for row in range(rows):
                below = pointer(found, (down * _SIDE + row) * count + across * _SIDE)
                for column in range(columns):
                    below[column] = tile[row * _SIDE + column]
            for column in range(columns):
                above = pointer(found, (across * _SIDE + column) * count + down * _SIDE)
                for row in range(rows):
                    # An ordinary read would become gather instructions, which many x86s run slowly.
                    above[row] = read_shared(tile, row * _SIDE + column)


@kernel
def _flag(
    packed: Array, jobs: int, first: int, brighter: Ints, limits: Ints, sums: Array, flags: Bits
) -> None:
    block, footrules = packed.shape[1] * _SIDE, pointer(sums, 0)
    for top in range(0, len(flags), _SIDE):
        rows = min(_SIDE, len(flags) - top)
        own = pointer(packed, (first + top) // _SIDE * block)
        for left in range(0, brighter[first + top + rows - 1], _SIDE):
            _tile(own, pointer(packed, left // _SIDE * block), jobs, footrules)
            for row in range(rows):
                rank = first + top + row
                near = bits(load_many(footrules, row * _SIDE, _SIDE) < limits[rank])
                visible = max(0, min(_SIDE, brighter[rank] - left))
                flags[top + row, left // 32] |= (near & ((1 << visible) - 1)) << left % 32


@helper
def _tile(rows: Pointer, columns: Pointer, jobs: int, sums: Pointer) -> None:
    """The footrule of every order in one block against every order in another."""
    words = (jobs + 1) // 2
    chunk = min(_CHUNK, 0xFFFF // jobs)  # No 16-bit sum can wrap within one chunk.
    offset = fill(load_many(sums, 0, _SIDE), -jobs * (jobs - 1))
    for row in range(_SIDE):
        store(sums, row * _SIDE, offset)
    for start in range(0, words, chunk):
        for row in range(0, _SIDE, 4):
            # A large population comes from main memory, so fetch the next chunk bit by bit.
            for cell in range(row * chunk, (row + 4) * chunk, 16):
                prefetch(columns, (start + chunk) * _SIDE + cell)
            first = second = third = fourth = view(fill(offset, 0), np.uint16)
            for word in range(start, min(start + chunk, words)):
                others = view(load_many(columns, word * _SIDE, _SIDE), np.uint16)
                own = pointer(rows, word * _SIDE + row)
                first += maximum(others, repeat(others, own, 0))
                second += maximum(others, repeat(others, own, 1))
                third += maximum(others, repeat(others, own, 2))
                fourth += maximum(others, repeat(others, own, 3))
            _add_twice(sums, row, first)
            _add_twice(sums, row + 1, second)
            _add_twice(sums, row + 2, third)
            _add_twice(sums, row + 3, fourth)


@helper
def _add_twice(sums: Pointer, row: int, halves: Vector) -> None:
    words = view(halves, np.uint32)
    both = (words & 0xFFFF) + (words >> 16)
    store(sums, row * _SIDE, load_many(sums, row * _SIDE, _SIDE) + both + both)
