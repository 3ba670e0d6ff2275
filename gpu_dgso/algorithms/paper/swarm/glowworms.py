"""What the three glowworm algorithms share: the paper's parameters, and its equations 6 to 10."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from gpu_dgso.algorithms.paper.swarm.neighbours import Choice, neighbour_query, spin_roulette
from gpu_dgso.search.algorithm import Algorithm, State
from gpu_dgso.search.distances import PAPER_C
from gpu_dgso.search.params import Params, one_of, real
from gpu_dgso.support.arrays import Bits, Floats, Ints, Orders


@dataclass(frozen=True)
class GlowwormParams(Params):
    """Named after the paper's symbols."""

    rho: float = real(0.4, 0, 1)  # Luciferin's decay,
    gamma: float = real(0.6, 0)  # and its gain.
    beta: float = real(0.08, 0)  # How fast a decision range changes.
    l0: float = real(5.0, 0)  # The first luciferin.
    r_s: float = real(0.5, 0)  # The first and largest decision range.
    n_t: float = real(5.0, 0)  # The neighbours that a glowworm wants.
    roulette: str = one_of("luciferin", "difference")  # What a neighbour's chance goes by.
    range_cap: str = one_of("r_s", "current")  # "current" is equation 10 as printed.


@dataclass(frozen=True, eq=False)
class SwarmState(State):
    """Each glowworm's luciferin and decision range."""

    luciferin: Floats
    ranges: Floats


Neighbours = tuple[Iterable[tuple[int, Bits]], Ints]
"""Tiles of flags, as `Backend.neighbours` gives them, and the ranking that they go by."""
G = TypeVar("G", bound=SwarmState)


class Glowworms(Algorithm[G]):
    """The steps of glowworm swarm optimisation that do not depend on how glowworms move."""

    params: GlowwormParams

    def first_light(self) -> tuple[Floats, Floats]:
        """The luciferin and ranges at the start."""
        count = self.context.population
        return np.full(count, self.params.l0), np.full(count, self.params.r_s)

    def update_luciferin(self, swarm: SwarmState) -> Floats:
        """Equation 6, with the objective J = lower bound / cost, which lies in (0, 1]."""
        fitness, params = max(self.context.lower_bound, 1) / np.maximum(swarm.costs, 1), self.params
        return np.maximum(0.0, (1 - params.rho) * swarm.luciferin + params.gamma * fitness)

    def find_neighbours(self, orders: Orders, luciferin: Floats, swarm: SwarmState) -> Neighbours:
        """Equations 7 and 11, on the backend."""
        c = getattr(self.params, "c", PAPER_C)
        query = neighbour_query(luciferin, swarm.ranges, self.context.jobs, c)
        return self.context.backend.neighbours(orders, query), query.ranking

    def select_neighbour(
        self, found: Neighbours, luciferin: Floats, rng: np.random.Generator
    ) -> Choice:
        """Equation 8."""
        context, by_difference = self.context, self.params.roulette == "difference"
        return spin_roulette(*found, luciferin, by_difference, rng, context.threads, context.check)

    def update_range(self, swarm: SwarmState, neighbours: Ints) -> Floats:
        """Equation 10: a range grows while there are fewer neighbours than wanted."""
        params, ranges = self.params, swarm.ranges
        cap = ranges if params.range_cap == "current" else params.r_s
        return np.minimum(cap, np.maximum(0.0, ranges + params.beta * (params.n_t - neighbours)))
