"""Zhang and Yu's (2016) discrete glowworm swarm optimisation. Equation numbers are the paper's."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gpu_dgso.algorithms.paper.starts import random_population, with_member
from gpu_dgso.algorithms.paper.swarm.glowworms import GlowwormParams, Glowworms, SwarmState
from gpu_dgso.algorithms.paper.swarm.moves import Moves, draw_moves
from gpu_dgso.algorithms.paper.swarm.mutation import widest_gaps
from gpu_dgso.backends.batches.offspring import Offspring
from gpu_dgso.search.distances import PAPER_C
from gpu_dgso.search.params import real, whole
from gpu_dgso.support.arrays import Ints, Orders


@dataclass(frozen=True)
class DgsoParams(GlowwormParams):
    """The paper's defaults."""

    p_c: float = real(0.75, 0, 1)  # The probability of crossover.
    c: float = real(PAPER_C, 1e-9)  # The scale of distances.
    swaps: int = whole(2, 1, 100)  # A mutation's tries for each of two jobs.


@dataclass(frozen=True, eq=False)
class DgsoState(SwarmState):
    """Glowworms whose positions are job orders."""

    orders: Orders


class Dgso(Glowworms[DgsoState]):
    """The paper's algorithm."""

    params: DgsoParams
    params_type, state_type = DgsoParams, DgsoState
    later_kernels = ("distances", "crossover")
    default_iterations = 50

    def start(self, rng: np.random.Generator) -> DgsoState:
        orders, costs = random_population(self.context, rng, with_neh=True)
        return DgsoState(costs, *self.first_light(), orders)

    def step(self, swarm: DgsoState, rng: np.random.Generator) -> DgsoState:
        luciferin = self.update_luciferin(swarm)  # eq. 6
        neighbours = self.find_neighbours(swarm.orders, luciferin, swarm)  # eq. 7
        # What needs no leader is done while a GPU looks.
        new = replace(swarm, orders=swarm.orders.copy(), costs=swarm.costs.copy())
        gaps = widest_gaps(new.orders, self.context.threads)
        choice = self.select_neighbour(neighbours, luciferin, rng)  # eq. 8
        self._move(swarm.orders, gaps, choice.leaders, new, rng)  # eq. 13
        ranges = self.update_range(swarm, choice.counts)  # eq. 10
        return DgsoState(new.costs, luciferin, ranges, new.orders, neighbours=choice.counts)

    def admit(self, swarm: DgsoState, orders: Orders, costs: Ints) -> DgsoState:
        return replace(swarm, **with_member(swarm.orders, swarm.costs, orders[0], costs[0]))

    def _move(
        self, orders: Orders, gaps: Ints, leaders: Ints, new: DgsoState, rng: np.random.Generator
    ) -> None:
        context, params = self.context, self.params

        def offspring(moves: Moves) -> Offspring:
            def select(costs: Ints, copy_of: Callable[[int], Orders]) -> tuple[Ints, Ints]:
                context.count(costs, copy_of)
                return moves.keep_better(costs, new.costs)

            write = partial(moves.cross, orders, context.threads)
            swaps = moves.mutate(gaps, context.jobs)
            return Offspring(2 * len(moves.couples), write, swaps, select)

        drawn = (
            draw_moves(batch, leaders, context.jobs, params.p_c, params.swaps, rng)
            for batch in context.batches(context.population, 2 * params.swaps + 1)
        )
        parts = (part for moves in drawn for part in moves.parts(context.backend.offspring_at_once))
        context.backend.improve(orders, map(offspring, parts), new.orders)
