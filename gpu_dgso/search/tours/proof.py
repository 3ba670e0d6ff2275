"""When a tour's proof makes its next round. A round cannot pause, so its time must be there."""

import math
from functools import lru_cache

import numpy as np

from gpu_dgso.search import tuning
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.operators.operator import ProofBudget
from gpu_dgso.search.population import Population
from gpu_dgso.search.proof.stages import goal_of
from gpu_dgso.search.tours.edges import Edges
from gpu_dgso.support import compilation


class TourProof:
    """All that it has learnt is in the population's `subtours`."""

    def __init__(self, context: SearchContext, edges: Edges) -> None:
        self._context, self._edges, self._credit = context, edges, 0.0
        self._usable = lru_cache(1)(lambda goal: np.count_nonzero(edges.usable_below(goal)))
        self._factors = {False: tuning.FRACTIONAL_SHARE, True: 1.0}
        self._is_whole = False
        """Whether the next round is in whole edges, as fractions have shown all that they can."""

    def prove(self, population: Population, budget: ProofBudget) -> bool:
        """See `Operator.prove`."""
        context, spent = self._context, 0.0
        self._credit += budget.least
        # A counted run must repeat after a resume, so it carries nothing over.
        self._is_whole &= context.timed
        while (goal := goal_of(context)) > context.lower_bound:
            is_over = spent >= budget.most and (context.timed or not self._is_whole)
            if is_over or self._usable(goal) > tuning.MOST_PROOF_EDGES:
                break
            seconds = self._usable(goal) * context.jobs * tuning.EDGE_SECONDS
            seconds += tuning.LEAST_ROUND_SECONDS
            if context.timed:
                seconds *= self._factors[self._is_whole]
                limit = self._limit(seconds, budget._replace(reach=budget.reach - spent))
            else:
                earned = budget.least * population.iteration / (1 + len(population.subtours))
                limit = math.inf if seconds <= earned else 0
            if not limit:
                break
            start = compilation.clock()
            is_stuck = not self._round(population, seconds, limit)
            spent += compilation.clock() - start if context.timed else seconds
            if is_stuck:
                break
        return spent > 0

    def _limit(self, seconds: float, budget: ProofBudget) -> float:
        """The time limit for a round that should take so many seconds, or 0 if it must wait."""
        if budget.share == 1:
            return budget.reach if seconds <= budget.reach else 0
        if seconds * tuning.USUAL_ROUNDS[self._is_whole] > budget.reach:
            if seconds > min(self._credit, budget.reach / 2):
                return 0
            self._credit -= seconds
        return budget.reach / 2

    def _round(self, population: Population, seconds: float, limit: float) -> bool:
        """Returns whether it has got any further."""
        with compilation.uncharged():  # Importing SciPy is no more run time than loading a kernel.
            from gpu_dgso.search.tours.highs import Limit
            from gpu_dgso.search.tours.subtours import eliminate

        context, was_whole = self._context, self._is_whole
        if (is_short := seconds <= tuning.SHORT_ROUND_SECONDS) and context.timed:
            limit = min(limit, tuning.LONGEST_SHORT_ROUND)
        own = was_whole, Limit(limit, is_short)
        found = eliminate(context, self._edges, population.subtours, *own)
        self._is_whole = found is None
        if found is not None:
            population.subtours = np.vstack([population.subtours, found])
        elif was_whole:
            self._factors[True] *= tuning.ROUND_SLOWING
        return found is not None or not was_whole
