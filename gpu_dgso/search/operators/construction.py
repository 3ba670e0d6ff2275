"""First orders, chiefly by NEH (Nawaz, Enscore and Ham 1983) as Taillard (1990) sped it up."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import permutations

import numpy as np

from gpu_dgso.backends.batches.ig import TRIAL, IgBatch, sweep_nanoseconds
from gpu_dgso.native.jit import kernel
from gpu_dgso.native.memory import pointer
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.context import BudgetSpentError, SearchContext, Solution
from gpu_dgso.search.operators.no_wait_tour import NoWaitTour
from gpu_dgso.search.operators.operator import Operator, OperatorParams
from gpu_dgso.search.population import Population
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Ints, Orders

_CELLS_PER_CALL = 2**22


class Enumeration(Operator):
    """For a few jobs: the best order, and of equal ones the shortest, without any iteration."""

    @staticmethod
    def supports(problem: Problem, params: OperatorParams) -> bool:
        return len(problem.shop.times) <= tuning.ENUMERATED_JOBS and not problem.traits.is_plain

    def construct(self, population: Population, rng: np.random.Generator) -> None:
        context = self.context
        orders = np.array(list(permutations(range(context.jobs))), np.uint16)
        costs = context.evaluate(orders)
        if not context.problem.traits.has_one_order:
            return
        context.lower_bound = int(costs.min())
        if context.problem.objective.is_sum:
            tied = orders[costs == context.lower_bound]
            spans = context.backend.host.for_problem(context.problem.for_makespan()).evaluate(tied)
            context.incumbent = Solution(tied[spans.argmin()], context.lower_bound)
            population.makespan_bound = int(spans.min())


class WarmStart(Operator):
    """The user's order joins the population."""

    def construct(self, population: Population, rng: np.random.Generator) -> None:
        if (context := self.context).initial is not None:
            orders = context.initial[None]
            population.add(context.problem, orders, context.evaluate(orders))


class NehConstruction(Operator):
    """NEH's order, as far as there is time for it, unless an earlier one is better."""

    @staticmethod
    def supports(problem: Problem, params: OperatorParams) -> bool:
        return not NoWaitTour.supports(problem, params)

    def construct(self, population: Population, rng: np.random.Generator) -> None:
        context, plain = self.context, self.context.problem.traits.is_plain
        share = tuning.PLAIN_NEH_SHARE if plain else tuning.GENERIC_NEH_SHARE
        quick = sweep_nanoseconds(context.problem) * context.jobs < tuning.COUNTED_NEH_NANOSECONDS
        if plain or quick or context.timed:
            context.evaluate(neh_order(context, share * context.budget)[None])
        population.add_best(context.problem, context.incumbent)


def by_priority(context: SearchContext) -> Orders:
    """The longest job first; or for a sum, by date, with what is short for its weight sooner."""
    objective, totals = context.problem.objective, context.problem.shop.work.sum(axis=1)
    shares = np.maximum(objective.weights / max(1, objective.weights.mean()), 1e-9)
    keys = objective.dates + totals / shares if objective.is_sum else -totals
    return np.argsort(keys, kind="stable").astype(np.uint16)


def neh_order(context: SearchContext, most_seconds: float = math.inf) -> Orders:
    """Insert each job at a best position: the first of them, for the plain makespan.

    If the run stops on the way, the context gets the jobs placed so far, followed by the rest. That
    order is also returned as soon as it is clear that all would take more than `most_seconds`.
    """
    order, start = by_priority(context), compilation.clock()
    insert = (_inserter if context.problem.traits.is_plain else _any_inserter)(context, order)
    placed, power = 1, 2 if context.problem.traits.has_tails else 3
    # A flexible shop's every position costs a whole schedule.
    share = 2 if context.problem.traits.is_flexible else 64
    try:
        while placed < context.jobs:
            context.check()
            cells = (placed + 256) * context.times.shape[1] * (1 + (power - 2) * placed // share)
            stop = min(context.jobs, placed + max(1, min(256, _CELLS_PER_CALL // cells)))
            while sum(range(placed + 1, stop + 1)) > context.evaluations_left:
                if (stop := stop - 1) == placed:
                    raise BudgetSpentError
            insert(placed, stop)
            context.evaluations += sum(range(placed + 1, stop + 1))
            placed, seconds = stop, compilation.clock() - start
            # The work grows with a power of the jobs. A short start says little of the speed.
            expected = seconds * (context.jobs / placed) ** power
            if seconds > most_seconds / 16 and expected > most_seconds:
                break
    except Exception:
        # Under any rule a large timetable is slow, and the dispatching rules have done better.
        if context.problem.traits.is_plain or not context.incumbent:
            context.update_incumbent(order[None], np.array([context.problem.cost_of(order)]))
        raise
    return order


def _inserter(context: SearchContext, order: Orders) -> Callable[[int, int], None]:
    (jobs, machines), known = context.times.shape, np.zeros(2, np.int64)
    edges = np.zeros((2, jobs + 1, machines), np.int64)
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
