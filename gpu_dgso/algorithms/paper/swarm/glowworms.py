"""What the three glowworm algorithms share: the paper's parameters, and its steps for the light."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from gpu_dgso.algorithms.paper.swarm.luciferin import update_luciferin, update_ranges
from gpu_dgso.algorithms.paper.swarm.neighbours import Choice, neighbour_query, spin_roulette
from gpu_dgso.search.algorithm import Algorithm, State
from gpu_dgso.search.params import Params, one_of, real
from gpu_dgso.support.arrays import Bits, Floats, Ints, Orders


@dataclass(frozen=True)
class GlowwormParams(Params):
    """Named after the paper's symbols; docs/algorithms.md describes them."""

    rho: float = real(0.4, 0, 1)
    gamma: float = real(0.6, 0)
    beta: float = real(0.08, 0)
    l0: float = real(5.0, 0)
    r_s: float = real(0.5, 0)
    n_t: float = real(5.0, 0)
    roulette: str = one_of("luciferin", "difference")
    range_cap: str = one_of("r_s", "current")


@dataclass(frozen=True, eq=False)
class SwarmState(State):
    """Each glowworm's luciferin and range of sight."""

    luciferin: Floats
    ranges: Floats


G = TypeVar("G", bound=SwarmState)


class Glowworms(Algorithm[G]):
    """The steps of glowworm swarm optimisation that do not depend on how glowworms move."""

    params: GlowwormParams

    def first_light(self) -> tuple[Floats, Floats]:
        """The luciferin and ranges at the start."""
        count = self.context.population
        return np.full(count, self.params.l0), np.full(count, self.params.r_s)

    def update_luciferin(self, luciferin: Floats, costs: Ints) -> Floats:
        """Equation 6."""
        params = self.params
        return update_luciferin(
            luciferin, costs, self.context.lower_bound, params.rho, params.gamma
        )

    def find_neighbours(
        self, orders: Orders, luciferin: Floats, ranges: Floats, c: float
    ) -> tuple[Iterable[tuple[int, Bits]], Ints]:
        """Equations 7 and 11, on the backend: tiles of neighbours, and their ranking."""
        query = neighbour_query(luciferin, ranges, self.context.jobs, c)
        return self.context.backend.neighbours(orders, query), query.ranking

    def select_neighbour(
        self,
        tiles: Iterable[tuple[int, Bits]],
        ranking: Ints,
        luciferin: Floats,
        rng: np.random.Generator,
    ) -> Choice:
        """Equation 8."""
        context, by_difference = self.context, self.params.roulette == "difference"
        return spin_roulette(
            tiles, ranking, luciferin, by_difference, rng, context.threads, context.check
        )

    def update_range(self, ranges: Floats, neighbours: Ints) -> Floats:
        """Equation 10."""
        params = self.params
        cap = ranges if params.range_cap == "current" else params.r_s
        return update_ranges(ranges, neighbours, params.beta, params.n_t, cap)
