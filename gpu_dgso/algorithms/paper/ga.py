"""The paper's second baseline. It lists no settings, so this is a textbook genetic algorithm."""

from dataclasses import dataclass, replace

import numpy as np

from gpu_dgso.algorithms.paper.starts import random_population, with_member
from gpu_dgso.algorithms.paper.swarm.mutation import shifted
from gpu_dgso.search.algorithm import Algorithm, State
from gpu_dgso.search.crossover import distinct_pairs, order_crossover, random_cuts
from gpu_dgso.search.distances import diversity_of
from gpu_dgso.search.params import Params, real, switch, whole
from gpu_dgso.support.arrays import Ints, Orders

# Shifting is plain NumPy, and several times slower than evaluating.
_BREEDING_COST = 8


@dataclass(frozen=True)
class GaParams(Params):
    """Crossover and mutation probabilities, tournament size, and orders that survive unchanged."""

    p_c: float = real(0.9, 0, 1)
    p_m: float = real(0.3, 0, 1)
    tournament: int = whole(2, 1, 100)
    elite: int = whole(1, 0)
    neh_start: bool = switch(False)


@dataclass(frozen=True, eq=False)
class GaState(State):
    """The orders of one generation."""

    orders: Orders

    def measures(self) -> dict[str, float]:
        return super().measures() | {"diversity": diversity_of(self.orders)}


class Ga(Algorithm[GaState]):
    """Tournament selection, order crossover, shift mutation and elitism."""

    params: GaParams
    params_type, state_type = GaParams, GaState
    default_iterations = 50

    def start(self, rng: np.random.Generator) -> GaState:
        orders, costs = random_population(self.context, rng, self.params.neh_start)
        return GaState(costs, orders)

    def step(self, old: GaState, rng: np.random.Generator) -> GaState:
        context, ranking = self.context, np.argsort(old.costs, kind="stable")
        orders, costs = old.orders[ranking], old.costs[ranking]
        elite = min(self.params.elite, context.population - 1)
        for batch in context.batches(context.population - elite, _BREEDING_COST):
            children = self._breed(old, batch.stop - batch.start, rng)
            orders[elite:][batch], costs[elite:][batch] = children, context.evaluate(children)
            context.check()
        return GaState(costs, orders)

    def admit(self, old: GaState, orders: Orders, costs: Ints) -> GaState:
        return replace(old, **with_member(old.orders, old.costs, orders[0], costs[0]))

    def _breed(self, old: GaState, count: int, rng: np.random.Generator) -> Orders:
        context, params = self.context, self.params
        rivals = rng.integers(context.population, size=(count, 2, params.tournament))
        winners = old.costs[rivals].argmin(axis=2, keepdims=True)
        parents = np.take_along_axis(rivals, winners, axis=2).reshape(count, 2)
        cuts = random_cuts(rng, count, context.jobs)
        cuts[rng.random(count) >= params.p_c] = 0, context.jobs  # a copy of the first parent
        children = np.empty((count, context.jobs), np.uint16)
        order_crossover(old.orders, parents, cuts, children, context.threads)
        mutants = np.flatnonzero(rng.random(count) < params.p_m)
        pairs = distinct_pairs(rng, len(mutants), context.jobs)
        children[mutants] = shifted(children[mutants], pairs)
        return children
