"""The first population of the paper's algorithms."""

from collections.abc import Callable

import numpy as np

from gpu_dgso.backends.batches.offspring import Trials
from gpu_dgso.search.context import Run
from gpu_dgso.search.operators.construction import neh_order
from gpu_dgso.search.population import SORTING_COST, decode
from gpu_dgso.support.arrays import Ints, Orders


def random_population(run: Run, rng: np.random.Generator, with_neh: bool) -> tuple[Orders, Ints]:
    """Orders from sorted random keys. NEH's order takes the first place, a warm start the last."""
    makespans = np.empty(run.population, np.int64)
    neh = neh_order(run) if with_neh else None

    def trials(batch: slice) -> Trials:
        count = batch.stop - batch.start
        orders = decode(rng.random((count, run.jobs)))
        if neh is not None and batch.start == 0:
            orders[0] = neh
        if run.initial is not None and batch.stop == run.population:
            orders[-1] = run.initial

        def take_all(prices: Ints, copy_of: Callable[[int], Orders]) -> tuple[Ints, Ints]:
            run.count(prices, copy_of)
            makespans[batch] = prices
            return np.arange(count), np.arange(batch.start, batch.stop)

        swaps = np.empty((0, 3), np.int64)
        return Trials(count, lambda made: np.copyto(made, orders), swaps, take_all)

    # As trials that all win, the orders stay on a GPU that prices them.
    population = np.empty((run.population, run.jobs), np.uint16)
    batches = map(trials, run.batches(run.population, SORTING_COST))
    run.backend.improve(population, batches, population)
    return population, makespans
