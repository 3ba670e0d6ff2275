"""Iterated greedy (Ruiz and Stützle 2007) on the insertion kernels."""

from dataclasses import dataclass

import numpy as np

from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.backends.batches.ig import IgBatch, window_of
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.algorithm import Algorithm, State
from gpu_dgso.search.operators.construction import neh_order
from gpu_dgso.search.operators.iterated_greedy import (
    IgParams,
    affordable_steps,
    cells_per_sweep,
    reporting,
    run_ig,
)
from gpu_dgso.support.arrays import Array, Ints, Orders


@dataclass(frozen=True, eq=False)
class IgState(State):
    """The arrays of an `IgBatch`."""

    orders: Orders
    states: Array


class Ig(Algorithm[IgState]):
    """Independent searches from NEH's order. An iteration is a fixed number of sweeps by each."""

    params: IgParams
    params_type, state_type = IgParams, IgState
    stops_when_optimal, usual_population = True, 1
    least_for_gpu = 16  # By estimate, so many warps do the work of one core.
    bytes_per_job = 20

    @staticmethod
    def member_kind(problem: Problem, params: IgParams) -> type[Batch]:
        return IgBatch

    def start(self, rng: np.random.Generator) -> IgState:
        context = self.context
        order = (neh_order(context) if context.initial is None else context.initial)[None]
        first = IgBatch.starting_at(context.problem, order, context.evaluate(order))
        return _state_of(first[np.zeros(context.population, int)])

    def step(self, state: IgState, rng: np.random.Generator) -> IgState:
        context = self.context
        steps = max(1, tuning.IG_CELLS_PER_ITERATION // cells_per_sweep(context.problem))
        searches = IgBatch(state.states, state.orders, window_of(context.problem)).copy()
        # Shorter iterations give a small budget of evaluations a history to plot.
        share = context.most_evaluations // tuning.IG_ITERATIONS_PER_BUDGET
        steps = affordable_steps(context, searches, steps, share)
        with reporting(context, searches):
            run_ig(context, searches, steps, self.params, rng)
        if context.timed and (best := context.incumbent):
            # A GPU's many slow searches would stay shallow, so they work around the best order.
            work, costs = searches.states["work"], searches.states["best"]
            behind = (work < tuning.STRAGGLER_SHARE * work.max()) & (costs > best.cost)
            behind[: context.threads] = False
            searches.restart(np.flatnonzero(behind), best.order[None], np.array([best.cost]))
        return _state_of(searches)

    def admit(self, state: IgState, orders: Orders, costs: Ints) -> IgState:
        searches = IgBatch(state.states, state.orders, window_of(self.context.problem)).copy()
        worst = searches.states["best"].argmax(axis=0, keepdims=True)
        searches.restart(worst, orders[:1], costs[:1])
        return _state_of(searches)


def _state_of(searches: IgBatch) -> IgState:
    return IgState(searches.states["current"].copy(), searches.orders, searches.states)
