"""The default solver: a glowworm swarm that moves by beam search and insertion search."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from gpu_dgso.algorithms.beam import GUIDES
from gpu_dgso.algorithms.paper.swarm.glowworms import Glow, GlowwormParams, Glowworms
from gpu_dgso.algorithms.paper.swarm.neighbours import PAPER_C
from gpu_dgso.backends.batches.beam import BUDGET, MAKESPAN, Scouts
from gpu_dgso.backends.batches.ig import BEST, Walkers
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.backends.shared import Sharing
from gpu_dgso.search.budgets import BEAM, INSERTION, Allowance, Pace, affordable
from gpu_dgso.search.context import Run
from gpu_dgso.search.guides.bidirectional import GuideMaker
from gpu_dgso.search.operators.beam_lns import leans, pick_models, pick_starts
from gpu_dgso.search.operators.beam_plans import BLENDS, rebuild, survey
from gpu_dgso.search.operators.beam_runs import LEAST_WIDTH, pass_work, send
from gpu_dgso.search.operators.branch_and_bound import Proof, prove
from gpu_dgso.search.operators.construction import neh_order
from gpu_dgso.search.operators.iterated_greedy import walk, walking_on
from gpu_dgso.search.operators.partition import Zones
from gpu_dgso.search.operators.recombination import approach
from gpu_dgso.search.params import one_of, real, switch, whole
from gpu_dgso.search.population import NOBODY, SORTING_COST, positions_of
from gpu_dgso.support.arrays import Floats, Ints, Orders

_REPEATABLE_POPULATION = 8
# The first passes get this share of the time, or without a clock this many cells.
_SURVEY_SHARE, _SURVEY_CELLS = 0.2, 2e10
# NEH is given up if it would need more of the time than this. Stretches beat an unfinished NEH.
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
class Colony(Glow, Proof):
    """Each glowworm is a walker, and its position is the walker's best order."""

    orders: Orders
    marks: Ints
    done: Ints
    """How many iterations lie behind."""
    blend: Floats
    """The blend of the paths guide that suits the instance."""


class Hybrid(Glowworms[Colony]):
    """The paper's light, neighbours and roulette decide whom a glowworm follows.

    Each glowworm follows by sending a beam scout, and moves only to a better order.
    """

    params: HybridParams
    params_type, state_type = HybridParams, Colony
    stops_when_optimal = True
    shares: ClassVar[Sharing] = "scouts"
    later_kernels: ClassVar[tuple[str, ...]] = _LATER_KERNELS
    bytes_per_job, bytes_per_member = 56, 4000

    def __init__(self, run: Run, params: HybridParams) -> None:
        super().__init__(run, params)
        self._maker, self._pace = GuideMaker(run.times), Pace(run, params.beam, params.insertion)

    @classmethod
    def default_population(cls, backend: Backend, budget: float) -> int:
        return _REPEATABLE_POPULATION if math.isinf(budget) else backend.concurrent_scouts

    def start(self, rng: np.random.Generator) -> Colony:
        run = self.run
        given = [] if run.initial is None else [run.initial]
        orders = np.stack([neh_order(run, _NEH_SHARE * run.budget), *given])
        makespans, blend = run.price(orders), BLENDS[0]
        if self.params.beam and (scouts := self._survey(rng)):
            found = scouts.marks[:, MAKESPAN]
            orders, makespans = np.vstack([orders, scouts.orders]), np.append(makespans, found)
            blend = BLENDS[found[: len(BLENDS)].argmin()]
        return self._colony(orders, makespans, blend)

    def _colony(self, orders: Orders, makespans: Ints, blend: float) -> Colony:
        """Glowworms on the best of some orders, which take turns if they are too few."""
        run = self.run
        distinct = {orders[index].tobytes(): index for index in makespans.argsort(kind="stable")}
        picks = np.resize(list(distinct.values()), run.population)
        walkers, (luciferin, ranges) = (
            Walkers.starting_at(orders[picks], makespans[picks], run.window),
            self.first_glow(),
        )
        arrays = (luciferin, ranges, walkers.orders, walkers.marks, np.array(0), np.array(blend))
        return Colony(makespans[picks], *arrays)

    def step(self, colony: Colony, rng: np.random.Generator) -> Colony:
        run, done = self.run, int(colony.done) + 1
        colony = prove(run, colony, self._pace.effort(done))
        if not run.proved:
            colony = self._search(colony, self._pace.allowance(done), rng)
        return replace(colony, done=np.array(done))

    def _search(self, colony: Colony, allowance: Allowance, rng: np.random.Generator) -> Colony:
        places = positions_of(colony.orders[:, BEST])
        luciferin = self.shine(colony.luciferin, colony.makespans)  # eq. 6
        tiles, ranking = self.look(places, luciferin, colony.ranges, PAPER_C)  # eq. 7
        choice = self.spin(tiles, ranking, luciferin, rng)  # eq. 8
        with walking_on(self.run, colony.orders, colony.marks) as walkers:
            self._follow(colony, places, walkers, choice.leaders, allowance, rng)
            self._cross(walkers, choice.leaders, rng)  # eq. 13
            self._walk(walkers, allowance.steps, rng)
        return replace(
            colony,
            makespans=walkers.marks[:, BEST].copy(),
            luciferin=luciferin,
            ranges=self.adjust(colony.ranges, choice.counts),  # eq. 10
            orders=walkers.orders,
            marks=walkers.marks,
            neighbours=choice.counts,
        )

    def _survey(self, rng: np.random.Generator) -> Scouts | None:
        """One narrow pass with each guide, or with as many as there is time for."""
        run, guides = self.run, GUIDES["all"]
        assert run.best is not None
        total = float(affordable(run, len(guides), _SURVEY_SHARE).sum())
        total = _SURVEY_CELLS / run.times.shape[1] if math.isinf(total) else total
        guides = guides[: int(total / pass_work(run.jobs, LEAST_WIDTH))]
        if run.proved or not guides:
            return None
        work = np.full(len(guides), min(total / len(guides), pass_work(run.jobs, 2 * LEAST_WIDTH)))
        scouts, tables = survey(self._maker, run.best, guides, work, rng)
        send(run, scouts, tables, self.params.memory_mb)
        return scouts

    def _follow(
        self,
        colony: Colony,
        places: Orders,
        walkers: Walkers,
        leaders: Ints,
        allowance: Allowance,
        rng: np.random.Generator,
    ) -> None:
        """Each glowworm sends a scout, and moves to its order if that is better."""
        run, params, maker, makespans = self.run, self.params, self._maker, colony.makespans
        if not params.beam:
            return
        if params.lean:
            models = pick_models(leaders, makespans, allowance.budgets, rng)
        else:
            models = np.tile(np.arange(run.population), (2, 1))
        zones = Zones.cut(run.jobs, allowance.largest, rng)
        starts = pick_starts(models[0], makespans, zones, rng)
        scouts = Scouts.starting_at(
            colony.orders[starts, BEST], makespans[starts], allowance.passes
        )
        scouts.marks[:, BUDGET] = allowance.budgets
        for batch in run.batches(run.population, SORTING_COST):
            run.check()
            scouts.leans[batch] = leans(places[models[:, batch]], maker.spread, rng)
        guides = rebuild(
            maker, scouts, allowance.largest, zones.of(run.population), float(colony.blend), rng
        )
        found = scouts.marks[:, MAKESPAN]
        with self._pace.watching(BEAM, found), zones.joining(run, scouts):
            send(run, scouts, guides, params.memory_mb)
        moved = np.flatnonzero(found < makespans)
        walkers.restart(moved, scouts.orders[moved], found[moved], run.window)

    def _cross(self, walkers: Walkers, leaders: Ints, rng: np.random.Generator) -> None:
        """Some walkers go on from a cross between their best order and their leader's."""
        run, params = self.run, self.params
        moving = np.flatnonzero((leaders != NOBODY) & (rng.random(run.population) < params.p_c))
        if params.move == "none" or not len(moving):
            return
        orders = np.ascontiguousarray(walkers.orders[:, BEST])
        for batch in run.batches(len(moving), SORTING_COST):
            couples = np.stack([moving[batch], leaders[moving[batch]]], axis=1)
            children = approach(params.move, orders, couples, rng, run.threads)
            walkers.divert(moving[batch], children, run.price(children), run.window)
            run.check()

    def _walk(self, walkers: Walkers, steps: int, rng: np.random.Generator) -> None:
        run, params = self.run, self.params
        if not params.insertion or run.proved:
            return
        with self._pace.watching(INSERTION, walkers.marks[:, BEST], steps):
            walk(
                run, walkers, steps, params.removed, params.partial_search, params.temperature, rng
            )
