"""The default solver: a glowworm swarm that moves by beam search and insertion search."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from gpu_dgso.algorithms.beam import GUIDES
from gpu_dgso.algorithms.paper.swarm.glowworms import GlowwormParams, Glowworms, SwarmState
from gpu_dgso.algorithms.paper.swarm.neighbours import PAPER_C
from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.backends.batches.beam import BEAM_RUN, BeamBatch, beam_work
from gpu_dgso.backends.batches.ig import BEST, IgBatch
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.search.budgets import BEAM, INSERTION, Budget, BudgetAllocator, affordable
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.guides.bidirectional import GuideMaker
from gpu_dgso.search.operators.beam_lns import pick_guiding_orders, pick_starts, position_bias
from gpu_dgso.search.operators.beam_plans import BLENDS, plan_beams, plan_whole_beams
from gpu_dgso.search.operators.beam_runs import LEAST_WIDTH, run_beam
from gpu_dgso.search.operators.branch_and_bound import Proof, prove
from gpu_dgso.search.operators.construction import neh_order
from gpu_dgso.search.operators.iterated_greedy import continuing, run_ig
from gpu_dgso.search.operators.partition import Partition
from gpu_dgso.search.operators.recombination import approach
from gpu_dgso.search.params import one_of, real, switch, whole
from gpu_dgso.search.population import NOBODY, SORTING_COST, positions_of
from gpu_dgso.support.arrays import Floats, Ints, Orders

_REPEATABLE_POPULATION = 8
# The first runs get this share of the time, or without a clock this many cells.
_SURVEY_SHARE, _SURVEY_CELLS = 0.2, 2e10
# NEH is given up if it would need more of the time than this. Segments beat an unfinished NEH.
_NEH_SHARE = 0.9
_LATER_KERNELS = "proof", "distances", "neighbours", "insertion", "crossover"


@dataclass(frozen=True)
class HybridParams(GlowwormParams):
    """docs/algorithms.md describes each."""

    rho: float = real(0.9, 0, 1)
    beam: bool = switch(True)
    insertion: bool = switch(True)
    lean: bool = switch(True)
    move: str = one_of("ox", "blocks", "path", "none")
    p_c: float = real(0.15, 0, 1)
    removed: int = whole(2, 1, 100)
    temperature: float = real(0.7, 0)
    partial_search: bool = switch(True)
    memory_mb: int = whole(512, 1, 2**22)


@dataclass(frozen=True, eq=False)
class HybridState(SwarmState, Proof):
    """Each glowworm is a search, and its position is the search's best order."""

    orders: Orders
    states: Ints
    done: Ints
    """How many iterations lie behind."""
    blend: Floats
    """The blend of the paths guide that suits the instance."""


class Hybrid(Glowworms[HybridState]):
    """The paper's light, neighbours and roulette decide whom a glowworm follows.

    Each glowworm follows by sending a beam search, and moves only to a better order.
    """

    params: HybridParams
    params_type, state_type = HybridParams, HybridState
    stops_when_optimal = True
    shares: ClassVar[type[Batch] | None] = BeamBatch
    later_kernels: ClassVar[tuple[str, ...]] = _LATER_KERNELS
    bytes_per_job, bytes_per_member = 56, 4000

    def __init__(self, context: SearchContext, params: HybridParams) -> None:
        super().__init__(context, params)
        self._maker, self._pace = (
            GuideMaker(context.times),
            BudgetAllocator(context, params.beam, params.insertion),
        )

    @classmethod
    def default_population(cls, backend: Backend, budget: float) -> int:
        return _REPEATABLE_POPULATION if math.isinf(budget) else backend.capacity(BeamBatch)

    def start(self, rng: np.random.Generator) -> HybridState:
        context = self.context
        given = [] if context.initial is None else [context.initial]
        orders = np.stack([neh_order(context, _NEH_SHARE * context.budget), *given])
        costs, blend = context.evaluate(orders), BLENDS[0]
        if self.params.beam and (beams := self._initial_beams(rng)):
            found = beams.states["cost"]
            orders, costs = np.vstack([orders, beams.orders]), np.append(costs, found)
            blend = BLENDS[found[: len(BLENDS)].argmin()]
        return self._first_state(orders, costs, blend)

    def _first_state(self, orders: Orders, costs: Ints, blend: float) -> HybridState:
        """Glowworms on the best of some orders, which take turns if they are too few."""
        context = self.context
        distinct = {orders[index].tobytes(): index for index in costs.argsort(kind="stable")}
        picks = np.resize(list(distinct.values()), context.population)
        searches, (luciferin, ranges) = (
            IgBatch.starting_at(context.problem, orders[picks], costs[picks]),
            self.first_light(),
        )
        arrays = (luciferin, ranges, searches.orders, searches.states, np.array(0), np.array(blend))
        return HybridState(costs[picks], *arrays)

    def step(self, state: HybridState, rng: np.random.Generator) -> HybridState:
        context, done = self.context, int(state.done) + 1
        state = prove(context, state, self._pace.effort(done))
        if not context.proved:
            state = self._search(state, self._pace.allowance(done), rng)
        return replace(state, done=np.array(done))

    def _search(
        self, state: HybridState, allowance: Budget, rng: np.random.Generator
    ) -> HybridState:
        places = positions_of(state.orders[:, BEST])
        luciferin = self.update_luciferin(state.luciferin, state.costs)  # eq. 6
        tiles, ranking = self.find_neighbours(places, luciferin, state.ranges, PAPER_C)  # eq. 7
        choice = self.select_neighbour(tiles, ranking, luciferin, rng)  # eq. 8
        with continuing(self.context, state.orders, state.states) as searches:
            self._follow(state, places, searches, choice.leaders, allowance, rng)
            self._cross(searches, choice.leaders, rng)  # eq. 13
            self._run_ig(searches, allowance.steps, rng)
        return replace(
            state,
            costs=searches.states["best"].copy(),
            luciferin=luciferin,
            ranges=self.update_range(state.ranges, choice.counts),  # eq. 10
            orders=searches.orders,
            states=searches.states,
            neighbours=choice.counts,
        )

    def _initial_beams(self, rng: np.random.Generator) -> BeamBatch | None:
        """One narrow run with each guide, or with as many as there is time for."""
        context, guides = self.context, GUIDES["all"]
        assert context.incumbent is not None
        total = float(affordable(context, len(guides), _SURVEY_SHARE).sum())
        total = _SURVEY_CELLS / context.times.shape[1] if math.isinf(total) else total
        guides = guides[: int(total / beam_work(context.jobs, LEAST_WIDTH))]
        if context.proved or not guides:
            return None
        work = np.full(
            len(guides), min(total / len(guides), beam_work(context.jobs, 2 * LEAST_WIDTH))
        )
        memory = self.params.memory_mb * 2**20
        beams = plan_whole_beams(self._maker, context.incumbent, guides, work, memory, rng)
        run_beam(context, beams)
        return beams

    def _follow(
        self,
        state: HybridState,
        places: Orders,
        searches: IgBatch,
        leaders: Ints,
        allowance: Budget,
        rng: np.random.Generator,
    ) -> None:
        """Each glowworm sends a search, and moves to its order if that is better."""
        context, params, maker, costs = self.context, self.params, self._maker, state.costs
        if not params.beam:
            return
        if params.lean:
            guiding = pick_guiding_orders(leaders, costs, allowance.budgets, rng)
        else:
            guiding = np.tile(np.arange(context.population), (2, 1))
        partition = Partition.cut(context.jobs, allowance.largest, rng)
        starts = pick_starts(guiding[0], costs, partition, rng)
        runs, bias = (
            np.zeros((len(costs), allowance.runs), BEAM_RUN),
            np.empty(places.shape, np.float32),
        )
        for batch in context.batches(context.population, SORTING_COST):
            context.check()
            bias[batch] = position_bias(places[guiding[:, batch]], maker.spread, rng)
        guides = plan_beams(
            maker,
            runs,
            context.jobs,
            allowance.largest,
            partition.of(context.population),
            float(state.blend),
            rng,
        )
        beams = BeamBatch.starting_at(
            state.orders[starts, BEST], costs[starts], runs, guides, params.memory_mb * 2**20
        )
        beams.states["budget"], beams.position_bias[:] = allowance.budgets, bias
        found = beams.states["cost"]
        with self._pace.watching(BEAM, found), partition.joining(context, beams):
            run_beam(context, beams)
        moved = np.flatnonzero(found < costs)
        searches.restart(moved, beams.orders[moved], found[moved])

    def _cross(self, searches: IgBatch, leaders: Ints, rng: np.random.Generator) -> None:
        """Some searches go on from a cross between their best order and their leader's."""
        context, params = self.context, self.params
        moving = np.flatnonzero((leaders != NOBODY) & (rng.random(context.population) < params.p_c))
        if params.move == "none" or not len(moving):
            return
        orders = np.ascontiguousarray(searches.orders[:, BEST])
        for batch in context.batches(len(moving), SORTING_COST):
            couples = np.stack([moving[batch], leaders[moving[batch]]], axis=1)
            children = approach(params.move, orders, couples, rng, context.threads)
            searches.divert(moving[batch], children, context.evaluate(children))
            context.check()

    def _run_ig(self, searches: IgBatch, steps: int, rng: np.random.Generator) -> None:
        context, params = self.context, self.params
        if not params.insertion or context.proved:
            return
        with self._pace.watching(INSERTION, searches.states["best"], steps):
            run_ig(
                context,
                searches,
                steps,
                params.removed,
                params.partial_search,
                params.temperature,
                rng,
            )
