"""Iterated greedy (Ruiz and Stützle 2007) on the insertion kernels."""

import math
from dataclasses import dataclass

import numpy as np

from gpu_dgso.backends.batches.ig import BEST, CURRENT, PRICED, Walkers
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.search.algorithm import Algorithm, State
from gpu_dgso.search.operators.construction import neh_order
from gpu_dgso.search.operators.iterated_greedy import cells_per_step, walk, walking_on
from gpu_dgso.search.params import Params, real, switch, whole
from gpu_dgso.support.arrays import Ints, Orders

# Each search sweeps this many cells in an iteration: some 10 ms on one CPU core.
_CELLS_PER_ITERATION = 2**21
# A search is slow if it does less than this share of the work of the fastest.
_SLOW = 0.25


@dataclass(frozen=True)
class IgParams(Params):
    """Ruiz and Stützle's settings."""

    removed: int = whole(4, 1, 100)
    temperature: float = real(0.4, 0)
    partial_search: bool = switch(False)


@dataclass(frozen=True, eq=False)
class Searches(State):
    """The arrays of `Walkers`."""

    orders: Orders
    marks: Ints


class Ig(Algorithm[Searches]):
    """Independent searches from NEH's order. An iteration is a fixed number of sweeps by each."""

    params: IgParams
    params_type, state_type = IgParams, Searches
    stops_when_optimal = True
    shares = "walkers"
    least_for_gpu = 16  # By estimate, so many warps do the work of one core.
    bytes_per_job = 20

    @classmethod
    def default_population(cls, backend: Backend, budget: float) -> int:
        return 1 if math.isinf(budget) else backend.concurrent_walkers

    def start(self, rng: np.random.Generator) -> Searches:
        run = self.run
        order = (neh_order(run) if run.initial is None else run.initial)[None]
        makespans = run.price(order).repeat(run.population)
        walkers = Walkers.starting_at(
            np.broadcast_to(order, (run.population, run.jobs)), makespans, run.window
        )
        return Searches(makespans, walkers.orders, walkers.marks)

    def step(self, searches: Searches, rng: np.random.Generator) -> Searches:
        run, params = self.run, self.params
        steps = max(1, _CELLS_PER_ITERATION // cells_per_step(run))
        with walking_on(run, searches.orders, searches.marks) as walkers:
            walk(
                run, walkers, steps, params.removed, params.partial_search, params.temperature, rng
            )
        if math.isfinite(run.budget):
            self._call_back_stragglers(walkers)
        return Searches(walkers.marks[:, CURRENT].copy(), walkers.orders, walkers.marks)

    def _call_back_stragglers(self, walkers: Walkers) -> None:
        """A GPU's many slow searches would stay shallow, so they work around the best order."""
        best, work = self.run.best, walkers.marks[:, PRICED]
        assert best is not None
        behind = (work < _SLOW * work.max()) & (walkers.marks[:, BEST] > best.makespan)
        behind[: self.run.threads] = False
        walkers.restart(
            np.flatnonzero(behind), best.order[None], np.array([best.makespan]), self.run.window
        )
