"""Large neighbourhood search that reorders segments by forward beam search."""

from dataclasses import replace
from functools import cached_property, partial
from itertools import product

import numpy as np

from gpu_dgso.backends.batches import forward
from gpu_dgso.backends.batches.beam import RUN_JOBS, beam_work
from gpu_dgso.backends.batches.forward import FORWARD_STATE, ForwardBatch, ForwardGuide
from gpu_dgso.backends.batches.ig import BEST, IgBatch, IgRules, sweep_nanoseconds
from gpu_dgso.native.threads import spread
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.guides.forward import ForwardGuideMaker
from gpu_dgso.search.guides.forward_coefficients import NOISE, coefficients_for
from gpu_dgso.search.operators.beam_runs import size_for, width_for
from gpu_dgso.search.operators.elite_lns import EliteLns
from gpu_dgso.search.operators.iterated_greedy import reporting
from gpu_dgso.search.operators.no_wait_tour import NoWaitTour
from gpu_dgso.search.operators.operator import OperatorParams
from gpu_dgso.support.arrays import Ints, Orders


class ForwardLns(EliteLns):
    """Each beam run is followed by a short iterated greedy search, and kept if it is no worse."""

    kind = ForwardBatch

    def __init__(self, context: SearchContext, params: OperatorParams) -> None:
        super().__init__(context, params)
        # An eighth is left for guides. No limit may depend on the threads, or runs would not
        # repeat.
        self._memory = 7 * params.memory_mb * 2**17
        self._each = self._memory // min(context.population, 4)
        self._longest = min(context.jobs, forward.LONGEST)
        tables = partial(forward.table_bytes, context.problem)
        while self._longest > 2 and tables(self._longest) > self._each // 2:
            self._longest = self._longest * 15 // 16

    @staticmethod
    def supports(problem: Problem, params: OperatorParams) -> bool:
        return params.beam and not (problem.traits.is_plain or NoWaitTour.supports(problem, params))

    def search(
        self, orders: Orders, costs: Ints, work: float, slack: int, rng: np.random.Generator
    ) -> None:
        """Some iterations make one run, as long and wide as it can be, and others several."""
        jobs, whole = self.context.jobs, rng.random() < tuning.WHOLE_RUN_SHARE
        short = beam_work(min(jobs, tuning.SHORT_RUN_JOBS), tuning.SHORT_RUN_WIDTH)
        short += RUN_JOBS * jobs
        most = 1 if whole else rng.integers(2, tuning.MOST_FORWARD_RUNS + 1)
        runs = int(np.clip(work / short, 1, most))
        longest = int(size_for(self._longest, work / runs))
        together = max(1, self._memory // 7 // (4 * longest**2 + 8 * self.context.times.size))
        for run, first in product(range(runs), range(0, len(orders), together)):
            own = slice(first, first + together)
            shares = rng.uniform(1 if whole else tuning.SHORTEST_SEGMENT, 1, len(costs[own]))
            batch = self._plan(orders[own], np.ceil(longest * shares).astype(int), work / runs, rng)
            batch.states["cost"] = costs[own]
            found = self._repair(batch, work / runs, rng)
            kept = found.states["best"] <= costs[own] + slack * (run == 0)
            orders[own][kept] = found.orders[kept, BEST]
            costs[own][kept] = found.states["best"][kept]

    def _plan(
        self, orders: Orders, sizes: Ints, work: float, rng: np.random.Generator
    ) -> ForwardBatch:
        context, problem, (count, jobs) = self.context, self.context.problem, orders.shape
        states, longest = np.zeros(count, FORWARD_STATE), int(sizes.max())
        # A segment that would overlap an end of the order lies against it.
        states["start"] = rng.integers(-sizes // 4, jobs - 3 * sizes // 4).clip(0, jobs - sizes)
        spare = self._each - forward.table_bytes(problem, longest)
        widest = np.clip(spare // forward.node_bytes(problem, longest), 1, forward.WIDEST)
        work *= 1 - tuning.LOCAL_SEARCH_SHARE * self.params.insertion
        states["width"] = np.minimum(width_for(sizes, work), widest)
        rows = rng.normal(coefficients_for(problem), NOISE, (count, len(NOISE)))
        biases = np.where(rng.random(count) < tuning.BIASED_SHARE, rng.random(count), 0)
        maker, guides = self._maker, dict[int, ForwardGuide]()
        fronts = list(map(context.backend.host.fronts, orders))

        def make(first: int, stop: int) -> None:
            for n in range(first, stop):
                segment = slice(states["start"][n], states["start"][n] + sizes[n])
                guides[n] = maker.guide(orders[n], fronts[n], segment, rows[n], biases[n])

        spread(min(context.threads, 4), count, 10 * longest**2, make)
        return ForwardBatch(states, orders.copy(), [guides[n] for n in range(count)], self._memory)

    def _repair(self, batch: ForwardBatch, work: float, rng: np.random.Generator) -> IgBatch:
        context, backend = self.context, self.context.backend_for(ForwardBatch)
        try:
            backend.advance(batch, context.check)
        finally:
            context.update_incumbent(batch.orders, batch.states["cost"])
            context.evaluations += len(batch)
        seconds = tuning.LOCAL_SEARCH_SHARE * work / batch.nominal_speed(*context.times.shape)
        steps = int(1e9 * seconds / sweep_nanoseconds(context.problem)) * self.params.insertion
        rules = IgRules(min(tuning.LOCAL_SEARCH_REMOVED, context.jobs - 1))
        searches = IgBatch.starting_at(context.problem, batch.orders, batch.states["cost"])
        searches.states["random"] = rng.integers(2**32, size=len(batch))
        with reporting(context, searches):
            backend.advance(replace(searches, rules=rules, steps=steps), context.check)
        return searches

    @cached_property
    def _maker(self) -> ForwardGuideMaker:
        return ForwardGuideMaker(self.context.problem)
