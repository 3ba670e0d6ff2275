"""The runs that searches are sent to make."""

import numpy as np

from gpu_dgso.backends.batches.beam import (
    BEAM_RUN,
    BeamBatch,
    Guides,
)
from gpu_dgso.search.context import Solution
from gpu_dgso.search.guides.bidirectional import COEFFICIENTS, GuideMaker, blended
from gpu_dgso.search.operators.beam_runs import LEAST_WIDTH, size_for, width_for
from gpu_dgso.support.arrays import Array, Floats, Ints

BLENDS = (0.5, 0.0, 1.0, 0.25, 0.75)
"""The paths guides that a survey tries."""

# Standard deviations of a guide's coefficients and of its blend.
_NOISE, _BLEND_NOISE = 0.17, 0.15
# The most guides that an iteration's searches share, and the jobs that those may have in all.
_GUIDES, _GUIDE_JOBS = 64, 2**16
# The share of the runs that are as long as they can be, and of that length that the rest exceed.
_WHOLE_SHARE, _SHORTEST = 0.15, 0.2


def plan_whole_beams(
    maker: GuideMaker,
    around: Solution,
    guides: list[float | str],
    work: Floats,
    memory: int,
    rng: np.random.Generator,
) -> BeamBatch:
    """One run for each entry of `work`, over all the jobs if that is enough for them.

    The first runs take `guides`: blends of the paths guide, and then names of the others. Any
    further ones take variations of the blends.
    """
    count, jobs = len(work), len(around.order)
    blends = [guide for guide in guides if not isinstance(guide, str)]
    runs, sizes = np.zeros(count, BEAM_RUN), size_for(jobs, LEAST_WIDTH, work)
    runs["size"], runs["start"] = sizes, rng.integers(jobs - sizes + 1)
    runs["width"], runs["guide"], runs["gain"] = width_for(sizes, work), range(count), 1
    runs["by_share"][len(blends) : len(guides)] = 1
    tables = [maker.paths(blended(np.array(blends)), jobs)]
    tables += [maker.shares(guide) for guide in guides if isinstance(guide, str)]
    if count > len(guides):
        tables.append(maker.paths(_varied(np.resize(blends, count - len(guides)), rng), jobs))
    joined, orders = (
        Guides(*map(np.concatenate, zip(*tables, strict=True))),
        np.tile(around.order, (count, 1)),
    )
    return BeamBatch.starting_at(orders, around.cost, runs[:, None], joined, memory)


def plan_beams(
    maker: GuideMaker,
    runs: Array,
    jobs: int,
    largest: Floats,
    partition: Ints,
    blend: float,
    rng: np.random.Generator,
) -> Guides:
    """Give searches their runs: each at most `largest` in work, and within a (start, stop) part.

    Widening one guide soon stops paying, because its errors stay the same. So runs draw on many
    variations, which err differently.
    """
    count, work = len(runs), largest[:, None]
    first, stop = partition.T[..., None]
    longest = np.minimum(size_for(jobs, LEAST_WIDTH, work), stop - first)
    variations = max(4, min(4 * count, _GUIDES, _GUIDE_JOBS // jobs))
    sizes, starts, guides = rng.random((3, *runs.shape[:2]))
    shares = np.minimum(1, _SHORTEST + sizes * ((1 - _SHORTEST) / (1 - _WHOLE_SHARE)))
    runs["size"] = np.ceil(shares * longest)
    runs["start"] = first + starts * (stop + 1 - first - runs["size"])
    runs["width"], runs["guide"] = width_for(longest, work), guides * variations
    runs["gain"] = 1
    return maker.paths(_varied(np.full(variations, blend), rng), int(longest.max()))


def _varied(blends: Floats, rng: np.random.Generator) -> Floats:
    rows = blended((blends + _BLEND_NOISE * rng.standard_normal(len(blends))).clip(0, 1))
    return rows + _NOISE * rng.standard_normal((len(blends), len(COEFFICIENTS)))
