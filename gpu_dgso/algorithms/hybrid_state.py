"""What `hybrid` carries from one iteration to the next, as plain arrays for a checkpoint."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gpu_dgso.algorithms.paper.swarm.glowworms import SwarmState
from gpu_dgso.backends.batches.ig import BEST, IgBatch, window_of
from gpu_dgso.backends.batches.subtrees import SUBTREE_STATE, SubtreeBatch
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.distances import diversity_of
from gpu_dgso.search.niches import Niches
from gpu_dgso.search.population import Population
from gpu_dgso.search.proof.cover import PART_STATE, Cover
from gpu_dgso.search.proof.cutoffs import CutoffSchedule
from gpu_dgso.search.proof.stages import Proof
from gpu_dgso.search.proof.tree import Tree
from gpu_dgso.support.arrays import Array, Floats, Ints, Orders, record_of

ISLAND = record_of("members", "niches", "done", "followed", "explored")
"""How many members and niches a swarm has, and its own `done` and `last_gains`."""
PER_MEMBER = "costs", "luciferin", "ranges", "neighbours", "orders", "states"
PER_NICHE = "niche_orders", "niche_costs", "niche_visits"


def _empty(dtype: Any, *shape: int) -> Callable[[], Array]:
    return lambda: np.empty((0, *shape), dtype)


@dataclass(frozen=True, eq=False)
class HybridState(SwarmState):
    """The arrays of a `Population`. Older checkpoints lack those that have a default."""

    orders: Orders
    states: Array
    done: Ints
    blend: Floats
    niche_orders: Orders = field(default_factory=_empty(np.uint16))
    niche_costs: Ints = field(default_factory=_empty(np.int64))
    niche_visits: Ints = field(default_factory=_empty(np.int64))
    last_gains: Ints = field(default_factory=lambda: np.zeros(2, np.int64))
    stages: Ints = field(default_factory=_empty(np.int64, 2))
    """This and the next five are the proof, and are empty before it begins."""
    subtree_moves: Orders = field(default_factory=_empty(np.uint16, 2, 0))
    subtree_states: Array = field(default_factory=_empty(SUBTREE_STATE))
    subtree_parts: Ints = field(default_factory=_empty(np.int64))
    part_paths: Orders = field(default_factory=_empty(np.uint16, 0))
    part_states: Array = field(default_factory=_empty(PART_STATE))

    subtours: Orders = field(default_factory=_empty(np.uint16, 0))
    makespan_bound: Ints = field(default_factory=lambda: np.array(-1))
    islands: Array = field(default_factory=_empty(ISLAND))
    """If the members and niches are those of several swarms in a row, a record for each."""

    @classmethod
    def of(cls, population: Population, swarm: SwarmState) -> "HybridState":
        """It takes over the population's arrays."""
        searches, niches = population.searches, population.niches
        return cls(
            population.costs.copy(),
            swarm.luciferin,
            swarm.ranges,
            searches.orders,
            searches.states,
            np.array(population.iteration),
            np.array(population.blend),
            niches.orders,
            niches.costs,
            niches.visits,
            population.last_gains,
            subtours=population.subtours,
            makespan_bound=np.array(population.makespan_bound),
            neighbours=swarm.neighbours,
        ).with_proof(population.proof)

    def population(self, problem: Problem) -> Population:
        """A copy to work on."""
        searches = IgBatch(self.states, self.orders, window_of(problem)).copy()
        remembered = self.niche_orders.reshape(-1, len(problem.shop.times))
        niches = Niches(remembered, self.niche_costs, self.niche_visits)
        blend, gains = float(self.blend), self.last_gains.copy()
        subtours = self.subtours.reshape(-1, len(problem.shop.times) + 1)
        so_far = subtours, int(self.done), int(self.makespan_bound)
        return Population(searches, self.proof(), blend, niches, gains, *so_far)

    def proof(self) -> Proof | None:
        """A copy of the proof, if one has begun."""
        if not len(self.stages):
            return None
        subtrees = SubtreeBatch(self.subtree_states, self.subtree_moves, self.subtree_parts)
        tree = Tree(subtrees, Cover(self.part_paths, self.part_states))
        return Proof(CutoffSchedule.of(self.stages), tree.copy())

    def with_proof(self, proof: Proof | None) -> "HybridState":
        """It takes over the proof's arrays."""
        if proof is None:
            return self
        subtrees, cover = proof.tree.subtrees, proof.tree.cover
        return replace(
            self,
            stages=proof.schedule.table(),
            subtree_moves=subtrees.moves,
            subtree_states=subtrees.states,
            subtree_parts=subtrees.parts,
            part_paths=cover.paths,
            part_states=cover.parts,
        )

    def filled(self) -> "HybridState":
        """With every array in its full shape, as after an iteration."""
        neighbours = np.resize(self.neighbours, len(self.costs))
        niches = self.niche_orders.reshape(-1, self.orders.shape[2])
        return replace(self, neighbours=neighbours, niche_orders=niches)

    def as_one_swarm(self, members: int) -> "HybridState":
        """The best so many members, which take turns if they are too few, and the best niches."""
        if len(self.costs) == members and len(self.islands) <= 1:
            return self
        whole, kept = self.filled(), np.resize(self.costs.argsort(kind="stable"), members)
        niches = self.niche_costs.argsort(kind="stable")[: 4 * tuning.MOST_NICHES]
        arrays = {name: getattr(whole, name)[kept] for name in PER_MEMBER}
        arrays |= {name: getattr(whole, name)[niches] for name in PER_NICHE}
        return replace(self, islands=self.islands[:0], **arrays)

    def measures(self) -> dict[str, float]:
        own = {"diversity": diversity_of(self.orders[:, BEST]), "niches": len(self.niche_costs)}
        return super().measures() | own
