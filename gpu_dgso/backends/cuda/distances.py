"""Launching `distances.cu`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gpu_dgso.backends.cuda import sources
from gpu_dgso.backends.cuda.sources import Source
from gpu_dgso.backends.protocol import Sight, row_tiles
from gpu_dgso.support.arrays import Bits, Floats, Orders

if TYPE_CHECKING:
    from gpu_dgso.backends.cuda.device import Device

DISTANCES = Source("distances")

_TILE_ROWS, _TILE_COLUMNS, _TILE_BLOCK = 64, 128, (32, 8)
# These bound a launch's memory, and its time to tens of milliseconds by estimate on a T4.
FLAGS_PER_LAUNCH = 2**27
POSITIONS_PER_LAUNCH = 2**36


def distances(gpu: "Device", orders: Orders, factor: float, divisor: int) -> Floats:
    """See `Backend`."""
    count, jobs = orders.shape
    found, population = np.empty((count, count)), gpu.upload("orders", orders)
    for first, stop in row_tiles(count, sources.SCRATCH_BYTES // 8, _TILE_ROWS):
        tile = gpu.buffer("scratch", (stop - first, count), np.float64)
        gpu.launch(
            DISTANCES,
            "distances",
            _tile_grid(stop - first, count),
            _TILE_BLOCK,
            population,
            *np.array([count, jobs, first, stop], np.int32),
            *np.array([factor, divisor], np.float64),
            tile,
        )
        gpu.download(tile, found[first:stop])
    return found


def neighbours(gpu: "Device", orders: Orders, sight: Sight) -> Iterator[tuple[int, Bits]]:
    """See `Backend`."""
    count, jobs = orders.shape
    inputs = (
        gpu.upload("orders", orders),
        gpu.upload("ranking", sight.ranking.astype(np.int32)),
        gpu.upload("brighter", sight.brighter.astype(np.int32)),
        gpu.upload("limits", sight.limits.astype(np.uint32)),
    )
    pairs = min(FLAGS_PER_LAUNCH, POSITIONS_PER_LAUNCH // jobs)
    for first, stop in row_tiles(count, pairs, _TILE_ROWS):
        flags = np.empty((stop - first, -(-stop // 32)), np.uint32)
        tile = gpu.buffer("flags", flags.shape, np.uint32)
        sizes = np.array([jobs, first, stop], np.int32)
        grid = _tile_grid(stop - first, stop)
        gpu.launch(DISTANCES, "neighbours", grid, _TILE_BLOCK, *inputs, *sizes, tile)
        gpu.download(tile, flags)
        yield first, flags


def _tile_grid(rows: int, columns: int) -> tuple[int, int]:
    return -(-columns // _TILE_COLUMNS), -(-rows // _TILE_ROWS)
