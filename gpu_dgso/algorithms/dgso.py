"""Zhang and Yu's (2016) discrete glowworm swarm optimisation. Equation numbers are the paper's."""

from dataclasses import dataclass

import numpy as np

from gpu_dgso.algorithms.glowworms import Glow, GlowwormParams, Glowworms
from gpu_dgso.algorithms.params import real, whole
from gpu_dgso.algorithms.starts import random_population
from gpu_dgso.support.arrays import Ints, Orders
from gpu_dgso.swarm.moves import draw_moves
from gpu_dgso.swarm.neighbours import PAPER_C


@dataclass(frozen=True)
class DgsoParams(GlowwormParams):
    """The paper's defaults."""

    p_c: float = real(0.75, 0, 1)
    c: float = real(PAPER_C, 1e-9)
    swaps: int = whole(2, 1, 100)


@dataclass(frozen=True, eq=False)
class Swarm(Glow):
    """Glowworms whose positions are job orders."""

    orders: Orders


class Dgso(Glowworms[Swarm]):
    """The paper's algorithm."""

    params: DgsoParams
    params_type, state_type = DgsoParams, Swarm
    default_iterations = 50

    def start(self, rng: np.random.Generator) -> Swarm:
        orders, makespans = random_population(self.run, rng, with_neh=True)
        return Swarm(makespans, *self.first_glow(), orders)

    def step(self, swarm: Swarm, rng: np.random.Generator) -> Swarm:
        luciferin = self.shine(swarm.luciferin, swarm.makespans)  # eq. 6
        choice = self.look_around(swarm.orders, luciferin, swarm.ranges, self.params.c, rng)
        orders, makespans = self._move(swarm, choice.leaders, rng)  # eq. 13
        ranges = self.adjust(swarm.ranges, choice.counts)  # eq. 10
        return Swarm(makespans, luciferin, ranges, orders, neighbours=choice.counts)

    def _move(self, swarm: Swarm, leaders: Ints, rng: np.random.Generator) -> tuple[Orders, Ints]:
        run, params = self.run, self.params
        orders, makespans = swarm.orders.copy(), swarm.makespans.copy()
        for batch in run.batches(run.population, 2 * params.swaps + 1):
            moves = draw_moves(batch, leaders, run.jobs, params.p_c, params.swaps, rng)
            trials = moves.trials(swarm.orders, run.threads)
            moves.keep_better(trials, run.price(trials), orders, makespans)
            run.check()
        return orders, makespans
