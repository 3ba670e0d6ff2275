"""The first population of the paper's algorithms."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpu_dgso.backends.batches.offspring import Offspring
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.operators.construction import neh_order
from gpu_dgso.search.population import SORTING_COST, decode
from gpu_dgso.support.arrays import Ints, Orders


def random_population(
    context: SearchContext, rng: np.random.Generator, with_neh: bool
) -> tuple[Orders, Ints]:
    """Orders from sorted random keys. NEH's order takes the first place, a warm start the last."""
    costs = np.empty(context.population, np.int64)
    neh = neh_order(context) if with_neh else None

    def offspring(batch: slice) -> Offspring:
        count = batch.stop - batch.start
        orders = decode(rng.random((count, context.jobs)))
        if neh is not None and batch.start == 0:
            orders[0] = neh
        if context.initial is not None and batch.stop == context.population:
            orders[-1] = context.initial

        def take_all(found: Ints, copy_of: Callable[[int], Orders]) -> tuple[Ints, Ints]:
            context.count(found, copy_of)
            costs[batch] = found
            return np.arange(count), np.arange(batch.start, batch.stop)

        swaps = np.empty((0, 3), np.int64)
        return Offspring(count, lambda made: np.copyto(made, orders), swaps, take_all)

    # As trials that all win, the orders stay on a GPU that evaluates them.
    population = np.empty((context.population, context.jobs), np.uint16)
    batches = map(offspring, context.batches(context.population, SORTING_COST))
    context.backend.improve(population, batches, population)
    return population, costs


def with_member(orders: Orders, costs: Ints, order: Orders, cost: int) -> dict[str, Any]:
    """Copies of a population's `orders` and `costs`, with a new member in place of the worst."""
    orders, costs, worst = orders.copy(), costs.copy(), costs.argmax()
    orders[worst], costs[worst] = order, cost
    return {"orders": orders, "costs": costs}
