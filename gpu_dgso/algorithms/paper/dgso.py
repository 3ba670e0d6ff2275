"""Zhang and Yu's (2016) discrete glowworm swarm optimisation. Equation numbers are the paper's."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gpu_dgso.algorithms.paper.starts import random_population
from gpu_dgso.algorithms.paper.swarm.glowworms import Glow, GlowwormParams, Glowworms
from gpu_dgso.algorithms.paper.swarm.moves import Moves, draw_moves
from gpu_dgso.algorithms.paper.swarm.mutation import widest_gaps
from gpu_dgso.algorithms.paper.swarm.neighbours import PAPER_C
from gpu_dgso.backends.batches.offspring import Trials
from gpu_dgso.search.params import real, whole
from gpu_dgso.support.arrays import Ints, Orders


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
    later_kernels = ("distances", "crossover")
    default_iterations = 50

    def start(self, rng: np.random.Generator) -> Swarm:
        orders, makespans = random_population(self.run, rng, with_neh=True)
        return Swarm(makespans, *self.first_glow(), orders)

    def step(self, swarm: Swarm, rng: np.random.Generator) -> Swarm:
        luciferin = self.shine(swarm.luciferin, swarm.makespans)  # eq. 6
        tiles, ranking = self.look(swarm.orders, luciferin, swarm.ranges, self.params.c)  # eq. 7
        # What needs no leader is done while a GPU looks.
        new = replace(swarm, orders=swarm.orders.copy(), makespans=swarm.makespans.copy())
        gaps = widest_gaps(new.orders, self.run.threads)
        choice = self.spin(tiles, ranking, luciferin, rng)  # eq. 8
        self._move(swarm.orders, gaps, choice.leaders, new, rng)  # eq. 13
        ranges = self.adjust(swarm.ranges, choice.counts)  # eq. 10
        return Swarm(new.makespans, luciferin, ranges, new.orders, neighbours=choice.counts)

    def _move(
        self, orders: Orders, gaps: Ints, leaders: Ints, new: Swarm, rng: np.random.Generator
    ) -> None:
        run, params = self.run, self.params

        def trials(moves: Moves) -> Trials:
            def judge(prices: Ints, copy_of: Callable[[int], Orders]) -> tuple[Ints, Ints]:
                run.count(prices, copy_of)
                return moves.keep_better(prices, new.makespans)

            write = partial(moves.cross, orders, run.threads)
            return Trials(2 * len(moves.couples), write, moves.mutate(gaps, run.jobs), judge)

        drawn = (
            draw_moves(batch, leaders, run.jobs, params.p_c, params.swaps, rng)
            for batch in run.batches(run.population, 2 * params.swaps + 1)
        )
        parts = (part for moves in drawn for part in moves.parts(run.backend.trials_at_once))
        run.backend.improve(orders, map(trials, parts), new.orders)
