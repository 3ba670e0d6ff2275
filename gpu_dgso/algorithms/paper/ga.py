"""The paper's second baseline. It lists no settings, so this is a textbook genetic algorithm."""

from dataclasses import dataclass

import numpy as np

from gpu_dgso.algorithms.paper.starts import random_population
from gpu_dgso.algorithms.paper.swarm.mutation import shifted
from gpu_dgso.search.algorithm import Algorithm, State
from gpu_dgso.search.crossover import distinct_pairs, order_crossover, random_cuts
from gpu_dgso.search.params import Params, real, switch, whole
from gpu_dgso.support.arrays import Orders

# Shifting is plain NumPy, and several times slower than pricing.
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
class Generation(State):
    """The orders of one generation."""

    orders: Orders


class Ga(Algorithm[Generation]):
    """Tournament selection, order crossover, shift mutation and elitism."""

    params: GaParams
    params_type, state_type = GaParams, Generation
    default_iterations = 50

    def start(self, rng: np.random.Generator) -> Generation:
        orders, makespans = random_population(self.run, rng, self.params.neh_start)
        return Generation(makespans, orders)

    def step(self, old: Generation, rng: np.random.Generator) -> Generation:
        run, ranking = self.run, np.argsort(old.makespans, kind="stable")
        orders, makespans = old.orders[ranking], old.makespans[ranking]
        elite = min(self.params.elite, run.population - 1)
        for batch in run.batches(run.population - elite, _BREEDING_COST):
            children = self._breed(old, batch.stop - batch.start, rng)
            orders[elite:][batch], makespans[elite:][batch] = children, run.price(children)
            run.check()
        return Generation(makespans, orders)

    def _breed(self, old: Generation, count: int, rng: np.random.Generator) -> Orders:
        run, params = self.run, self.params
        rivals = rng.integers(run.population, size=(count, 2, params.tournament))
        winners = old.makespans[rivals].argmin(axis=2, keepdims=True)
        parents = np.take_along_axis(rivals, winners, axis=2).reshape(count, 2)
        cuts = random_cuts(rng, count, run.jobs)
        cuts[rng.random(count) >= params.p_c] = 0, run.jobs  # a copy of the first parent
        children = np.empty((count, run.jobs), np.uint16)
        order_crossover(old.orders, parents, cuts, children, run.threads)
        mutants = np.flatnonzero(rng.random(count) < params.p_m)
        children[mutants] = shifted(children[mutants], distinct_pairs(rng, len(mutants), run.jobs))
        return children
