"""The paper's first baseline: classic continuous glowworm swarm optimisation on random keys."""

import math
from dataclasses import dataclass

import numpy as np

from gpu_dgso.algorithms.paper.swarm.glowworms import Glow, GlowwormParams, Glowworms
from gpu_dgso.algorithms.paper.swarm.keys import euclidean_neighbours
from gpu_dgso.algorithms.paper.swarm.neighbours import rank
from gpu_dgso.search.params import one_of, real
from gpu_dgso.search.population import NOBODY, SORTING_COST, decode
from gpu_dgso.support.arrays import Floats, Ints


@dataclass(frozen=True)
class GsoParams(GlowwormParams):
    """The paper gives no step length; 0.03 is the classic one."""

    roulette: str = one_of("difference", "luciferin")
    step: float = real(0.03, 0)


@dataclass(frozen=True, eq=False)
class KeySwarm(Glow):
    """Glowworms whose positions are random keys."""

    keys: Floats


class Gso(Glowworms[KeySwarm]):
    """Ranges are shares of the unit cube's diagonal, or else nobody would have a neighbour."""

    params: GsoParams
    params_type, state_type = GsoParams, KeySwarm
    default_iterations = 50
    bytes_per_job = 32

    def start(self, rng: np.random.Generator) -> KeySwarm:
        run = self.run
        keys, makespans = np.empty((run.population, run.jobs)), np.empty(run.population, np.int64)
        for batch in run.batches(run.population, SORTING_COST):
            keys[batch] = rng.random(keys[batch].shape)
            if run.initial is not None and batch.stop == run.population:
                keys[-1, run.initial] = np.sort(keys[-1])
            makespans[batch] = run.price(decode(keys[batch]))
            run.check()
        return KeySwarm(makespans, *self.first_glow(), keys)

    def step(self, swarm: KeySwarm, rng: np.random.Generator) -> KeySwarm:
        run = self.run
        luciferin = self.shine(swarm.luciferin, swarm.makespans)  # eq. 6
        ranking, brighter = rank(luciferin)
        reach = swarm.ranges[ranking] * math.sqrt(run.jobs)
        tiles = euclidean_neighbours(swarm.keys, ranking, brighter, reach, run.threads)  # eq. 7
        choice = self.spin(tiles, ranking, luciferin, rng)  # eq. 8
        keys, makespans = self._move(swarm, choice.leaders)  # eq. 9
        ranges = self.adjust(swarm.ranges, choice.counts)  # eq. 10
        return KeySwarm(makespans, luciferin, ranges, keys, neighbours=choice.counts)

    def _move(self, swarm: KeySwarm, leaders: Ints) -> tuple[Floats, Ints]:
        keys, makespans = np.empty_like(swarm.keys), swarm.makespans.copy()
        for batch in self.run.batches(len(keys), SORTING_COST):
            keys[batch] = swarm.keys[batch]
            moving = batch.start + np.flatnonzero(leaders[batch] != NOBODY)
            way = swarm.keys[leaders[moving]] - swarm.keys[moving]
            length = np.sqrt((way * way).sum(axis=1, keepdims=True))
            keys[moving] += self.params.step * way / np.where(length > 0, length, 1)
            makespans[moving] = self.run.price(decode(keys[moving]))
            self.run.check()
        return keys, makespans
