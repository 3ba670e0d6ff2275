"""Once a flow time or tardiness is proved: the shortest makespan among the orders that have it."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from gpu_dgso.backends.batches.ig import BEST, IgBatch
from gpu_dgso.problem.objective import TARDINESS, Objective
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.relaxations import relaxations
from gpu_dgso.search import tuning
from gpu_dgso.search.context import SearchContext, Solution
from gpu_dgso.search.cooling import shorten
from gpu_dgso.search.operators.branch_and_bound import BranchAndBound
from gpu_dgso.search.operators.forward_lns import ForwardLns
from gpu_dgso.search.operators.iterated_greedy import (
    IgParams,
    IteratedGreedy,
    cells_per_sweep,
    run_ig,
)
from gpu_dgso.search.operators.operator import OperatorParams, ProofBudget
from gpu_dgso.search.population import Population
from gpu_dgso.search.proof.stages import Proof
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Ints, Orders


class TieBreak:
    """It shortens the incumbent and raises the population's `makespan_bound`, until they meet."""

    def __init__(self, context: SearchContext, params: OperatorParams) -> None:
        self._context, self._params = context, params
        self._measured: tuple[Solution | None, int] = None, 0

    @property
    def makespan(self) -> int:
        """The incumbent's."""
        if not self._context.problem.traits.is_flexible:
            return self._context.makespan_of(self._best.order)
        if self._measured[0] is not (best := self._best):
            self._measured = best, int(self._context.problem.finishes(best.order, best.ranks).max())
        return self._measured[1]

    def iterate(
        self, population: Population, budget: ProofBudget, rng: np.random.Generator
    ) -> None:
        """Branch and bound settles a small shop, and a search shortens a large one."""
        context = self._context
        if population.makespan_bound < 0:
            population.makespan_bound, population.proof = self._least_makespan, None
            if context.initial is not None and not context.problem.traits.is_flexible:
                self._offer(context.initial[None])
        if context.problem.traits.is_flexible:
            seconds = min(budget.least * math.sqrt(population.iteration), context.seconds_left())
            shorten(context, seconds, rng, population.makespan_bound)
            return
        # Where every job costs something, ties are too rare for a search to find.
        goal = context.problem.objective
        searches = bool(((self._ends() < goal.dates) | (goal.weights == 0)).any())
        share = min(1, tuning.TIE_PROOF_JOBS / context.jobs) ** 2 if searches else 1
        if BranchAndBound.supports(context.problem, self._params):
            self._prove(population, share * budget.least)
        else:
            searches = True
        start, tries = compilation.clock(), 0
        while searches and (gap := self.makespan - population.makespan_bound) > 0:
            if compilation.clock() - start > budget.least if context.timed else tries:
                break
            problem = self._aiming_at(self.makespan - int(gap ** rng.random()), rng)
            self._search(problem, population.iteration, rng)
            tries += 1

    @property
    def _best(self) -> Solution:
        assert self._context.incumbent
        return self._context.incumbent

    @cached_property
    def _least_makespan(self) -> int:
        problem = self._context.problem.for_makespan()
        relaxed = () if problem.traits.is_flexible else relaxations(problem)
        return max([problem.lower_bound(), *(each.bound for each in relaxed)])

    def _ends(self) -> Ints:
        """Of each job, in the incumbent."""
        order = self._best.order
        return self._context.backend.host.fronts(order)[1:, -1].astype(np.int64)[order.argsort()]

    def _prove(self, population: Population, seconds: float) -> None:
        """The cost prunes most of this tree, so stages would each search about the same one."""
        shortest, bound = Solution(self._best.order, self.makespan), population.makespan_bound
        own = replace(self._context, incumbent=shortest, lower_bound=bound, aim=math.inf)
        own.tied_at = self._best.cost
        population.proof = population.proof or Proof.in_one_stage(own)
        try:
            budget = ProofBudget(seconds, seconds, math.inf, 1)
            BranchAndBound(own, self._params).prove(population, budget)
        finally:
            assert own.incumbent
            self._context.incumbent = Solution(own.incumbent.order, own.tied_at)
            population.makespan_bound = own.lower_bound

    def _aiming_at(self, makespan: int, rng: np.random.Generator) -> Problem:
        """A problem whose best orders should keep the incumbent's cost, within this makespan."""
        problem, goal = self._context.problem, self._context.problem.objective
        deadlines = np.where(goal.weights, np.maximum(goal.dates, self._ends()), makespan)
        if deadlines.min() >= makespan or rng.random() < tuning.TIE_HEEDLESS_SHARE:
            return problem.for_makespan()
        tardiness = Objective(TARDINESS, np.minimum(deadlines, makespan), np.ones_like(deadlines))
        return replace(problem, objective=tardiness)

    def _search(self, problem: Problem, iteration: int, rng: np.random.Generator) -> None:
        """Improve the incumbent under another objective, and keep what is as good under its own."""
        context, params = self._context, self._params
        count = context.threads if context.timed else tuning.COUNTED_TIE_SEARCHES
        backend = context.backend.host.for_problem(problem)
        own = SearchContext(problem, 0, backend, context.threads, count, check=context.check)
        orders = np.tile(self._best.order, (count, 1))
        work = tuning.TIE_WORK * context.jobs * math.sqrt(min(iteration, tuning.LAST_GROWTH))
        costs = own.evaluate(orders)
        by_beam = rng.random() < tuning.TIE_BEAM_SHARE or not IteratedGreedy.supports(
            problem, params
        )
        if by_beam and ForwardLns.supports(problem, params):
            ForwardLns(own, params).search(orders, costs, work, 0, rng)
        elif params.insertion:
            searches, cells = IgBatch.starting_at(problem, orders, costs), cells_per_sweep(problem)
            steps = work * tuning.CELLS_PER_WORK * context.times.shape[1] / cells
            run_ig(
                own, searches, math.ceil(steps), IgParams(params.removed, params.temperature), rng
            )
            orders = searches.orders[:, BEST].copy()
        self._offer(orders)
        context.check()

    def _offer(self, orders: Orders) -> None:
        context = self._context
        for order in orders[context.evaluate(orders) <= self._best.cost]:
            if context.makespan_of(order) <= self.makespan:
                context.incumbent = Solution(order, self._best.cost)
