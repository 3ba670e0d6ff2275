"""The paper's first baseline: classic continuous glowworm swarm optimisation on random keys."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gpu_dgso.algorithms.paper.swarm.glowworms import GlowwormParams, Glowworms, SwarmState
from gpu_dgso.algorithms.paper.swarm.keys import euclidean_neighbours
from gpu_dgso.algorithms.paper.swarm.neighbours import rank
from gpu_dgso.search.distances import diversity_of, sample_of
from gpu_dgso.search.params import one_of, real
from gpu_dgso.search.population import NOBODY, SORTING_COST, decode
from gpu_dgso.support.arrays import Floats, Ints, Orders


@dataclass(frozen=True)
class GsoParams(GlowwormParams):
    """The paper gives no step length; 0.03 is the classic one."""

    roulette: str = one_of("difference", "luciferin")
    step: float = real(0.03, 0)


@dataclass(frozen=True, eq=False)
class GsoState(SwarmState):
    """Glowworms whose positions are random keys."""

    keys: Floats

    def measures(self) -> dict[str, float]:
        return super().measures() | {"diversity": diversity_of(decode(sample_of(self.keys)))}


class Gso(Glowworms[GsoState]):
    """Ranges are shares of the unit cube's diagonal, or else nobody would have a neighbour."""

    params: GsoParams
    params_type, state_type = GsoParams, GsoState
    default_iterations = 50
    bytes_per_job = 32

    def start(self, rng: np.random.Generator) -> GsoState:
        context, count = self.context, self.context.population
        keys, costs = np.empty((count, context.jobs)), np.empty(count, np.int64)
        for batch in context.batches(context.population, SORTING_COST):
            keys[batch] = rng.random(keys[batch].shape)
            if context.initial is not None and batch.stop == context.population:
                keys[-1, context.initial] = np.sort(keys[-1])
            costs[batch] = context.evaluate(decode(keys[batch]))
            context.check()
        return GsoState(costs, *self.first_light(), keys)

    def step(self, swarm: GsoState, rng: np.random.Generator) -> GsoState:
        context = self.context
        luciferin = self.update_luciferin(swarm)  # eq. 6
        ranking, brighter = rank(luciferin)
        reach = swarm.ranges[ranking] * math.sqrt(context.jobs)
        tiles = euclidean_neighbours(swarm.keys, ranking, brighter, reach, context.threads)  # eq. 7
        choice = self.select_neighbour((tiles, ranking), luciferin, rng)  # eq. 8
        keys, costs = self._move(swarm, choice.leaders)  # eq. 9
        ranges = self.update_range(swarm, choice.counts)  # eq. 10
        return GsoState(costs, luciferin, ranges, keys, neighbours=choice.counts)

    def admit(self, swarm: GsoState, orders: Orders, costs: Ints) -> GsoState:
        new = replace(swarm, keys=swarm.keys.copy(), costs=swarm.costs.copy())
        worst = swarm.costs.argmax()
        new.keys[worst, orders[0]], new.costs[worst] = np.sort(swarm.keys[worst]), costs[0]
        return new

    def _move(self, swarm: GsoState, leaders: Ints) -> tuple[Floats, Ints]:
        keys, costs = np.empty_like(swarm.keys), swarm.costs.copy()
        for batch in self.context.batches(len(keys), SORTING_COST):
            keys[batch] = swarm.keys[batch]
            moving = batch.start + np.flatnonzero(leaders[batch] != NOBODY)
            way = swarm.keys[leaders[moving]] - swarm.keys[moving]
            length = np.sqrt((way * way).sum(axis=1, keepdims=True))
            keys[moving] += self.params.step * way / np.where(length > 0, length, 1)
            costs[moving] = self.context.evaluate(decode(keys[moving]))
            self.context.check()
        return keys, costs
