"""Moving whole batches. A batch is a run of jobs of one family, which share a changeover."""

import math

import numpy as np

from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.operators.operator import Budget, Operator, OperatorParams
from gpu_dgso.search.population import Population
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Ints, Orders


class BatchInsertion(Operator):
    """Moving a batch job by job would add changeovers on the way, so insertion search cannot.

    It tries many moves on the best order, and then makes as many of the gaining ones as gain
    together. A move (a, b, c) swaps the jobs from position a with those from b, up to c.
    """

    weight, least_share = tuning.BATCH_WEIGHT, tuning.LEAST_BATCH_SHARE

    @staticmethod
    def supports(problem: Problem, params: OperatorParams) -> bool:
        return params.insertion and problem.traits.has_batches

    def improve(self, population: Population, budget: Budget, rng: np.random.Generator) -> int:
        context, member, start = self.context, population.best_members(1), compilation.clock()
        order, cost = population.orders[member[0]].copy(), int(population.costs[member[0]])
        count = int(np.clip(tuning.BATCH_CELLS // context.times.size, *tuning.BATCH_MOVES))
        rounds = budget.work[0] / (count * tuning.WORK_PER_BATCH_JOB * (context.jobs + 100))
        for _ in range(2**62 if budget.seconds else math.ceil(rounds)):
            if context.proved or compilation.clock() - start > (budget.seconds or math.inf):
                break
            order, cost = self._round(order, cost, count, rng)
        if (gain := int(population.costs[member[0]]) - cost) > 0:
            population.searches.restart(member, order[None], np.array([cost]))
        return gain

    def _round(
        self, order: Orders, cost: int, count: int, rng: np.random.Generator
    ) -> tuple[Orders, int]:
        context = self.context
        context.check()
        moves = batch_moves(context.problem.shop.families[order], count, rng).tolist()
        trials = np.tile(order, (count, 1))
        for trial, move in zip(trials, moves, strict=True):
            _swap(trial, *move)
        costs, joined, taken = context.evaluate(trials), [order], np.zeros(len(order), bool)
        for index in costs.argsort(kind="stable")[: np.count_nonzero(costs < cost)]:
            if not taken[span := slice(*moves[index][::2])].any():
                taken[span] = True
                joined.append(joined[-1].copy())
                _swap(joined[-1], *moves[index])
        if len(joined) == 1:
            return order, cost
        costs = context.evaluate(np.stack(joined[1:]))
        return joined[1 + costs.argmin()], int(costs.min())


def batch_moves(families: Ints, count: int, rng: np.random.Generator) -> Ints:
    """Random moves, given the family at each position. Each takes a batch or one end of it."""
    edges = np.flatnonzero(np.diff(families, prepend=-1, append=-1))
    batches, kinds = len(edges) - 1, families[edges[:-1]]
    own, is_later = rng.integers(batches, size=count), rng.random(count) < 0.5
    start, stop = edges[own], edges[own + 1]
    # Most go a short way, to between two other batches.
    steps = np.exp(rng.random(count) ** 2 * math.log(batches + 1)).astype(np.int64)
    targets = edges[np.where(is_later, own + 1 + steps, own - steps).clip(0, batches)]
    # Others join the next batch of their family, and of those some take only the nearer end.
    by_kind = kinds.argsort(kind="stable")
    kin = by_kind[(by_kind.argsort()[own] + np.where(is_later, 1, -1)) % batches]
    joins = (rng.random(count) < tuning.JOINING_SHARE) & (kinds[kin] == kinds[own])
    joins &= np.where(is_later, kin > own, kin < own)
    targets = np.where(joins, edges[kin + ~is_later], targets)
    moved = np.exp(rng.random(count) * np.log(stop - start + 1)).astype(np.int64)
    moved = np.where(rng.random(count) < tuning.PARTIAL_SHARE, moved, stop - start)
    return np.where(is_later, [stop - moved, stop, targets], [targets, start, start + moved]).T


def _swap(order: Orders, first: int, second: int, stop: int) -> None:
    order[first:stop] = np.concatenate([order[second:stop], order[first:second]])
