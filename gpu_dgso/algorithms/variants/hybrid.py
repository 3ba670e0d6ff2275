"""`hybrid` for a variant: the same swarm, with searches that run on the host."""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np

from gpu_dgso.algorithms.hybrid import Hybrid, HybridParams, HybridState
from gpu_dgso.algorithms.variants.crew import CrewPace
from gpu_dgso.backends.batches.ig import BEST, IgBatch, sweep_nanoseconds
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.search.budgets import BEAM, Budget
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.operators.beam_lns import pick_guiding_orders
from gpu_dgso.search.operators.beam_plans import BLENDS
from gpu_dgso.search.operators.construction import by_priority, neh_order
from gpu_dgso.search.operators.forward_lns import ForwardLns
from gpu_dgso.search.operators.no_wait_tour import NoWaitTour, is_a_tour
from gpu_dgso.support.arrays import Ints, Orders

# With so few jobs, evaluating every order is quicker than any search, and a proof.
_FEW_JOBS = 8
# NEH gets this share of the time, and without a clock this many nanoseconds.
_NEH_SHARE, _NEH_NANOSECONDS = 0.3, 3e9
# A longer sweep would keep the run from stopping on time, for little gain.
_LONGEST_SWEEP = 5e7
# The share of the searches that start from their leader's order, and not their own.
_FOLLOWING = 0.5
# A sum has deeper valleys than a cost, and needs more heat to leave them.
_HEAT_FOR_SUMS = 2


class VariantHybrid(Hybrid):
    """There is no proof, apart from `Problem.lower_bound` and those below."""

    shares, later_kernels = IgBatch, ("distances", "neighbours", "crossover")
    _pace: CrewPace

    def __init__(self, context: SearchContext, params: HybridParams) -> None:
        self.context, self._sweep = context, sweep_nanoseconds(context.problem)
        walks = params.insertion and (self._sweep < _LONGEST_SWEEP or not params.beam)
        heat = params.temperature * (_HEAT_FOR_SUMS if context.problem.objective.is_sum else 1)
        self.params = replace(params, insertion=walks, temperature=heat)
        touring = is_a_tour(context.problem)
        self._crew = (NoWaitTour if touring else ForwardLns)(context, params)
        self._pace = CrewPace(context, params.beam, walks, self._crew)

    @classmethod
    def default_population(cls, backend: Backend, budget: float) -> int:
        timed = max(2, backend.capacity(IgBatch))
        return super().default_population(backend, budget) if math.isinf(budget) else timed

    def start(self, rng: np.random.Generator) -> HybridState:
        context = self.context
        if context.jobs <= _FEW_JOBS:
            first = np.array(list(permutations(range(context.jobs))), np.uint16)
            values = context.evaluate(first)
            context.lower_bound = int(values.min())
            return self._first_state(first[values.argmin()][None], values.min()[None], BLENDS[0])
        affordable = context.timed or self._sweep * context.jobs < _NEH_NANOSECONDS
        built = (
            neh_order(context, _NEH_SHARE * context.budget) if affordable else by_priority(context)
        )
        orders = np.stack([built, *([] if context.initial is None else [context.initial])])
        return self._first_state(orders, context.evaluate(orders), BLENDS[0])

    def step(self, state: HybridState, rng: np.random.Generator) -> HybridState:
        done = int(state.done) + 1
        return replace(self._search(state, self._pace.allowance(done), rng), done=np.array(done))

    def _follow(
        self,
        state: HybridState,
        places: Orders,
        searches: IgBatch,
        leaders: Ints,
        allowance: Budget,
        rng: np.random.Generator,
    ) -> None:
        """The best glowworms send searches, and move to their orders if those are better."""
        if not self.params.beam:
            return
        context, values = self.context, state.costs
        senders = values.argsort(kind="stable")[: len(allowance.budgets)]
        guiding = pick_guiding_orders(leaders, values, np.ones(context.population), rng)[0, senders]
        following = self.params.lean & (rng.random(len(senders)) < _FOLLOWING)
        starts = np.where(following, guiding, senders)
        orders, found = state.orders[starts, BEST], values[starts]
        with self._pace.watching(BEAM, found):
            self._crew.search(orders, found, allowance.budgets[0], rng)
        moved = (found < values[senders]) & (found < values[starts])
        searches.restart(senders[moved], orders[moved], found[moved])
