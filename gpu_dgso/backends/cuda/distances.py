"""Launching `distances.cu`, one tile of rows at a time."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_dgso.backends.cuda import sources
from gpu_dgso.backends.cuda.sources import Source
from gpu_dgso.backends.protocol import NeighbourQuery, row_tiles
from gpu_dgso.support.arrays import Bits, Floats

if TYPE_CHECKING:
    from gpu_dgso.backends.cuda.stream import Stream

DISTANCES = Source("population/distances")

_TILE_ROWS, _TILE_COLUMNS, _TILE_BLOCK = 64, 128, (32, 8)
# A launch compares so many positions: by estimate, from 0.2 ms to some tens on a T4.
LEAST_POSITIONS, MOST_POSITIONS = 2**28, 2**36


def tiles(shape: tuple[int, ...], bits: int, streams: int) -> list[tuple[int, int]]:
    """Rows to launch together, given the `bits` of each result. The largest tiles come first."""
    count, jobs = shape
    # With two for each stream, the host can use one tile while the next is computed.
    wanted = max(LEAST_POSITIONS // jobs, count**2 // (2 * streams))
    pairs = min(wanted, MOST_POSITIONS // jobs, 8 * sources.PINNED_BYTES // bits)
    return list(row_tiles(count, pairs, _TILE_ROWS))[::-1]


def distances(
    stream: "Stream", orders: Any, first: int, stop: int, factor: float, divisor: int
) -> Floats:
    """Queue some rows of `Backend.distances`."""
    count, jobs = orders.shape
    tile = stream.buffer("scratch", (stop - first, count), np.float64)
    sizes, grid = np.array([count, jobs, first, stop], np.int32), _tile_grid(stop - first, count)
    scale = np.array([factor, divisor], np.float64)
    stream.launch(DISTANCES, "distances", grid, _TILE_BLOCK, orders, *sizes, *scale, tile)
    return stream.download("tile", tile)


def send_query(stream: "Stream", query: NeighbourQuery) -> list[Any]:
    """The arrays that the kernel takes after the orders."""
    rows = stream.host("query", (3, len(query.ranking)), np.int32)
    rows[0], rows[1], rows[2] = query.ranking, query.brighter, query.limits
    return list(stream.send("query", rows))


def neighbours(stream: "Stream", inputs: list[Any], first: int, stop: int) -> Bits:
    """Queue one tile of `Backend.neighbours`, given the orders and the query."""
    tile = stream.buffer("scratch", (stop - first, -(-stop // 32)), np.uint32)
    sizes = np.array([inputs[0].shape[1], first, stop], np.int32)
    grid = _tile_grid(stop - first, stop)
    stream.launch(DISTANCES, "neighbours", grid, _TILE_BLOCK, *inputs, *sizes, tile)
    return stream.download("tile", tile)


def _tile_grid(rows: int, columns: int) -> tuple[int, int]:
    return -(-columns // _TILE_COLUMNS), -(-rows // _TILE_ROWS)
