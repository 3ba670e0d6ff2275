"""Each machine on its own, as if all the others had room for any number of jobs.

This is the relaxation behind most bounds. It holds under every rule, since rules only delay jobs.
"""

from typing import NamedTuple

import numpy as np

from gpu_dgso.problem.shop import SKIPPED, Shop
from gpu_dgso.support.arrays import Array, Ints


class Queues(NamedTuple):
    """Jobs × machines. Only the entries that a job visits have a meaning."""

    visited: Array
    heads: Ints
    """The earliest start of the `work`. It may be negative, as the first job has no changeover."""
    work: Ints
    """The time, the set-up and the shortest changeover that can come before them."""
    tails: Ints
    """The job's time on the later machines."""

    @classmethod
    def of(cls, shop: Shop) -> "Queues":
        """The queues at all the machines of a shop."""
        times, ends = shop.times, shop.times.cumsum(axis=1)
        visited, setups = shop.marked_times != SKIPPED, 0 if shop.setups is None else shop.setups
        changeovers, arrivals = _least_changeovers(shop), shop.releases[:, None] + ends - times
        heads = np.maximum(0, arrivals - setups) - changeovers
        return cls(visited, heads, (times + setups + changeovers) * visited, ends[:, -1:] - ends)


def by_ratio(work: Ints, weights: Ints) -> Ints:
    """Smith's (1956) order, which gives one machine its least weighted sum of completions."""
    keys: Array = np.where(weights, work / np.maximum(weights, 1), np.inf)
    if int(work.max(initial=0)) * int(weights.max(initial=0)) >= 2**51:
        # Floats could now take two different ratios for equal.
        pairs = zip(work.tolist(), weights.tolist(), strict=True)
        keys = np.array([(w << 128) // weight if weight else 2**192 for w, weight in pairs], object)
    return keys.argsort(kind="stable")


def _least_changeovers(shop: Shop) -> Ints | int:
    # With skips, a machine may get its first job at any time.
    if (matrices := shop.changeovers) is None or shop.skips or len(shop.times) < 2:
        return 0
    sizes = np.bincount(shop.families, minlength=matrices.shape[1])
    can_precede = sizes[:, None] > np.eye(len(sizes), dtype=bool)
    least: Ints = matrices.min(axis=1, where=can_precede, initial=2**62)
    return least[:, shop.families].T
