"""Whole populations of orders."""

from dataclasses import dataclass, field

import numpy as np

from gpu_dgso.backends.batches.ig import BEST, IgBatch
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.context import Solution
from gpu_dgso.search.niches import Niches
from gpu_dgso.search.proof.stages import Proof
from gpu_dgso.support.arrays import Floats, Ints, Orders

NOBODY = -1
"""The leader of a member that follows none."""
SORTING_COST = 64
"""Sorting one row of keys takes about as long as evaluating this many orders."""


def decode(keys: Floats) -> Orders:
    """The jobs of each row by ascending key, and by number where keys are equal."""
    orders, rising = np.argsort(keys, axis=1).astype(np.uint16), np.sort(keys, axis=1)
    # Only rows with ties need the stable sort, which is several times slower.
    tied = (rising[:, 1:] == rising[:, :-1]).any(axis=1)
    orders[tied] = np.argsort(keys[tied], axis=1, kind="stable")
    return orders


@dataclass(eq=False)
class Population:
    """What operators work on in one iteration. A member's position is its search's best order."""

    searches: IgBatch
    proof: Proof | None
    blend: float
    """The blend of the paths guide that suits the instance."""
    niches: Niches
    last_gains: Ints
    """The iterations in which following, and exploring, last found a better order."""
    subtours: Orders
    """For each round of a tour's proof: successors, whose cycles later rounds must leave."""
    iteration: int = 0
    makespan_bound: int = -1
    """Once ties are being broken: no order of the best cost is shorter. `proof` is then of that."""
    leaders: Ints = field(init=False)
    """The member that each one follows, or `NOBODY`."""

    @property
    def orders(self) -> Orders:
        """A view of the members' positions."""
        return self.searches.orders[:, BEST]

    @property
    def costs(self) -> Ints:
        """A view of their costs."""
        return self.searches.states["best"]

    def add(self, problem: Problem, orders: Orders, costs: Ints) -> None:
        """Take in new members, before the first iteration."""
        orders, costs = np.vstack([self.orders, orders]), np.append(self.costs, costs)
        self.searches = IgBatch.starting_at(problem, orders, costs)

    def add_best(self, problem: Problem, best: Solution | None) -> None:
        """The same for one order, if it is better than all members."""
        if best and not (self.costs <= best.cost).any():
            self.add(problem, best.order[None], np.array([best.cost]))

    def keep_best(self, count: int) -> None:
        """Keep so many members with different orders, which take turns if they are too few."""
        distinct = {self.orders[n].tobytes(): n for n in self.costs.argsort(kind="stable")}
        self.searches = self.searches[np.resize(list(distinct.values()), count)]

    def best_members(self, count: int) -> Ints:
        """From the best on."""
        return self.costs.argsort(kind="stable")[:count]

    def admit(self, others: IgBatch) -> None:
        """Let the best order of some other searches replace the worst member's, if it is better."""
        best = others.states["best"].argmin(axis=0, keepdims=True)
        worst = self.costs.argmax(axis=0, keepdims=True)
        if others.states["best"][best] < self.costs[worst]:
            self.searches.restart(worst, others.orders[best, BEST], others.states["best"][best])

    def pick_guiding_orders(self, odds: Floats, rng: np.random.Generator) -> Ints:
        """Two rows of members: each one's leader or a better rival, and any other, by `odds`."""
        sums, own = odds.cumsum(), np.arange(len(odds))
        drawn = sums.searchsorted(rng.random((2 + tuning.RIVALS, len(odds))) * sums[-1])
        drawn[1] = np.where(self.leaders == NOBODY, drawn[1], self.leaders)
        drawn[1] = drawn[1 + self.costs[drawn[1:]].argmin(axis=0), own]
        return np.asarray(drawn[1::-1])
