"""Advancing searches on the backend, for `ig` and `hybrid`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from gpu_dgso.backends.batches.ig import (
    BEST,
    WINDOW,
    IgBatch,
    IgRules,
    metropolis_thresholds,
    sweep_nanoseconds,
    window_of,
)
from gpu_dgso.search.context import SearchContext
from gpu_dgso.support.arrays import Ints, Orders

_CELLS_PER_STEP, _NANOSECONDS_PER_CELL = 400, 4


def cells_per_step(context: SearchContext) -> int:
    """The work of one sweep, with an threshold for what it costs besides its cells."""
    if not context.problem.traits.is_plain:
        return sweep_nanoseconds(context.problem) // _NANOSECONDS_PER_CELL
    jobs, machines = context.times.shape
    return int((jobs + WINDOW) * machines + _CELLS_PER_STEP)


def run_ig(
    context: SearchContext,
    searches: IgBatch,
    steps: int,
    removed: int,
    partial: bool,
    temperature: float,
    rng: np.random.Generator,
) -> None:
    """Advance `searches` in place."""
    thresholds = metropolis_thresholds(temperature * _temperature_scale(context) / 10)
    ceiling = min(int(searches.states["current"].max()) + int(thresholds.max()), 2**62)
    rules = IgRules(min(removed, context.jobs - 1), partial, thresholds, ceiling)
    searches.states["random"] = rng.integers(2**32, size=len(searches.states))
    context.backend.advance(replace(searches, rules=rules, steps=steps), context.check)


def _temperature_scale(context: SearchContext) -> float:
    """Ruiz and Stützle's (2007) scale is the mean time. In a sum, a delay counts for many jobs."""
    weight = (
        float(context.problem.objective.weights.sum()) / 4
        if context.problem.objective.is_sum
        else 1
    )
    return float(context.times.mean()) * weight


@contextmanager
def continuing(context: SearchContext, orders: Orders, states: Ints) -> Iterator[IgBatch]:
    """A copy of some searches, whose best orders are offered after the block, even on a stop.

    The first of equal orders wins, so offering last makes it immaterial what ran beside them.
    """
    searches = IgBatch(states, orders, window_of(context.problem)).copy()
    searches.states["work"] = 0
    try:
        yield searches
    finally:
        context.evaluations += int(searches.states["work"].sum())
        context.update_incumbent(searches.orders[:, BEST], searches.states["best"])
