"""Large neighbourhood search that reorders segments by forward beam search."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import product

import numpy as np

from gpu_dgso.backends.batches.beam import RUN_JOBS, beam_work
from gpu_dgso.backends.batches.forward import ForwardBatch
from gpu_dgso.backends.batches.ig import BEST, IgBatch, IgRules, sweep_nanoseconds
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.operators.elite_lns import EliteLns
from gpu_dgso.search.operators.forward_runs import ForwardPlanner, reporting_runs
from gpu_dgso.search.operators.iterated_greedy import reporting
from gpu_dgso.search.operators.no_wait_tour import NoWaitTour
from gpu_dgso.search.operators.operator import OperatorParams
from gpu_dgso.search.population import Population
from gpu_dgso.support.arrays import Ints, Orders


class ForwardLns(EliteLns):
    """Each beam run is followed by a short iterated greedy search, and kept if it is no worse."""

    kind = ForwardBatch

    def __init__(self, context: SearchContext, params: OperatorParams) -> None:
        super().__init__(context, params)
        self._planner = ForwardPlanner(context, params.memory_mb)

    @staticmethod
    def supports(problem: Problem, params: OperatorParams) -> bool:
        is_generic = not (problem.traits.is_plain or problem.traits.is_flexible)
        return params.beam and is_generic and not NoWaitTour.supports(problem, params)

    def search(
        self, orders: Orders, costs: Ints, work: float, slack: int, rng: np.random.Generator
    ) -> None:
        """Some iterations make one run, as long and wide as it can be, and others several."""
        context, planner, whole = self.context, self._planner, rng.random() < tuning.WHOLE_RUN_SHARE
        short = beam_work(min(context.jobs, tuning.SHORT_RUN_JOBS), tuning.SHORT_RUN_WIDTH)
        most = 1 if whole else rng.integers(2, tuning.MOST_FORWARD_RUNS + 1)
        runs = int(np.clip(work / (short + RUN_JOBS * context.jobs), 1, most))
        if context.timed:
            runs = max(runs, planner.runs_to_spend(work, planner.each))
        longest = planner.longest(work := work / runs)
        for_beam = work * (1 - tuning.LOCAL_SEARCH_SHARE * self.params.insertion)
        together = planner.guides_at_once(longest)
        for run, first in product(range(runs), range(0, len(orders), together)):
            own = slice(first, first + together)
            shares = rng.uniform(1 if whole else tuning.SHORTEST_SEGMENT, 1, len(costs[own]))
            lengths = longest * shares
            batch = planner.plan(orders[own], costs[own], lengths, for_beam, planner.each, rng)
            with reporting_runs(context, batch):
                context.backend_for(ForwardBatch).advance(batch, context.check)
            found = self._local_search(batch.orders, batch.states["cost"], work, rng)
            kept = found.states["best"] <= costs[own] + slack * (run == 0)
            orders[own][kept] = found.orders[kept, BEST]
            costs[own][kept] = found.states["best"][kept]

    @contextmanager
    def meanwhile(
        self, population: Population, seconds: float, rng: np.random.Generator
    ) -> Iterator[None]:
        """A few very wide beams from the best order, whose best may replace the worst member."""
        context, background = self.context, self.context.backend.background
        if not background or seconds < tuning.LEAST_GPU_SECONDS:
            yield
            return
        speeds, planned = self.speeds(context.threads), tuning.GPU_RUN_SHARE * seconds
        batch = self._plan_for(background.gpu, population, planned, speeds[0], rng)
        advancing = background.advancing(batch, planned, speeds.sum(), context.check)
        with reporting_runs(context, batch), advancing:
            yield
        made, costs = np.flatnonzero(batch.states["work"]), batch.states["cost"]
        if len(best := made[costs[made].argsort()[: context.threads]]):
            work = tuning.GPU_LOCAL_SEARCH * seconds * speeds[0]
            found = self._local_search(batch.orders[best], costs[best], work, rng)
            population.admit(found)

    def _plan_for(
        self,
        gpu: Backend,
        population: Population,
        seconds: float,
        core_speed: float,
        rng: np.random.Generator,
    ) -> ForwardBatch:
        planner = self._planner
        count = -(-gpu.capacity(self.kind) // tuning.BLOCKS_PER_FORWARD_BEAM)
        speeds = np.nan_to_num(gpu.speeds(self.kind, count), nan=tuning.FIRST_CORES * core_speed)
        work = seconds * float(speeds.min())
        memory = gpu.memory(planner.memory) // min(count, tuning.BEAMS_AT_ONCE)
        longest, turns = planner.longest(work), planner.runs_to_spend(work, memory)
        count = min(count * turns, planner.guides_at_once(longest))
        whole = rng.random(count) < tuning.WHOLE_RUN_SHARE
        lengths = longest * np.where(whole, 1, rng.uniform(tuning.SHORTEST_SEGMENT, 1, count))
        starts = population.best_members(1).repeat(count)
        orders, costs = population.orders[starts], population.costs[starts]
        return planner.plan(orders, costs, lengths, work / turns, memory, rng)

    def _local_search(
        self, orders: Orders, costs: Ints, work: float, rng: np.random.Generator
    ) -> IgBatch:
        """The searches that follow runs of so much work."""
        context, backend = self.context, self.context.backend_for(ForwardBatch)
        seconds = tuning.LOCAL_SEARCH_SHARE * work / self.kind.nominal_speed(*context.times.shape)
        steps = int(1e9 * seconds / sweep_nanoseconds(context.problem)) * self.params.insertion
        rules = IgRules(min(tuning.LOCAL_SEARCH_REMOVED, context.jobs - 1))
        searches = IgBatch.starting_at(context.problem, orders, costs)
        searches.states["random"] = rng.integers(2**32, size=len(orders))
        with reporting(context, searches):
            backend.advance(replace(searches, rules=rules, steps=steps), context.check)
        return searches
