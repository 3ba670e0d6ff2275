"""How `hybrid`'s glowworms follow one another: where their searches start, and how they lean."""

import numpy as np

from gpu_dgso.search.operators.partition import Partition
from gpu_dgso.search.population import NOBODY
from gpu_dgso.support.arrays import Array, Floats, Ints

# The chance that a search starts from its leader's order, if that is better than its own.
_ADOPTION = 0.7
# How strongly a search leans, in standard deviations of the times.
_PULL = (0.2, 0.8)
# A leader gives way to the best of this many others, if that is better.
_RIVALS = 2


def pick_guiding_orders(
    leaders: Ints, costs: Ints, budgets: Floats, rng: np.random.Generator
) -> Ints:
    """Two rows of glowworms to lean towards: each one's leader or a better rival, and any other.

    They are drawn by their budgets, since one that hardly gets to search has little to offer.
    """
    odds, own = budgets.cumsum(), np.arange(len(leaders))
    drawn = odds.searchsorted(rng.random((2 + _RIVALS, len(leaders))) * odds[-1])
    drawn[1] = np.where(leaders == NOBODY, drawn[1], leaders)
    drawn[1] = drawn[1 + costs[drawn[1:]].argmin(axis=0), own]
    return np.asarray(drawn[1::-1])


def pick_starts(leaders: Ints, costs: Ints, partition: Partition, rng: np.random.Generator) -> Ints:
    """The glowworm from whose order each search starts."""
    if partition.several:
        return np.full(len(leaders), costs.argmin())
    adopting = (rng.random(len(leaders)) < _ADOPTION) & (costs[leaders] < costs)
    return np.where(adopting, leaders, np.arange(len(leaders)))


def position_bias(places: Array, spread: float, rng: np.random.Generator) -> Array:
    """Biases that draw each job to the mean of its places in two models × searches × jobs."""
    _, count, jobs = places.shape
    pulls = rng.uniform(*_PULL, (count, 1)) * (spread / 2 / jobs)
    job_bias = np.add(*places, dtype=np.float32) - (jobs - 1)
    job_bias *= pulls.astype(np.float32)
    return np.asarray(job_bias)
