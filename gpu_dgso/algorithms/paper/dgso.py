"""Zhang and Yu's (2016) discrete glowworm swarm optimisation. Equation numbers are the paper's."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import starmap
from typing import NamedTuple

import numpy as np

from gpu_dgso.algorithms.paper.starts import random_population, with_member
from gpu_dgso.algorithms.paper.swarm.glowworms import GlowwormParams, Glowworms, SwarmState
from gpu_dgso.algorithms.paper.swarm.moves import Moves, draw_moves
from gpu_dgso.algorithms.paper.swarm.mutation import widest_gaps
from gpu_dgso.backends.batches.offspring import Offspring
from gpu_dgso.search.distances import PAPER_C, diversity_of
from gpu_dgso.search.params import real, whole
from gpu_dgso.support.arrays import Ints, Orders

_NO_SWAPS = np.empty((0, 3), np.int64)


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

    def measures(self) -> dict[str, float]:
        return super().measures() | {"diversity": diversity_of(self.orders)}


class Trials(NamedTuple):
    """The first three fields of an `Offspring`."""

    written: int
    write: Callable[[Orders], None]
    swaps: Ints


class Dgso(Glowworms[DgsoState]):
    """The paper's algorithm."""

    params: DgsoParams
    params_type, state_type = DgsoParams, DgsoState
    later_kernels = ("distances", "crossover")
    default_iterations = 50
    has_own_crossover = has_own_mutation = True
    """Without one, its trials are left for a subclass to write."""

    def start(self, rng: np.random.Generator) -> DgsoState:
        orders, costs = random_population(self.context, rng, with_neh=True)
        return DgsoState(costs, *self.first_light(), orders)

    def step(self, swarm: DgsoState, rng: np.random.Generator) -> DgsoState:
        luciferin = self.update_luciferin(swarm)  # eq. 6
        neighbours = self.find_neighbours(swarm.orders, luciferin, swarm)  # eq. 7
        # What needs no leader is done while a GPU looks.
        new = replace(swarm, orders=swarm.orders.copy(), costs=swarm.costs.copy())
        gaps = widest_gaps(
            new.orders[: len(new.orders) * self.has_own_mutation], self.context.threads
        )
        choice = self.select_neighbour(neighbours, luciferin, rng)  # eq. 8
        self._move(swarm.orders, gaps, choice.leaders, new, rng)  # eq. 13
        ranges = self.update_range(swarm, choice.counts)  # eq. 10
        return DgsoState(new.costs, luciferin, ranges, new.orders, neighbours=choice.counts)

    def admit(self, swarm: DgsoState, orders: Orders, costs: Ints) -> DgsoState:
        return replace(swarm, **with_member(swarm.orders, swarm.costs, orders[0], costs[0]))

    def trials(
        self, orders: Orders, gaps: Ints, moves: Moves, rng: np.random.Generator
    ) -> Iterator[tuple[Moves, Trials]]:
        """Both children of each couple and every mutant of the others, in batches."""
        context = self.context
        for own in moves.parts(context.backend.offspring_at_once):
            write = partial(own.cross, orders, context.threads)
            swaps = own.mutate(gaps, context.jobs) if self.has_own_mutation else _NO_SWAPS
            yield own, Trials(2 * len(own.couples), write, swaps)

    def _move(
        self, orders: Orders, gaps: Ints, leaders: Ints, new: DgsoState, rng: np.random.Generator
    ) -> None:
        context, params = self.context, self.params

        def offspring(moves: Moves, trials: Trials) -> Offspring:
            def select(costs: Ints, copy_of: Callable[[int], Orders]) -> tuple[Ints, Ints]:
                context.count(costs, copy_of)
                return moves.keep_better(costs, new.costs)

            return Offspring(*trials, select)

        cut_jobs = context.jobs * self.has_own_crossover
        drawn = (
            draw_moves(batch, leaders, cut_jobs, params.p_c, params.swaps, rng)
            for batch in context.batches(context.population, 2 * params.swaps + 1)
        )
        parts = (part for moves in drawn for part in self.trials(orders, gaps, moves, rng))
        context.backend.improve(orders, starmap(offspring, parts), new.orders)
