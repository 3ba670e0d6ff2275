"""Iterated greedy (Ruiz and Stützle 2007) on the insertion kernels."""

import math
from dataclasses import dataclass

import numpy as np

from gpu_dgso.backends.batches.ig import IgBatch
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.search.algorithm import Algorithm, State
from gpu_dgso.search.operators.construction import neh_order
from gpu_dgso.search.operators.iterated_greedy import cells_per_step, continuing, run_ig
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
class IgState(State):
    """The arrays of `IgBatch`."""

    orders: Orders
    states: Ints


class Ig(Algorithm[IgState]):
    """Independent searches from NEH's order. An iteration is a fixed number of sweeps by each."""

    params: IgParams
    params_type, state_type = IgParams, IgState
    stops_when_optimal = True
    shares = IgBatch
    least_for_gpu = 16  # By estimate, so many warps do the work of one core.
    bytes_per_job = 20

    @classmethod
    def default_population(cls, backend: Backend, budget: float) -> int:
        return 1 if math.isinf(budget) else backend.capacity(IgBatch)

    def start(self, rng: np.random.Generator) -> IgState:
        context = self.context
        order = (neh_order(context) if context.initial is None else context.initial)[None]
        costs = context.evaluate(order).repeat(context.population)
        searches = IgBatch.starting_at(
            context.problem, np.broadcast_to(order, (context.population, context.jobs)), costs
        )
        return IgState(costs, searches.orders, searches.states)

    def step(self, state: IgState, rng: np.random.Generator) -> IgState:
        context, params = self.context, self.params
        steps = max(1, _CELLS_PER_ITERATION // cells_per_step(context))
        with continuing(context, state.orders, state.states) as searches:
            run_ig(
                context,
                searches,
                steps,
                params.removed,
                params.partial_search,
                params.temperature,
                rng,
            )
        if context.timed:
            self._call_back_stragglers(searches)
        return IgState(searches.states["current"].copy(), searches.orders, searches.states)

    def _call_back_stragglers(self, searches: IgBatch) -> None:
        """A GPU's many slow searches would stay shallow, so they work around the best order."""
        best, work = self.context.incumbent, searches.states["work"]
        assert best is not None
        behind = (work < _SLOW * work.max()) & (searches.states["best"] > best.cost)
        behind[: self.context.threads] = False
        searches.restart(np.flatnonzero(behind), best.order[None], np.array([best.cost]))
