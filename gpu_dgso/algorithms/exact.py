"""Branch and bound until the best order is proved, from a short `hybrid` search."""

import math

import numpy as np

from gpu_dgso.algorithms.hybrid import Hybrid
from gpu_dgso.algorithms.paper.swarm.glowworms import SwarmState
from gpu_dgso.search.population import Population


class Exact(Hybrid):
    """Iterations 1, 4, 9 and so on search, and all the others prove.

    The later searches take ever less of the time. They serve an instance that is too large to
    prove, and one whose tree is small only once its optimum is known. If a shop is too large for
    any proof to begin, every iteration searches.
    """

    proves = True

    def iterate(
        self, population: Population, swarm: SwarmState, rng: np.random.Generator
    ) -> SwarmState:
        if (searches := math.isqrt(population.iteration)) ** 2 == population.iteration:
            return self.search(population, swarm, rng, counted=searches)
        if self.prove(population, self.allocator.whole_proof_budget(population.iteration)):
            return swarm
        return self.search(population, swarm, rng)
