"""The swarm's memory: the best order of each region that it has searched."""

from dataclasses import dataclass

import numpy as np

from gpu_dgso.search import tuning
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.distances import distances_between
from gpu_dgso.support.arrays import Ints, Orders


@dataclass(frozen=True, eq=False)
class Niches:
    """Orders that lie apart, from the best to the worst, and how often each has been searched."""

    orders: Orders
    costs: Ints
    visits: Ints

    @classmethod
    def none(cls, jobs: int) -> "Niches":
        """The memory at the start."""
        return cls(np.empty((0, jobs), np.uint16), np.empty(0, np.int64), np.empty(0, np.int64))

    def with_orders(
        self, context: SearchContext, orders: Orders, costs: Ints, radius: float, depth: float
    ) -> "Niches":
        """Clearing: an order within `radius` of a better one joins its niche.

        A niche keeps its visits, so a search that falls back into an exhausted one cannot renew it.
        One that costs over `depth` more than the best is forgotten.
        """
        most = max(2, min(tuning.MOST_NICHES, tuning.MOST_NICHE_JOBS // context.jobs))
        fresh = costs.argsort(kind="stable")[:most]
        # New orders go first among equals, so that a niche can cross a plateau.
        costs = np.append(costs[fresh], self.costs)
        ranking = costs.argsort(kind="stable")[: np.count_nonzero(costs - costs.min() <= depth)]
        orders, costs = np.vstack([orders[fresh], self.orders])[ranking], costs[ranking]
        visits = np.append(np.ones_like(fresh), self.visits)[ranking]
        joined = (distances_between(orders, context.backend) <= radius).argmax(axis=1)
        np.maximum.at(visits, joined, visits.copy())
        kept = np.flatnonzero(joined == np.arange(len(joined)))[:most]
        return Niches(orders[kept], costs[kept], visits[kept])

    def pick(
        self, count: int, temperature: float, rng: np.random.Generator
    ) -> tuple[Ints, "Niches"]:
        """A niche for each of so many glowworms, and the niches with those visits counted.

        A niche's weight in the roulette falls with its cost and with its visits. Groups spin in
        turn, so that a large swarm does not crowd into one niche.
        """
        picks, visits = np.empty(count, np.int64), self.visits.copy()
        shares = np.exp((self.costs[0] - self.costs) / temperature)
        for group in np.array_split(picks, min(count, tuning.PICKING_GROUPS)):
            sums = (shares * (shares / visits) ** tuning.SELECTION_PRESSURE).cumsum()
            group[:] = sums.searchsorted(rng.random(len(group)) * sums[-1])
            visits += np.bincount(group, minlength=len(visits))
        return picks, Niches(self.orders, self.costs, visits)
