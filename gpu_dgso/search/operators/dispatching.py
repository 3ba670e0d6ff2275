"""First orders that need no search: those that are optimal in classical cases, and a planner's."""

import heapq
from collections.abc import Iterator

import numpy as np

from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.queues import by_ratio
from gpu_dgso.problem.relaxations import relaxations
from gpu_dgso.problem.shop import Shop
from gpu_dgso.search import tuning
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.operators.operator import Operator, OperatorParams
from gpu_dgso.search.population import Population
from gpu_dgso.support.arrays import Array, Floats, Ints


class Relaxations(Operator):
    """They raise the bound, and prove a classical case, such as Johnson's, at once."""

    @staticmethod
    def supports(problem: Problem, params: OperatorParams) -> bool:
        return not problem.traits.is_flexible

    def construct(self, population: Population, rng: np.random.Generator) -> None:
        context, orders = self.context, []
        context.check()
        for bound, order in relaxations(context.problem):
            orders.append(order)
            if not context.certifies:
                context.lower_bound = max(context.lower_bound, bound)
            context.check()
        costs_of(context, orders)


class DispatchingRules(Operator):
    """A large shop may leave no time for anything better, so these come before NEH."""

    @staticmethod
    def supports(problem: Problem, params: OperatorParams) -> bool:
        return not problem.traits.is_plain

    def construct(self, population: Population, rng: np.random.Generator) -> None:
        context, shop = self.context, self.context.problem.shop
        costs = costs_of(context, orders := list(sorts(context.problem)))
        best = costs.argsort(kind="stable")[: tuning.BATCHED_RULES]
        if context.problem.traits.has_batches:
            ranks = _family_ranks(context.problem)[shop.families]
            for rule in dict.fromkeys([0, *best]):
                costs_of(context, list(_in_batches(orders[rule], ranks)))
        for rule in best[: len(best) * bool(shop.releases.any())]:
            paces = tuning.DISPATCH_PACES
            costs_of(context, [_as_released(context, orders[rule], pace) for pace in paces])


def costs_of(context: SearchContext, orders: list[Array]) -> Ints:
    """Evaluate a few orders, however large they are, with a check between batches."""
    costs = np.empty(len(orders), np.int64)
    for batch in context.batches(len(orders), tuning.GENERIC_COST):
        costs[batch] = context.evaluate(np.array(orders[batch], np.uint16))
        context.check()
    return costs


def sorts(problem: Problem) -> Iterator[Array]:
    """Orders by one key for each job. The first is by due date, or else by release date."""
    shop, goal = problem.shop, problem.objective
    times = _loads(shop)
    totals, machines = times.sum(axis=1), times.shape[1]
    keys: list[Array] = [goal.dates] * goal.is_sum + [shop.releases, totals, -totals]
    # Palmer (1965) starts with the jobs whose times rise from machine to machine.
    keys.append(times @ np.linspace(1, -1, machines))
    if goal.is_sum:
        # The later the shop runs, the more a short or heavy job matters, and the less its date.
        lengths = totals * goal.weights.mean() / np.maximum(goal.weights, 1e-9)
        dates = np.maximum(goal.dates, shop.releases + totals)
        factors = np.geomspace(1, 4 * len(times), tuning.DATE_BLENDS) / machines
        keys += [dates + factor * lengths for factor in factors]
    yield from (key.argsort(kind="stable") for key in keys)
    if goal.is_sum:
        yield by_ratio(totals, goal.weights)


def _loads(shop: Shop) -> Ints:
    """Jobs × stages: the least time with a set-up."""
    if shop.setups is None:
        return shop.work
    firsts = [stage.start for stage in shop.stages]
    loads: Ints = shop.work + np.minimum.reduceat(shop.setups, firsts, axis=1)
    return loads


def _as_released(context: SearchContext, order: Array, pace: float) -> Array:
    """Each time, the first job of an order that is released. The busiest machine keeps the time."""
    shop, started, waiting, now = context.problem.shop, [], list[int](), 0.0
    context.check()
    times = _loads(shop) / list(map(len, shop.stages))
    work = (pace * times[order, times.sum(axis=0).argmax()]).tolist()
    ranks = shop.releases[order].argsort(kind="stable")
    for rank, release in zip(ranks.tolist(), shop.releases[order[ranks]].tolist(), strict=True):
        while waiting and now < release:
            started.append(heapq.heappop(waiting))
            now += work[started[-1]]
        now = max(now, release)
        heapq.heappush(waiting, rank)
    return np.asarray(order[started + sorted(waiting)])


def _in_batches(order: Array, ranks: Ints) -> Iterator[Array]:
    """For blocks of many sizes: the order with each block's jobs grouped by family.

    The families go round in a cycle, and a block begins with the one that ended the last.
    """
    count, size = int(ranks.max()) + 1, float(len(order))
    while size >= 3:
        blocks = np.arange(len(order)) // int(size)
        yield order[(blocks * count + (ranks[order] + blocks) % count).argsort(kind="stable")]
        size /= tuning.BLOCK_GROWTH


def _family_ranks(problem: Problem) -> Ints:
    """Each family's place in the shortest cycle that always goes on to the nearest family."""
    assert problem.shop.changeovers is not None
    matrix: Floats = problem.shop.changeovers.mean(axis=0)
    starts = np.arange(min(len(matrix), tuning.CYCLE_STARTS))
    cycles, taken = [starts], np.zeros((len(starts), len(matrix)), bool)
    while len(cycles) < len(matrix):
        taken[starts, cycles[-1]] = True
        cycles.append(np.where(taken, np.inf, matrix[cycles[-1]]).argmin(axis=1))
    lengths = matrix[cycles, np.roll(cycles, -1, axis=0)].sum(axis=0)
    return np.array(cycles)[:, lengths.argmin()].argsort()
