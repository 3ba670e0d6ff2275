"""Beam search on the CPU, by the rules in `backends.batches.beam`."""

from itertools import accumulate, pairwise

import numpy as np

from gpu_dgso.backends.batches.beam import SIZE, WIDTH, BeamBatch, Guides, RoundedTimes, node_bytes
from gpu_dgso.backends.cpu.plain.beam.layout import (
    EDGES,
    FRAME_ROWS,
    HALT,
    JOB_TIMES,
    LANES,
    Workspace,
)
from gpu_dgso.backends.cpu.plain.beam.runs import run_beams
from gpu_dgso.native.threads import Check, in_background, watch
from gpu_dgso.native.vectors import aligned
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Array, Ints


def search(
    shop: RoundedTimes, beams: BeamBatch, guides: Guides, threads: int, memory: int, check: Check
) -> float:
    """Run the searches while this thread calls `check`, and return the seconds that all worked.

    Each thread runs runs of its own, and not a share of one wider run, so it needs no locks.
    """
    machines, signals = shop.times.shape[1], np.zeros(2, np.int64)
    size, width = (int(beams.runs[..., field].max()) for field in (SIZE, WIDTH))
    if not run_beams.overloads:  # type: ignore[attr-defined]
        # A first call may compile, and only on this thread can Ctrl-C cut that short.
        run_beams(shop, beams, guides, _workspace(1, 1, 1, np.ones(2, np.int64)))

    def work() -> float:
        start = compilation.clock()
        run_beams(shop, beams, guides, _workspace(size, machines, width, signals))
        return compilation.clock() - start

    count = min(threads, len(beams.orders), max(1, memory // (width * node_bytes(size, machines))))
    crew = [in_background(work) for _ in range(count)]
    try:
        return sum(watch(thread, check) for thread in crew)
    finally:
        signals[HALT] = 1
        for thread in crew:
            thread.exception()


def _workspace(size: int, machines: int, width: int, signals: Ints) -> Workspace:
    """Scratch space for runs of up to this size and width."""
    nodes = (width + LANES) * (EDGES + 4 * machines + size // 32 + 1)
    cells, children = 2 * (size * machines + LANES), 3 * width + 10 * LANES
    floats = {
        "parents": nodes,
        "children": nodes,
        "jobs": (size + LANES) * (JOB_TIMES + machines),
        "times": cells,
        "factors": cells,
        "loads": machines,
        "job_scores": size + LANES,
        "frame": (FRAME_ROWS * machines + 6) * LANES,
    }
    ints = {
        "waiting": size + 2,
        "keys": children,
        "picks": children,
        "spare": 9 * width + 10 * LANES,
        "links": size * width + LANES,
    }
    return Workspace(
        **_carved(floats, np.float32),
        **_carved(ints, np.int32),
        sides=np.empty(size, np.int64),
        edges=np.empty(3 * machines, np.int64),
        trial=np.empty(size, np.uint16),
        signals=signals,
    )


def _carved(lengths: dict[str, int], dtype: type) -> dict[str, Array]:
    """Aligned arrays from one allocation, which holds the GIL for less time than many."""
    starts = [0, *accumulate(-(-length // LANES) * LANES for length in lengths.values())]
    whole = aligned((starts[-1],), dtype)
    return {name: whole[slice(*span)] for name, span in zip(lengths, pairwise(starts), strict=True)}
