"""Iterated greedy search (Ruiz and Stützle 2007), for `ig` and `hybrid`."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from gpu_dgso.backends.batches.ig import (
    BEST,
    WINDOW,
    IgBatch,
    IgRules,
    metropolis_thresholds,
    sweep_nanoseconds,
)
from gpu_dgso.backends.protocol import Speed
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.context import BudgetSpentError, SearchContext
from gpu_dgso.search.operators.operator import Budget, Operator, OperatorParams
from gpu_dgso.search.params import Params, real, switch, whole
from gpu_dgso.search.population import Population
from gpu_dgso.support import compilation


@dataclass(frozen=True)
class IgParams(Params):
    """Ruiz and Stützle's settings."""

    removed: int = whole(4, 1, 100)  # Jobs that a destruction takes out.
    temperature: float = real(0.4, 0)  # In tenths of the mean time.
    partial_search: bool = switch(False)  # Whether to search locally while those jobs are out.


class IteratedGreedy(Operator):
    """Every member goes on with its own search."""

    weight = tuning.IG_WEIGHT

    def __init__(self, context: SearchContext, params: OperatorParams) -> None:
        super().__init__(context, params)
        factor = tuning.SUM_TEMPERATURE if context.problem.objective.is_sum else 1
        self._own = IgParams(params.removed, factor * params.temperature, params.partial_search)
        self._sweeps = Speed(0)

    @staticmethod
    def supports(problem: Problem, params: OperatorParams) -> bool:
        quick = sweep_nanoseconds(problem) < tuning.LONGEST_SWEEP_NANOSECONDS
        quick &= (
            not problem.traits.is_flexible
        )  # With no tails to save work, annealing does better.
        return params.insertion and (quick or problem.traits.is_plain or not params.beam)

    def improve(self, population: Population, budget: Budget, rng: np.random.Generator) -> int:
        before = population.costs.copy()
        # A CPU beside a GPU takes the first searches, and only its own are deep.
        turns = population.best_members(len(before)) if self.context.timed else slice(None)
        searches = population.searches[turns]
        try:
            self._run(searches, budget, rng)
        finally:
            population.searches.assign(searches, turns)
        return self.gained(before, population.costs)

    def visit(
        self, population: Population, budget: Budget, slack: int, rng: np.random.Generator
    ) -> None:
        self._run(population.searches, budget, rng)

    def _run(self, searches: IgBatch, budget: Budget, rng: np.random.Generator) -> None:
        context, start = self.context, compilation.clock()
        if context.proved:
            return
        per_work = tuning.CELLS_PER_WORK * context.times.shape[1] / cells_per_sweep(context.problem)
        measured = self._sweeps.per_second * (budget.seconds or 0)
        steps = math.ceil(measured or budget.work[0] * per_work)
        run_ig(context, searches, steps, self._own, rng)
        self._sweeps.add(steps, compilation.clock() - start)


def cells_per_sweep(problem: Problem) -> int:
    """The work of one sweep, with what it costs besides its cells."""
    if not problem.traits.is_plain:
        return sweep_nanoseconds(problem) // tuning.CELL_NANOSECONDS
    jobs, machines = problem.shop.times.shape
    return int((jobs + WINDOW) * machines + tuning.SWEEP_OVERHEAD)


def cost_scale(problem: Problem) -> float:
    """Ruiz and Stützle's scale is the mean time. In a sum, a delay counts for many jobs."""
    objective, mean = problem.objective, float(problem.shop.work.mean())
    return mean * (float(objective.weights.sum()) / 4 if objective.is_sum else 1)


def affordable_steps(
    context: SearchContext, searches: IgBatch, steps: int, share: int = 2**63
) -> int:
    """So many, or those for which the run has evaluations left, or about a `share` of those.

    Each position counts as one evaluation.
    """
    each = len(searches) * min(searches.window, context.jobs) * context.jobs
    if (most := context.evaluations_left // each) < 1:
        raise BudgetSpentError
    return min(steps, most, max(1, share // each))


def run_ig(
    context: SearchContext,
    searches: IgBatch,
    steps: int,
    params: IgParams,
    rng: np.random.Generator,
) -> None:
    """Advance the searches in place."""
    thresholds = metropolis_thresholds(params.temperature * cost_scale(context.problem) / 10)
    ceiling = min(int(searches.states["current"].max()) + int(thresholds.max()), 2**62)
    removed = min(params.removed, context.jobs - 1)
    rules = IgRules(removed, params.partial_search, thresholds, ceiling)
    searches.states["random"] = rng.integers(2**32, size=len(searches))
    batch = replace(searches, rules=rules, steps=steps)
    context.backend_for(IgBatch).advance(batch, context.check)


@contextmanager
def reporting(context: SearchContext, searches: IgBatch) -> Iterator[None]:
    """After the block, even on a stop, give the context the searches' work and best orders.

    The first of equal orders wins, so doing that last makes it immaterial what ran beside them.
    """
    searches.states["work"] = 0
    try:
        yield
    finally:
        context.evaluations += int(searches.states["work"].sum())
        context.update_incumbent(searches.orders[:, BEST], searches.states["best"])
