"""Large neighbourhood search that reorders segments by bidirectional beam search."""

import math

import numpy as np

from gpu_dgso.backends.batches.beam import BEAM_RUN, RUN_JOBS, BeamBatch, Guides, beam_work
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.distances import positions_of
from gpu_dgso.search.guides.bidirectional import GuideMaker, varied
from gpu_dgso.search.operators.beam_runs import (
    GUIDES,
    affordable,
    plan_whole_beams,
    run_beams,
    size_for,
    width_for,
)
from gpu_dgso.search.operators.lns import Lns
from gpu_dgso.search.operators.operator import Budget, OperatorParams
from gpu_dgso.search.operators.partition import Partition
from gpu_dgso.search.population import SORTING_COST, Population
from gpu_dgso.support.arrays import Array, Floats, Ints


class BeamLns(Lns):
    """A member searches with a bias towards two others. Only a kick moves it to a worse order."""

    weight, kind = tuning.BEAM_LNS_WEIGHT, BeamBatch

    def __init__(self, context: SearchContext, params: OperatorParams) -> None:
        super().__init__(context, params)
        self._maker = GuideMaker(context.times)
        # However slow a search seems, it makes a run by which to time it again.
        self._least = beam_work(8, tuning.LEAST_WIDTH) + RUN_JOBS * context.jobs

    @staticmethod
    def supports(problem: Problem, params: OperatorParams) -> bool:
        return params.beam and problem.traits.is_plain

    def construct(self, population: Population, rng: np.random.Generator) -> None:
        """One narrow beam with each guide, or with as many as there is time for."""
        context, guides, width = self.context, GUIDES["all"], tuning.LEAST_WIDTH
        total = float(affordable(context, len(guides), tuning.INITIAL_BEAMS_SHARE).sum())
        total = tuning.INITIAL_BEAMS_CELLS / context.times.shape[1] if math.isinf(total) else total
        guides, best = guides[: int(total / beam_work(context.jobs, width))], context.incumbent
        if guides and best:
            each = min(total / len(guides), beam_work(context.jobs, 2 * width))
            work = np.full(len(guides), each)
            beams = plan_whole_beams(self._maker, best, guides, work, self.params.memory_mb, rng)
            run_beams(context, beams)
            population.add(context.problem, beams.orders, beams.states["cost"])
            population.blend = tuning.BLENDS[beams.states["cost"][: len(tuning.BLENDS)].argmin()]

    def improve(self, population: Population, budget: Budget, rng: np.random.Generator) -> int:
        context, costs = self.context, population.costs.copy()
        own = np.sort(population.best_members(len(budget.work)))
        work = np.maximum(budget.work, tuning.WHOLE_BEAMS * self._least)
        largest = np.maximum(work * (budget.widening / tuning.WHOLE_BEAMS), self._least)
        guiding = np.stack([own, own])
        if self.params.lean:
            # A member that hardly gets to search has little to offer as a guide.
            odds = np.zeros(len(costs))
            odds[own] = work
            guiding = population.pick_guiding_orders(odds, rng)[:, own]
        partition = Partition.cut(context.jobs, largest, rng)
        starts = np.full_like(own, costs.argmin())
        if not partition.several:
            adopting = (rng.random(len(own)) < tuning.ADOPTION) & (costs[guiding[0]] < costs[own])
            starts = np.where(adopting, guiding[0], own)
        bias = self._position_bias(population, guiding, rng)
        # Enough short runs to spend the budget.
        shape = len(own), int(16 + 8 * (work / largest).max())
        parts = partition.of(len(own))
        runs, guides = self._plan(shape, largest[:, None], parts, population.blend, rng)
        orders, memory = population.orders[starts], self.params.memory_mb * 2**20
        beams = BeamBatch.starting_at(orders, costs[starts], runs, guides, memory)
        beams.states["budget"], beams.position_bias[:], found = work, bias, beams.states["cost"]
        with partition.joining(context, beams):
            run_beams(context, beams)
        moved = np.flatnonzero(found < costs[own])
        population.searches.restart(own[moved], beams.orders[moved], found[moved])
        return self.gained(costs[starts], found)

    def visit(
        self, population: Population, budget: Budget, slack: int, rng: np.random.Generator
    ) -> None:
        """A kick, which is a large run that may end worse, and then smaller runs that must gain."""
        context, count = self.context, len(budget.work)
        work = np.maximum(budget.work, tuning.WHOLE_BEAMS * self._least)
        least, most = tuning.REPAIR_WORK
        shares = least * (most / least) ** rng.random((count, 1 + tuning.REPAIRS))
        shares[:, 0] = tuning.KICK_WORK
        each, whole = work[:, None] * shares, np.array([[0, context.jobs]])
        runs, guides = self._plan(each.shape, each, whole, population.blend, rng)
        runs["width"] = width_for(runs["size"], each)
        runs["gain"][:, 0] = -slack
        memory = self.params.memory_mb * 2**20
        beams = BeamBatch.starting_at(population.orders, population.costs, runs, guides, memory)
        beams.states["budget"] = work
        run_beams(context, beams)
        population.searches.restart(np.arange(count), beams.orders, beams.states["cost"])

    def _position_bias(
        self, population: Population, guiding: Ints, rng: np.random.Generator
    ) -> Array:
        """It draws each job to the mean of its positions in a member's two guiding orders."""
        positions, jobs = positions_of(population.orders), self.context.jobs
        bias = np.empty((guiding.shape[1], jobs), np.float32)
        for batch in self.context.batches(len(bias), SORTING_COST):
            self.context.check()
            strength = rng.uniform(*tuning.POSITION_BIAS, (len(bias[batch]), 1))
            bias[batch] = np.add(*positions[guiding[:, batch]], dtype=np.float32) - (jobs - 1)
            bias[batch] *= (strength * (self._maker.spread / 2 / jobs)).astype(np.float32)
        return bias

    def _plan(
        self,
        shape: tuple[int, ...],
        largest: Floats,
        parts: Ints,
        blend: float,
        rng: np.random.Generator,
    ) -> tuple[Array, Guides]:
        """Searches × runs, of `largest` work at most, within each search's (start, stop) part."""
        jobs = self.context.jobs
        first, stop = parts.T[..., None]
        shortest = tuning.SHORTEST_SEGMENT
        runs = np.zeros(shape, BEAM_RUN)
        longest = np.minimum(size_for(jobs, largest), stop - first)
        variations = max(4, min(4 * len(runs), tuning.MOST_GUIDES, tuning.MOST_GUIDE_JOBS // jobs))
        sizes, starts, guides = rng.random((3, *runs.shape))
        shares = np.minimum(1, shortest + sizes * ((1 - shortest) / (1 - tuning.LONGEST_SHARE)))
        runs["size"], runs["gain"] = np.ceil(shares * longest), 1
        runs["start"] = first + starts * (stop + 1 - first - runs["size"])
        runs["width"], runs["guide"] = width_for(longest, largest), guides * variations
        return runs, self._maker.paths(varied(np.full(variations, blend), rng), int(longest.max()))
