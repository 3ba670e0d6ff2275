"""Random keys: positions in the unit cube that sort into job orders."""

from collections.abc import Iterator

import numpy as np

from gpu_dgso.backends.protocol import row_tiles
from gpu_dgso.native.jit import kernel
from gpu_dgso.native.memory import pointer
from gpu_dgso.native.threads import spread
from gpu_dgso.support.arrays import Bits, Floats, Ints

_KEYS_PER_TILE = 2**26


def euclidean_neighbours(
    keys: Floats, ranking: Ints, brighter: Ints, reach: Floats, threads: int
) -> Iterator[tuple[int, Bits]]:
    """Tiles of flags as `Backend.neighbours` gives them; `reach` is in the order of `ranking`."""
    count, jobs = keys.shape
    across = np.empty((jobs, count))
    for first, stop in row_tiles(count, _KEYS_PER_TILE // jobs, 1):
        across[:, first:stop] = keys[ranking[first:stop]].T
        yield first, _tile(across, first, stop, brighter, reach, threads)


def _tile(
    across: Floats, first: int, stop: int, brighter: Ints, reach: Floats, threads: int
) -> Bits:
    flags = np.zeros((stop - first, -(-stop // 32)), np.uint32)

    def compare(start: int, end: int) -> None:
        _flag(across, first + start, brighter, reach, np.empty(stop), flags[start:end])

    spread(threads, len(flags), stop * len(across) / 4, compare)
    return flags


@kernel
def _flag(
    across: Floats, first: int, brighter: Ints, reach: Floats, squares: Floats, flags: Bits
) -> None:
    jobs, count = across.shape
    sums = pointer(squares, 0)
    for row in range(len(flags)):
        rank = first + row
        for other in range(brighter[rank]):
            sums[other] = 0.0
        for job in range(jobs):
            keys, own = pointer(across, job * count), across[job, rank]
            for other in range(brighter[rank]):
                sums[other] += (keys[other] - own) * (keys[other] - own)
        for other in range(brighter[rank]):
            if sums[other] < reach[rank] * reach[rank]:
                flags[row, other >> 5] |= 1 << (other & 31)
