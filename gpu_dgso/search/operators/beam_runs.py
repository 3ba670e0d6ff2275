"""Sizing and running bidirectional beams, for `beam` and `hybrid`."""

import numpy as np

from gpu_dgso.backends.batches.beam import (
    BEAM_RUN,
    LEVEL_NODES,
    NODE_JOBS,
    BeamBatch,
    Guides,
    widest,
    work_per_node,
)
from gpu_dgso.search.context import SearchContext, Solution
from gpu_dgso.search.guides.bidirectional import GuideMaker, blended, varied
from gpu_dgso.search.tuning import BEAMS_AT_ONCE, BLENDS, LEAST_WIDTH
from gpu_dgso.support.arrays import Floats, Ints

GUIDES: dict[str, list[float | str]] = {
    "all": [*BLENDS, "gap", "idle"],
    "paths": [*BLENDS],
    "idle": ["idle"],
    "gap": ["gap"],
}
"""Blends of the paths guide, and then the names of other guides."""


def width_for(sizes: Ints, work: Floats | float) -> Ints:
    """The widths at which runs are about so much work, in whole vectors."""
    widths = np.minimum(work / work_per_node(sizes) - LEVEL_NODES, 2**30)
    return np.array(LEAST_WIDTH * np.maximum(1, np.rint(widths / LEAST_WIDTH)), np.int64)


def size_for(jobs: int, work: Floats | float) -> Ints:
    """The longest segments, up to all the jobs, whose narrowest runs are at most so much work."""
    half = NODE_JOBS + 0.5
    sizes = np.sqrt(half**2 + 2 * (work + 1) / (LEAST_WIDTH + LEVEL_NODES)) - half
    return np.array(np.clip(sizes, min(jobs, 2), jobs), np.int64)


def affordable(context: SearchContext, count: int, share: float) -> Floats:
    """The work that each of some searches can do in a share of the time left."""
    if not context.timed:
        return np.full(count, np.inf)
    return context.backend.speeds(BeamBatch, count) * (share * max(0.0, context.seconds_left()))


def plan_whole_beams(
    maker: GuideMaker,
    around: Solution,
    guides: list[float | str],
    work: Floats,
    memory_mb: int,
    rng: np.random.Generator,
) -> BeamBatch:
    """One run for each entry of `work`, over all the jobs if that is enough for them.

    The first runs take `guides`, and any further ones take variations of its blends.
    """
    count, jobs = len(work), len(around.order)
    blends = [guide for guide in guides if not isinstance(guide, str)]
    runs, sizes = np.zeros(count, BEAM_RUN), size_for(jobs, work)
    runs["size"], runs["start"] = sizes, rng.integers(jobs - sizes + 1)
    runs["width"], runs["guide"], runs["gain"] = width_for(sizes, work), range(count), 1
    runs["by_share"][len(blends) : len(guides)] = 1
    tables = [maker.paths(blended(np.array(blends)), jobs)]
    tables += [maker.shares(guide) for guide in guides if isinstance(guide, str)]
    if count > len(guides):
        tables.append(maker.paths(varied(np.resize(blends, count - len(guides)), rng), jobs))
    joined = Guides(*map(np.concatenate, zip(*tables, strict=True)))
    orders = np.tile(around.order, (count, 1))
    return BeamBatch.starting_at(orders, around.cost, runs[:, None], joined, memory_mb * 2**20)


def run_beams(context: SearchContext, beams: BeamBatch) -> None:
    """Advance a batch in place. Its orders and proofs are taken in even on a stop."""
    # The limit must not depend on the backend, which makes as many runs at once as then fit.
    memory, widths = beams.memory // min(len(beams), BEAMS_AT_ONCE), beams.runs["width"]
    longest, _ = beams.largest_run()
    widths[:] = np.minimum(widths, widest(longest, context.times.shape[1], memory))
    try:
        context.backend.advance(beams, context.check)
    finally:
        context.update_incumbent(beams.orders, beams.states["cost"])
        context.evaluations += len(beams)
        if not context.certifies:
            context.lower_bound = max(context.lower_bound, int(beams.states["bound"].max()))
