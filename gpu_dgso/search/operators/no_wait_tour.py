"""A search for no-wait flow, where the makespan is the length of a tour."""

from functools import cached_property

import numpy as np

from gpu_dgso.backends.batches.ig import metropolis_thresholds
from gpu_dgso.backends.batches.tour import TOUR_STATE, TourBatch
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.operators.elite_lns import EliteLns
from gpu_dgso.search.operators.operator import OperatorParams, ProofBudget
from gpu_dgso.search.population import Population
from gpu_dgso.search.tours.edges import Edges
from gpu_dgso.search.tours.proof import TourProof
from gpu_dgso.support.arrays import Floats, Ints, Orders


class NoWaitTour(EliteLns):
    """The assignment problem gives it a bound, a first order, and a guide for its local search."""

    kind = TourBatch

    @staticmethod
    def supports(problem: Problem, params: OperatorParams) -> bool:
        jobs = len(problem.shop.times)
        fits = jobs > 2 and 4 * (jobs + 1) ** 2 <= params.memory_mb << 20
        return params.beam and problem.traits.is_tour and fits

    @classmethod
    def proves(cls, problem: Problem, params: OperatorParams) -> bool:
        """Whether it takes the place of branch and bound, which is quicker for a few jobs."""
        return cls.supports(problem, params) and len(problem.shop.times) > tuning.FEW_CITIES

    def speeds(self, count: int) -> Floats:
        return super().speeds(count) * self._work_per_kick

    def construct(self, population: Population, rng: np.random.Generator) -> None:
        context, edges = self.context, self._edges
        context.lower_bound = max(context.lower_bound, edges.lower_bound)
        context.evaluate(edges.patched(edges.successors)[None])

    def prove(self, population: Population, budget: ProofBudget) -> bool:
        context = self.context
        if context.jobs > tuning.MOST_PROOF_CITIES or not self.proves(context.problem, self.params):
            return False
        # Until the tour has been searched, far too many edges could still be of use.
        return population.iteration > 1 and self._proof.prove(population, budget)

    def search(
        self, orders: Orders, costs: Ints, work: float, slack: int, rng: np.random.Generator
    ) -> None:
        context, edges, states = self.context, self._edges, np.zeros(len(costs), TOUR_STATE)
        states["seed"] = rng.integers(2**32, size=len(costs))
        states["budget"] = 1 + int(work / self._work_per_kick)
        thirds = np.take_along_axis(edges.reduced, edges.candidates[:, 2:3], axis=1)
        thresholds = metropolis_thresholds(tuning.TOUR_TEMPERATURE * float(thirds.mean()))
        batch = TourBatch(states, orders.copy(), edges.reduced, edges.candidates, thresholds)
        try:
            context.backend_for(TourBatch).advance(batch, context.check)
        finally:
            # A tour that is shorter in rounded costs need not be in ticks.
            kept = (found := context.evaluate(batch.orders)) <= costs
            orders[kept], costs[kept] = batch.orders[kept], found[kept]

    @property
    def _work_per_kick(self) -> float:
        return tuning.TOUR_WORK_PER_SECOND / TourBatch.nominal_speed(*self.context.times.shape)

    @cached_property
    def _edges(self) -> Edges:
        return Edges.of(self.context)

    @cached_property
    def _proof(self) -> TourProof:
        return TourProof(self.context, self._edges)
