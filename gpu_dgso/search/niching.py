"""When `hybrid` follows its best orders, and when and how it searches its niches instead."""

import math

import numpy as np

from gpu_dgso.search import tuning
from gpu_dgso.search.budgets import BudgetAllocator
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.operators.iterated_greedy import cost_scale
from gpu_dgso.search.population import Population
from gpu_dgso.support.arrays import Array, Ints, Orders

FOLLOWING, EXPLORING = range(2)
"""The two kinds of iteration, as they index `Population.last_gains`."""


def exploring_chance(iteration: int, followed: int, explored: int) -> float:
    """Each kind of iteration claims time by how late in the run it last found a better order.

    Exploring also claims the iterations since following did. While that goes on gaining, it is
    never interrupted.
    """
    if not (stalled := iteration - 1 - followed):
        return 0.0
    following = followed + tuning.LEAST_FOLLOWING * iteration + tuning.FIRST_FOLLOWING
    return (explored + stalled) / (explored + stalled + following)


class Niching:
    """Moves the glowworms for one iteration, and keeps the niches up to date."""

    def __init__(
        self, context: SearchContext, allocator: BudgetAllocator, r_s: float, explores: bool
    ) -> None:
        self._context, self._allocator, self._explores = context, allocator, explores
        step = max(cost_scale(context.problem), 1) / 10
        self._radius, self._temperature = tuning.NICHE_RADIUS * r_s, tuning.NICHE_TEMPERATURE * step
        self._slack = math.ceil(tuning.KICK_SLACK * step)

    def move(self, population: Population, rng: np.random.Generator, counted: int) -> None:
        """Follow or explore. `counted` asks for the fixed work of such an iteration."""
        iteration, best = counted or population.iteration, population.costs.min()
        chance = exploring_chance(iteration, *population.last_gains.tolist())
        if self._explores and chance and rng.random() < chance:
            kind = EXPLORING
            self._explore(population, rng, counted)
        else:
            kind = FOLLOWING
            self._allocator.improve(population, rng, counted)
            self._remember(population)
        if population.costs.min() < best:
            population.last_gains[kind] = iteration

    def admit(self, population: Population, orders: Orders, costs: Ints) -> None:
        """Orders from outside join the niches, and the first joins the swarm if it beats all."""
        self._remember(population, orders, costs)
        if costs[0] < population.costs.min():
            worst = population.costs.argmax(axis=0, keepdims=True)
            population.searches.restart(worst, orders[:1], costs[:1])
            population.last_gains[FOLLOWING] = population.iteration

    def _explore(self, population: Population, rng: np.random.Generator, counted: int) -> None:
        """In each round, every glowworm flies to a niche and searches from there."""
        searches, everyone = population.searches, np.arange(len(population.costs))
        rounds = int(np.exp(rng.uniform(*np.log(tuning.ROUNDS))))
        self._remember(population)  # The proof may have moved a glowworm.
        for budgets in self._allocator.rounds(population, rounds, counted):
            picks, niches = population.niches.pick(len(everyone), self._temperature, rng)
            searches.restart(everyone, niches.orders[picks], niches.costs[picks])
            population.niches = niches
            self._allocator.visit(population, budgets, self._slack, rng)
            self._remember(population)
            # The next round overwrites these orders, and a stop may come before the end.
            self._context.update_incumbent(population.orders, population.costs)
        # The best order stays in the swarm, for the iterations that follow it.
        best, worst = population.niches, population.costs.argmax(axis=0, keepdims=True)
        searches.restart(worst, best.orders[:1], best.costs[:1])

    def _remember(self, population: Population, *others: Array) -> None:
        """The members' orders and costs, or else some others."""
        orders, costs = others or (population.orders, population.costs)
        reach = self._radius, tuning.NICHE_DEPTH * self._temperature
        population.niches = population.niches.with_orders(self._context, orders, costs, *reach)
