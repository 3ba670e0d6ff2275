"""Advancing walkers on the backend, for `ig` and `hybrid`."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from gpu_dgso.algorithms.run import Run
from gpu_dgso.backends.walkers import (
    BEST,
    CURRENT,
    PRICED,
    RANDOM,
    WINDOW,
    Rules,
    Walkers,
    metropolis_allowances,
)
from gpu_dgso.support.arrays import Ints, Orders

_CELLS_PER_STEP = 400


def cells_per_step(run: Run) -> int:
    """The work of one sweep, with an allowance for what it costs besides its cells."""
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
    # Ruiz and Stützle's (2007) scale for the temperature is a tenth of the mean time.
    allowances = metropolis_allowances(temperature * float(run.times.mean()) / 10)
    ceiling = min(int(walkers.marks[:, CURRENT].max()) + int(allowances.max()), 2**62)
    rules = Rules(min(removed, run.jobs - 1), partial, allowances, ceiling)
    walkers.marks[:, RANDOM] = rng.integers(2**32, size=len(walkers.marks))
    run.backend.walk(walkers, rules, steps, run.check)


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
