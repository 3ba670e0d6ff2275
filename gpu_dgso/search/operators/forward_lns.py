"""Large neighbourhood search that reorders segments by forward beam search."""

from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from gpu_dgso.backends.batches import forward
from gpu_dgso.backends.batches.beam import RUN_JOBS, beam_work
from gpu_dgso.backends.batches.forward import FORWARD_STATE, ForwardBatch, ForwardGuide
from gpu_dgso.backends.batches.ig import BEST, IgBatch, IgRules, sweep_nanoseconds
from gpu_dgso.native.threads import spread
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.guides.forward import ForwardGuideMaker
from gpu_dgso.search.guides.forward_coefficients import NOISE, coefficients_for
from gpu_dgso.search.operators.beam_runs import LEAST_WIDTH, size_for, width_for
from gpu_dgso.search.operators.iterated_greedy import continuing
from gpu_dgso.support.arrays import Floats, Ints, Orders

# The share of the searches that are one run, as long and wide as it can be. The others make up to
# so many runs over segments, of at least this share of that length.
_WHOLE_SHARE, _MOST_RUNS, _SHORTEST = 0.5, 16, 0.2
# The share of the runs that are biased towards the order that they start from.
_LEANING = 0.5
# The share of a run's time that goes to insertion search from its order.
_POLISH = 0.15


class ForwardLns:
    """Each beam run is followed by a short insertion search, and kept if it is then no worse."""

    def __init__(self, context: SearchContext, params: Any) -> None:
        self.context, self.params, problem = context, params, context.problem
        self._backend = context.backend_for(ForwardBatch)
        # An eighth holds the guides. The limits must not depend on the threads, or runs would not
        # repeat.
        self._memory = 7 * params.memory_mb * 2**17
        self._share = self._memory // min(context.population, 4)
        self._longest = min(context.jobs, forward.LONGEST)
        while self._longest > 2 and forward.table_bytes(problem, self._longest) > self._share // 2:
            self._longest -= 1 + self._longest // 16

    def speeds(self) -> Floats:
        count = min(self.context.population, self._backend.capacity(ForwardBatch))
        return self._backend.speeds(ForwardBatch, count)

    def search(self, orders: Orders, costs: Ints, work: float, rng: np.random.Generator) -> None:
        jobs, whole = self.context.jobs, rng.random() < _WHOLE_SHARE
        affordable = work / (beam_work(min(jobs, 50), 4 * LEAST_WIDTH) + RUN_JOBS * jobs)
        runs = 1 if whole else int(np.clip(affordable, 1, rng.integers(2, _MOST_RUNS + 1)))
        longest = int(size_for(self._longest, LEAST_WIDTH, work / runs))
        together = max(1, self._memory // 7 // (4 * longest**2 + 8 * self.context.times.size))
        for _, first in product(range(runs), range(0, len(orders), together)):
            own = slice(first, first + together)
            shares = np.where(whole, 1, rng.uniform(_SHORTEST, 1, len(costs[own])))
            sizes = np.ceil(longest * shares).astype(np.int64)
            found, found_costs = self._repair(orders[own], costs[own], sizes, work / runs, rng)
            kept = found_costs <= costs[own]
            orders[own][kept], costs[own][kept] = found[kept], found_costs[kept]

    def _repair(
        self, orders: Orders, costs: Ints, sizes: Ints, work: float, rng: np.random.Generator
    ) -> tuple[Orders, Ints]:
        context, local_share = self.context, _POLISH * self.params.insertion
        batch = self._plan(orders, sizes, (1 - local_share) * work, rng)
        batch.states["cost"] = costs
        try:
            self._backend.advance(batch, context.check)
        finally:
            context.update_incumbent(batch.orders, batch.states["cost"])
            context.evaluations += len(batch)
        seconds = local_share * work / batch.nominal_speed(*context.times.shape)
        steps = int(1e9 * seconds / sweep_nanoseconds(context.problem))
        searches = IgBatch.starting_at(context.problem, batch.orders, batch.states["cost"])
        searches.states["random"] = rng.integers(2**32, size=len(batch))
        with continuing(context, searches.orders, searches.states) as searches:
            rules = IgRules(min(2, context.jobs - 1))
            self._backend.advance(replace(searches, rules=rules, steps=steps), context.check)
        return searches.orders[:, BEST], searches.states["best"]

    def _plan(
        self, orders: Orders, sizes: Ints, work: float, rng: np.random.Generator
    ) -> ForwardBatch:
        context, problem, (count, jobs) = self.context, self.context.problem, orders.shape
        states, longest = np.zeros(count, FORWARD_STATE), int(sizes.max())
        # A segment that would overlap an end of the order lies against it.
        states["start"] = rng.integers(-sizes // 4, jobs - 3 * sizes // 4).clip(0, jobs - sizes)
        room = self._share - forward.table_bytes(problem, longest)
        widest = np.clip(room // forward.node_bytes(problem, longest), 1, forward.WIDEST)
        states["width"] = np.minimum(width_for(sizes, np.array(work)), widest)
        rows = coefficients_for(problem) + NOISE * rng.standard_normal((count, len(NOISE)))
        biases = np.where(rng.random(count) < _LEANING, rng.random(count), 0)
        maker, guides = self._maker, dict[int, ForwardGuide]()
        fronts = list(map(context.backend.host.fronts, orders))

        def make(first: int, stop: int) -> None:
            for n in range(first, stop):
                segment = slice(states["start"][n], states["start"][n] + sizes[n])
                guides[n] = maker.guide(orders[n], fronts[n], segment, rows[n], biases[n])

        spread(min(context.threads, 4), count, 10 * longest**2, make)
        return ForwardBatch(states, orders.copy(), [guides[n] for n in range(count)], self._memory)

    @cached_property
    def _maker(self) -> ForwardGuideMaker:
        return ForwardGuideMaker(self.context.problem)
