"""How `hybrid`'s glowworms follow one another: where their scouts start, and how they lean."""

import numpy as np

from gpu_dgso.search.operators.partition import Zones
from gpu_dgso.search.population import NOBODY
from gpu_dgso.support.arrays import Array, Floats, Ints

# The chance that a scout starts from its leader's order, if that is better than its own.
_ADOPTION = 0.7
# How strongly a scout leans, in standard deviations of the times.
_PULL = (0.2, 0.8)
# A leader gives way to the best of this many others, if that is better.
_RIVALS = 2


def pick_models(leaders: Ints, makespans: Ints, budgets: Floats, rng: np.random.Generator) -> Ints:
    """Two rows of glowworms to lean towards: each one's leader or a better rival, and any other.

    They are drawn by their budgets, since one that hardly gets to search has little to offer.
    """
    odds, own = budgets.cumsum(), np.arange(len(leaders))
    drawn = odds.searchsorted(rng.random((2 + _RIVALS, len(leaders))) * odds[-1])
    drawn[1] = np.where(leaders == NOBODY, drawn[1], leaders)
    drawn[1] = drawn[1 + makespans[drawn[1:]].argmin(axis=0), own]
    return np.asarray(drawn[1::-1])


def pick_starts(leaders: Ints, makespans: Ints, zones: Zones, rng: np.random.Generator) -> Ints:
    """The glowworm from whose order each scout starts."""
    if zones.several:
        return np.full(len(leaders), makespans.argmin())
    adopting = (rng.random(len(leaders)) < _ADOPTION) & (makespans[leaders] < makespans)
    return np.where(adopting, leaders, np.arange(len(leaders)))


def leans(places: Array, spread: float, rng: np.random.Generator) -> Array:
    """Prices that draw each job to the mean of its places in two models × scouts × jobs."""
    _, count, jobs = places.shape
    pulls = rng.uniform(*_PULL, (count, 1)) * (spread / 2 / jobs)
    prices = np.add(*places, dtype=np.float32) - (jobs - 1)
    prices *= pulls.astype(np.float32)
    return np.asarray(prices)
