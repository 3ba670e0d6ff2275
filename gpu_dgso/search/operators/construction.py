"""NEH (Nawaz, Enscore and Ham 1983), with Taillard's (1990) O(n²m) acceleration."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpu_dgso.backends.batches.ig import TRIAL, IgBatch
from gpu_dgso.native.jit import kernel
from gpu_dgso.native.lanes import pointer
from gpu_dgso.search.context import SearchContext
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Ints, Orders

_CELLS_PER_CALL = 2**22


def by_falling_total(times: Ints) -> Orders:
    """The order in which NEH inserts the jobs."""
    return np.argsort(-times.sum(axis=1), kind="stable").astype(np.uint16)


def by_priority(context: SearchContext) -> Orders:
    """The same, or for a sum: by due date, with what is short for its weight coming sooner."""
    if not context.problem.objective.is_sum:
        return by_falling_total(context.times)
    problem, totals = context.problem, context.times.sum(axis=1)
    shares = np.maximum(problem.objective.weights / max(1, problem.objective.weights.mean()), 1e-9)
    return np.argsort(problem.objective.dates + totals / shares, kind="stable").astype(np.uint16)


def neh_order(context: SearchContext, most_seconds: float = math.inf) -> Orders:
    """Insert each job at a best position: the first of them, for the plain makespan.

    If the run stops on the way, it is offered the jobs placed so far, followed by the rest. That
    order is also returned as soon as it is clear that all would take more than `most_seconds`.
    """
    order, start = by_priority(context), compilation.clock()
    insert = (_inserter if context.problem.traits.is_plain else _any_inserter)(context, order)
    placed, power = 1, 3 if context.problem.objective.is_sum else 2
    try:
        while placed < context.jobs:
            context.check()
            cells = (placed + 256) * context.times.shape[1] * (1 + (power - 2) * placed // 64)
            stop = min(context.jobs, placed + max(1, min(256, _CELLS_PER_CALL // cells)))
            insert(placed, stop)
            context.evaluations += sum(range(placed + 1, stop + 1))
            placed, seconds = stop, compilation.clock() - start
            # The work grows with a power of the jobs. A short start says little of the speed.
            if (
                seconds > most_seconds / 16
                and seconds * (context.jobs / placed) ** power > most_seconds
            ):
                break
    except Exception:
        context.update_incumbent(order[None], np.array([context.problem.cost_of(order)]))
        raise
    return order


def _inserter(context: SearchContext, order: Orders) -> Callable[[int, int], None]:
    edges, known = (
        np.zeros((2, context.jobs + 1, context.times.shape[1]), np.int64),
        np.zeros(2, np.int64),
    )
    return lambda placed, stop: _insert(context.times, order, placed, stop, edges, known)


def _any_inserter(context: SearchContext, order: Orders) -> Callable[[int, int], None]:
    """An iterated greedy search that holds all the jobs but one constructs as NEH does."""
    search = IgBatch.starting_at(context.problem, order[None, ::-1], np.zeros(1, np.int64))
    search.states["held"], search.states["patience"] = context.jobs - 1, 0

    def insert(placed: int, stop: int) -> None:
        # A GPU gains nothing on a single search.
        context.backend.host.advance(replace(search, steps=stop - placed), lambda: None)
        order[:stop] = search.orders[0, TRIAL, -stop:]

    return insert


@kernel
def _insert(times: Ints, order: Orders, placed: int, stop: int, edges: Ints, known: Ints) -> None:
    """Row i of `edges` holds the heads after the first i jobs, and the tails of the last i.

    An insertion leaves the heads before it and the tails behind it valid, as `known` records.
    """
    jobs, machines = times.shape
    heads, tails = pointer(edges, 0), pointer(edges, (jobs + 1) * machines)
    for size in range(placed, stop):
        for row in range(known[0], size):
            work, above, end = pointer(times, order[row] * machines), row * machines, 0
            for k in range(machines):
                end = heads[above + machines + k] = max(end, heads[above + k]) + work[k]
        for row in range(known[1], size):
            work, above, end = pointer(times, order[size - 1 - row] * machines), row * machines, 0
            for k in range(machines - 1, -1, -1):
                end = tails[above + machines + k] = max(end, tails[above + k]) + work[k]
        job, best, target = order[size], 2**63 - 1, 0
        own = pointer(times, job * machines)
        for position in range(size + 1):
            head = pointer(heads, position * machines)
            tail, end, makespan = pointer(tails, (size - position) * machines), 0, 0
            for k in range(machines):
                end = max(end, head[k]) + own[k]
                makespan = max(makespan, end + tail[k])
                if makespan >= best:
                    break
            if makespan < best:
                best, target = makespan, position
        for position in range(size, target, -1):
            order[position] = order[position - 1]
        order[target] = job
        known[0], known[1] = target, size - target
