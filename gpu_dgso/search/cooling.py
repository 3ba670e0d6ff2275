"""Simulated annealing for flexible shops: on job orders, and then on single operations."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_dgso.backends.batches.annealing import BEST, CURRENT, AnnealingBatch
from gpu_dgso.backends.batches.flexible import schedules_nanoseconds
from gpu_dgso.backends.batches.ig import metropolis_thresholds
from gpu_dgso.backends.batches.justification import (
    JUSTIFICATION_STATE,
    LARGEST_HORIZON,
    SCORE_SCALE,
    JustificationBatch,
    JustificationRules,
    sweep_nanoseconds,
)
from gpu_dgso.problem.objective import Cap
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.shop import SKIPPED
from gpu_dgso.search import tuning
from gpu_dgso.search.context import SearchContext, Solution
from gpu_dgso.search.operators.iterated_greedy import cost_scale
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Array, Ints, Orders


@contextmanager
def under_cap(context: SearchContext, problem: Problem, start: Solution) -> Iterator[SearchContext]:
    """For a search of the same shop under a cap, from a solution that keeps it."""
    backend = context.backend.host.for_problem(problem)
    own = replace(context, problem=problem, backend=backend, incumbent=start)
    own.lower_bound, own.target = 0, None
    try:
        yield own
    finally:
        context.evaluations = own.evaluations


def anneal_incumbent(context: SearchContext, seconds: float, rng: np.random.Generator) -> None:
    """A search on each thread."""
    count = context.threads if context.timed else tuning.COUNTED_TIE_SEARCHES
    if (best := context.incumbent) and context.jobs > 1:
        orders = np.tile(best.order, (count, 1))
        anneal(context, orders, np.zeros(count), seconds, rng, best.choices)


def shorten(
    context: SearchContext, seconds: float, rng: np.random.Generator, bound: int = 0
) -> None:
    """Search for a shorter makespan than the incumbent's, at no higher cost."""
    problem, best = context.problem, context.incumbent
    assert best
    capped = replace(problem.for_makespan(), cap=Cap(problem.objective, best.cost))
    start = replace(best, cost=capped.cost_of(best.order, best.ranks))
    with under_cap(context, capped, start) as own:
        own.lower_bound = bound
        try:
            anneal_incumbent(own, seconds, rng)
        finally:
            if (found := own.incumbent) and found is not start:
                context.incumbent = replace(found, cost=problem.cost_of(found.order, found.ranks))


def anneal(
    context: SearchContext,
    orders: Orders,
    mirrored: Array,
    seconds: float,
    rng: np.random.Generator,
    choices: Ints | None = None,
) -> Orders:
    """Cool once or more, and return each search's best order. The context gets the schedules.

    If all are to start with some choices, they can change those from the start.
    """
    problem, nanoseconds = context.problem, schedules_nanoseconds(context.problem)
    scale = cost_scale(problem) * (tuning.SUM_COOLING if problem.objective.is_sum else 1)
    longest = tuning.COOLING_STEPS * context.jobs**2 * nanoseconds / 1e9
    coolings = math.ceil(seconds / longest)
    share = tuning.ORDER_SHARE if problem.shop.counts else 1
    is_identical = problem.traits.has_stage_tails
    for_orders = tuning.IDENTICAL_TEMPERATURES if is_identical else tuning.ORDER_TEMPERATURES

    def at(batch: AnnealingBatch, temperature: float) -> AnnealingBatch:
        return replace(batch, thresholds=metropolis_thresholds(temperature * scale))

    def rules_at(batch: JustificationBatch, temperature: float) -> JustificationBatch:
        thresholds = metropolis_thresholds(temperature * scale * SCORE_SCALE)
        return replace(batch, rules=batch.rules._replace(thresholds=thresholds))

    for _ in range(coolings):
        batch = AnnealingBatch.starting_at(problem.shop, orders, mirrored)
        batch.states["random"] = rng.integers(2**32, size=len(batch))
        if choices is not None:
            batch.choices[:], batch = choices, replace(batch, operations=tuning.FEW_OPERATION_MOVES)
        first, second = share * seconds / coolings, (1 - share) * seconds / coolings
        _cool(context, batch, at, for_orders, first, nanoseconds)
        orders = batch.orders[:, BEST].copy() if choices is None else orders
        if context.is_done:
            break
        if is_identical and problem.shop.horizon < LARGEST_HORIZON:
            sweep = sweep_nanoseconds(problem.shop, tuning.JUSTIFICATION_ROUNDS)
            sweeps, temperatures = justifying(problem, batch), tuning.JUSTIFICATION_TEMPERATURES
            _cool(context, sweeps, rules_at, temperatures, second, sweep)
        elif second:
            batch.orders[:, CURRENT] = batch.orders[:, BEST]
            batch.states["current"] = batch.states["best"]
            batch.choices[:, CURRENT] = batch.choices[:, BEST]
            batch = replace(batch, operations=tuning.OPERATION_MOVES)
            _cool(context, batch, at, tuning.OPERATION_TEMPERATURES, second, 2 * nanoseconds)
    return orders


def justifying(problem: Problem, batch: AnnealingBatch) -> JustificationBatch:
    """Searches that go on from the best schedules of these."""
    states, mirrored = np.zeros(len(batch), JUSTIFICATION_STATE), batch.states["mirrored"]
    for name in "best", "mirrored", "random":
        states[name] = batch.states[name]
    ends = np.where(mirrored[:, None, None], batch.ends[:, ::-1], batch.ends)
    ranks = np.array(list(map(_forwards, batch.ranks, mirrored)))
    mean = cost_scale(problem)
    margin = math.ceil(tuning.NEARLY_CRITICAL * mean) or 1
    shift = max(0, margin.bit_length() - 4)
    weight = math.ceil(SCORE_SCALE * tuning.CRITICAL_PENALTY * mean / (margin >> shift) ** 2)
    rules = JustificationRules(tuning.JUSTIFICATION_ROUNDS, margin, shift, weight, batch.thresholds)
    return JustificationBatch(states, ends, ranks, rules)


def _cool(
    context: SearchContext,
    batch: AnnealingBatch | JustificationBatch,
    at: Callable[[Any, float], Any],
    temperatures: tuple[float, float],
    seconds: float,
    nanoseconds: int,
) -> None:
    """Advance a batch at falling temperatures. Without a clock, a step takes `nanoseconds`."""
    (hottest, coldest), start, spent = temperatures, compilation.clock(), 0.0
    per_step, backend = nanoseconds / 1e9, context.backend_for(type(batch))
    per_level = max(seconds / tuning.COOLING_LEVELS, min(seconds / 3, tuning.SHORTEST_LEVEL))
    done = 0
    while spent < seconds and not context.is_done:
        steps = math.ceil(min(per_level, seconds - spent) / per_step)
        work = batch.states["work"].sum()
        own = at(batch, hottest * (coldest / hottest) ** (spent / seconds))
        try:
            backend.advance(replace(own, steps=steps), context.check)
        finally:
            context.evaluations += int(batch.states["work"].sum() - work)
            _offer(context, batch)
        done += steps
        spent = compilation.clock() - start if context.timed else done * nanoseconds / 1e9
        per_step = max(spent / done, 1e-9)


def _offer(context: SearchContext, batch: AnnealingBatch | JustificationBatch) -> None:
    # A search that a stop has kept from starting has no cost yet.
    index = int(batch.states["best"].astype(np.uint64).argmin())
    cost, best = int(batch.states["best"][index]), context.incumbent
    if cost < 0 or (best and best.cost <= cost):
        return
    if not context.problem.shop.counts and isinstance(batch, AnnealingBatch):
        context.incumbent = Solution(batch.orders[index, BEST].copy(), cost)
        return
    is_mirrored = isinstance(batch, AnnealingBatch) and batch.states["mirrored"][index]
    ranks = _forwards(batch.ranks[index], is_mirrored)
    order, choices = last_first(ranks[:, ::-1])[::-1], None
    if isinstance(batch, AnnealingBatch) and not is_mirrored:
        order = batch.orders[index, BEST]
        choices = batch.choices[index, BEST].copy() if batch.operations else None
    context.incumbent = Solution(order.copy(), cost, ranks, choices)


def _forwards(ranks: Array, is_mirrored: bool) -> Array:
    if not is_mirrored:
        return ranks.copy()
    return np.where(ranks == SKIPPED, ranks, len(ranks) - 1 - ranks)[:, ::-1].copy()


def last_first(ranks: Array) -> Orders:
    """The jobs by falling rank on the last machine that each visits."""
    lasts = (ranks != SKIPPED)[:, ::-1].argmax(axis=1)
    return ranks[range(len(ranks)), -1 - lasts].argsort(kind="stable")[::-1].astype(np.uint16)
