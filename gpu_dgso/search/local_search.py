"""Insertion search, down to a local optimum."""

from dataclasses import replace

import numpy as np

from gpu_dgso.backends.batches.ig import BEST, IgBatch, window_of
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.operators.iterated_greedy import affordable_steps, reporting
from gpu_dgso.support.arrays import Ints, Orders


def local_optima(context: SearchContext, orders: Orders, rng: np.random.Generator) -> Orders:
    """For each order, one that is no worse and that no insertion of a job improves."""
    orders, costs = orders.copy(), context.evaluate(orders)
    windows, open_ones = -(-context.jobs // window_of(context.problem)), np.arange(len(orders))
    while len(open_ones):
        moving = open_ones
        while len(moving):
            moving = _sweep(context, orders, costs, moving, np.zeros_like(moving), windows, rng)
        # A search also drifts between equal orders, so no window may have seen its best one.
        gained = [open_ones[:0]]
        for batch in context.batches(len(open_ones), 3 * windows):
            turns = np.tile(np.arange(windows), batch.stop - batch.start)
            owners = open_ones[batch].repeat(windows)
            gained.append(_sweep(context, orders, costs, owners, turns, 1, rng))
        open_ones = np.concatenate(gained)
    return orders


def _sweep(
    context: SearchContext,
    orders: Orders,
    costs: Ints,
    owners: Ints,
    turns: Ints,
    steps: int,
    rng: np.random.Generator,
) -> Ints:
    """Search from each owner's order, beginning with a window. Returns the owners that gained."""
    searches = IgBatch.starting_at(context.problem, orders[owners], costs[owners])
    searches.states["turn"], searches.states["random"] = turns, rng.integers(2**32, size=len(turns))
    while steps:
        now = affordable_steps(context, searches, steps)
        with reporting(context, searches):
            context.backend_for(IgBatch).advance(replace(searches, steps=now), context.check)
        steps -= now
    found = searches.states["best"]
    ranking = np.lexsort((found, owners))
    best = ranking[np.unique(owners[ranking], return_index=True)[1]]
    best = best[found[best] < costs[owners[best]]]
    orders[owners[best]], costs[owners[best]] = searches.orders[best, BEST], found[best]
    return owners[best]
