"""Advancing walkers on the backend, for `ig` and `hybrid`."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from gpu_dgso.backends.batches.ig import (
    BEST,
    CURRENT,
    PRICED,
    RANDOM,
    WINDOW,
    Rules,
    Walkers,
    metropolis_allowances,
    sweep_nanoseconds,
)
from gpu_dgso.search.context import Run
from gpu_dgso.support.arrays import Ints, Orders

_CELLS_PER_STEP, _NANOSECONDS_PER_CELL = 400, 4


def cells_per_step(run: Run) -> int:
    """The work of one sweep, with an allowance for what it costs besides its cells."""
    if run.variant:
        return sweep_nanoseconds(run.variant) // _NANOSECONDS_PER_CELL
    jobs, machines = run.times.shape
    return int((jobs + WINDOW) * machines + _CELLS_PER_STEP)


def walk(
    run: Run,
    walkers: Walkers,
    steps: int,
    removed: int,
    partial: bool,
    temperature: float,
    rng: np.random.Generator,
) -> None:
    """Advance `walkers` in place."""
    allowances = metropolis_allowances(temperature * _heat(run) / 10)
    ceiling = min(int(walkers.marks[:, CURRENT].max()) + int(allowances.max()), 2**62)
    rules = Rules(min(removed, run.jobs - 1), partial, allowances, ceiling, run.window)
    walkers.marks[:, RANDOM] = rng.integers(2**32, size=len(walkers.marks))
    run.backend.walk(walkers, rules, steps, run.check)


def _heat(run: Run) -> float:
    """Ruiz and Stützle's (2007) scale is the mean time. In a sum, a delay counts for many jobs."""
    weight = float(run.variant.weights.sum()) / 4 if run.variant and run.variant.summed else 1
    return float(run.times.mean()) * weight


@contextmanager
def walking_on(run: Run, orders: Orders, marks: Ints) -> Iterator[Walkers]:
    """A copy of some walkers, whose best orders are offered after the block, even on a stop.

    The first of equal orders wins, so offering last makes it immaterial what ran beside them.
    """
    walkers = Walkers(orders, marks).copy()
    walkers.marks[:, PRICED] = 0
    try:
        yield walkers
    finally:
        run.evaluations += int(walkers.marks[:, PRICED].sum())
        run.offer(walkers.orders[:, BEST], walkers.marks[:, BEST])
