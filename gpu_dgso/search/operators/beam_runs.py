"""Sending searches to the backend, for `beam` and `hybrid`."""

import numpy as np

from gpu_dgso.backends.batches.beam import (
    LEVEL_NODES,
    NODE_JOBS,
    BeamBatch,
    widest,
    work_per_node,
)
from gpu_dgso.search.context import SearchContext
from gpu_dgso.support.arrays import Floats, Ints

LEAST_WIDTH = 16
"""A narrower run would leave vector lanes empty, and take about as long."""


def width_for(sizes: Ints, work: Floats) -> Ints:
    """The widths at which runs are about so much work, in whole vectors."""
    widths = np.minimum(work / work_per_node(sizes) - LEVEL_NODES, 2**30)
    return np.array(LEAST_WIDTH * np.maximum(1, np.rint(widths / LEAST_WIDTH)), np.int64)


def size_for(jobs: int, width: int, work: Floats | float) -> Ints:
    """The longest segments, up to all the jobs, whose runs are at most so much work."""
    half = NODE_JOBS + 0.5
    sizes = np.sqrt(half**2 + 2 * (work + 1) / (width + LEVEL_NODES)) - half
    return np.array(np.clip(sizes, min(jobs, 2), jobs), np.int64)


def run_beam(context: SearchContext, beams: BeamBatch) -> None:
    """Advance `beams` in place. Their orders and proofs are taken in even on a stop."""
    memory, widths = beams.memory, beams.runs["width"]
    # The limit must not depend on the backend, which runs as many runs at once as then fit.
    space = memory // min(len(beams.orders), 4)
    longest = int(beams.runs["size"].max())
    widths[:] = np.minimum(widths, widest(longest, context.times.shape[1], space))
    try:
        context.backend.advance(beams, context.check)
    finally:
        context.update_incumbent(beams.orders, beams.states["cost"])
        context.evaluations += len(beams.orders)
        context.lower_bound = max(context.lower_bound, int(beams.states["bound"].max()))
