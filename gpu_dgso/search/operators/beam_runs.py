"""Sending scouts to the backend, for `beam` and `hybrid`."""

import numpy as np

from gpu_dgso.backends.batches.beam import (
    LEVEL_NODES,
    MAKESPAN,
    NODE_JOBS,
    PROVED,
    SIZE,
    WIDTH,
    Guides,
    Scouts,
    widest,
    work_per_node,
)
from gpu_dgso.search.context import Run
from gpu_dgso.support.arrays import Floats, Ints

LEAST_WIDTH = 16
"""A narrower pass would leave vector lanes empty, and take about as long."""


def pass_work(size: int, width: int) -> int:
    """The work of a pass that runs to its end."""
    return work_per_node(size) * (width + LEVEL_NODES)


def width_for(sizes: Ints, work: Floats) -> Ints:
    """The widths at which passes are about so much work, in whole vectors."""
    widths = np.minimum(work / work_per_node(sizes) - LEVEL_NODES, 2**30)
    return np.array(LEAST_WIDTH * np.maximum(1, np.rint(widths / LEAST_WIDTH)), np.int64)


def size_for(jobs: int, width: int, work: Floats | float) -> Ints:
    """The longest stretches, up to all the jobs, whose passes are at most so much work."""
    half = NODE_JOBS + 0.5
    sizes = np.sqrt(half**2 + 2 * (work + 1) / (width + LEVEL_NODES)) - half
    return np.array(np.clip(sizes, min(jobs, 2), jobs), np.int64)


def send(run: Run, scouts: Scouts, guides: Guides, memory_mb: int) -> None:
    """Advance `scouts` in place. Their orders and proofs are taken in even on a stop."""
    memory, widths = memory_mb * 2**20, scouts.passes[..., WIDTH]
    # The limit must not depend on the backend, which runs as many passes at once as then fit.
    room = memory // min(len(scouts.orders), 4)
    longest = int(scouts.passes[..., SIZE].max())
    widths[:] = np.minimum(widths, widest(longest, run.times.shape[1], room))
    try:
        run.backend.search(scouts, guides, memory, run.check)
    finally:
        run.offer(scouts.orders, scouts.marks[:, MAKESPAN])
        run.evaluations += len(scouts.orders)
        run.lower_bound = max(run.lower_bound, int(scouts.marks[:, PROVED].max()))
