"""Large neighbourhood search from the best few members, for every shop but the plain one."""

import numpy as np

from gpu_dgso.search import tuning
from gpu_dgso.search.operators.lns import Lns
from gpu_dgso.search.operators.operator import Budget
from gpu_dgso.search.population import Population
from gpu_dgso.support.arrays import Ints, Orders


class EliteLns(Lns):
    """Against the clock one member searches on each thread."""

    weight, pacing = tuning.ELITE_LNS_WEIGHT, tuning.FEW_BEAMS

    def searches(self, exploring: bool) -> int:
        return self.followers() if self.context.timed else super().searches(exploring)

    def improve(self, population: Population, budget: Budget, rng: np.random.Generator) -> int:
        costs = population.costs.copy()
        members = population.best_members(len(budget.work))
        # Most members of a large swarm have had nothing but a shallow insertion search.
        odds = np.zeros(len(costs))
        odds[population.best_members(max(2, len(members)))] = 1
        leaders = population.pick_guiding_orders(odds, rng)[0, members]
        adopting = self.params.lean & (rng.random(len(members)) < tuning.ELITE_ADOPTION)
        starts = np.where(adopting, leaders, members)
        orders, found = population.orders[starts], costs[starts]
        self.search(orders, found, float(budget.work[0]), 0, rng)
        moved = found < np.minimum(costs[members], costs[starts])
        population.searches.restart(members[moved], orders[moved], found[moved])
        return self.gained(costs[starts], found)

    def visit(
        self, population: Population, budget: Budget, slack: int, rng: np.random.Generator
    ) -> None:
        members = np.arange(len(budget.work))
        orders, costs = population.orders[members], population.costs[members]
        self.search(orders, costs, float(budget.work[0]), slack, rng)
        population.searches.restart(members, orders, costs)

    def search(
        self, orders: Orders, costs: Ints, work: float, slack: int, rng: np.random.Generator
    ) -> None:
        """Change some orders and their costs in place, for ones at most `slack` ticks worse.

        The context gets them even on a stop.
        """
        raise NotImplementedError
