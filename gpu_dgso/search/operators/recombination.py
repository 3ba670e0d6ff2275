"""Moving a good order towards another without wrecking it."""

import numpy as np

from gpu_dgso.search import tuning
from gpu_dgso.search.crossover import order_crossover, random_cuts
from gpu_dgso.search.distances import positions_of
from gpu_dgso.search.operators.operator import Budget, Operator
from gpu_dgso.search.population import NOBODY, SORTING_COST, Population, decode
from gpu_dgso.support.arrays import Ints, Orders


class Recombination(Operator):
    """Equation 13: some members' searches go on from a cross with their leader's order."""

    def improve(self, population: Population, budget: Budget, rng: np.random.Generator) -> int:
        context, move, leaders = self.context, self.params.move, population.leaders
        moving = np.flatnonzero((leaders != NOBODY) & (rng.random(len(leaders)) < self.params.p_c))
        orders = population.orders.copy()
        for batch in context.batches(len(moving) * (move != "none"), SORTING_COST):
            couples = np.stack([moving[batch], leaders[moving[batch]]], axis=1)
            children = approach(move, orders, couples, rng, context.threads)
            population.searches.divert(moving[batch], children, context.evaluate(children))
            context.check()
        return 0


def approach(
    how: str, orders: Orders, couples: Ints, rng: np.random.Generator, threads: int
) -> Orders:
    """A child for each row of (glowworm, leader), by "ox", "blocks" or "path"."""
    count, jobs = len(couples), orders.shape[1]
    cuts = random_cuts(rng, count, jobs)
    if how == "ox":
        children = np.empty((count, jobs), np.uint16)
        order_crossover(orders, couples, cuts, children, threads)
        return children
    own, leader = (positions_of(orders[couples[:, side]]).astype(np.float32) for side in (0, 1))
    if how == "blocks":
        # Both ends stay, and the jobs of one segment take the leader's order among themselves.
        inside = (cuts[:, :1] <= own) & (own < cuts[:, 1:])
        keys = np.where(inside, cuts[:, :1] + leader / jobs, own)
    else:
        # Part of the way along the straight path, which keeps every precedence that both share.
        keys = own + rng.uniform(*tuning.PATH_SHARE, (count, 1)) * (leader - own)
    return decode(keys)
