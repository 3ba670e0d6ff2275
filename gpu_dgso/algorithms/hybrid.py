"""The default solver: a glowworm swarm fed by beam search, each glowworm doing insertion search."""

import math
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np

from gpu_dgso.algorithms.beam import GUIDES
from gpu_dgso.algorithms.errands import BLENDS, Rebuild, Survey
from gpu_dgso.algorithms.glowworms import Glow, GlowwormParams, Glowworms
from gpu_dgso.algorithms.neh import neh_order
from gpu_dgso.algorithms.params import one_of, real, switch, whole
from gpu_dgso.algorithms.passes import cells_per_block
from gpu_dgso.algorithms.run import Run, Solution
from gpu_dgso.algorithms.scouting import Errand, Scout, Scouts
from gpu_dgso.algorithms.walking import cells_per_step, walk, walking_on
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.backends.walkers import BEST, Walkers
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Floats, Ints, Orders
from gpu_dgso.swarm.approaches import approach, positions_of
from gpu_dgso.swarm.keys import SORTING_COST
from gpu_dgso.swarm.neighbours import NOBODY, PAPER_C

# A scout's beam cells in the first iteration: per job and machine, and at least.
_FIRST_CELLS, _LEAST_CELLS = 250, 3e5
_LAST_GROWTH = 200
# Sweep cells for each walker per beam cell of a scout, until a timed run has measured better.
_PACE = 0.8
# The walkers' time on the CPU, beside the scouts' time of 1.
_WALK_SHARE = 0.8
_REPEATABLE_POPULATION = 8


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
class Colony(Glow):
    """Each glowworm is a walker, and its position is the walker's best order."""

    orders: Orders
    marks: Ints
    plan: Floats
    """Iterations done, the blend of the paths guide, and the walkers' pace."""


class Hybrid(Glowworms[Colony]):
    """The paper's light, neighbours and roulette decide whom a glowworm follows.

    The runners-up follow by sending a beam scout, whose find replaces one of the worst glowworms.
    Those further behind follow by a cheap move on the host.
    """

    params: HybridParams
    params_type, state_type = HybridParams, Colony
    stops_when_optimal = True
    bytes_per_job = 28

    def __init__(self, run: Run, params: HybridParams) -> None:
        super().__init__(run, params)
        self._scouts = Scouts(run, params.memory_mb)

    @classmethod
    def default_population(cls, backend: Backend, cells: int, budget: float) -> int:
        if math.isinf(budget):
            return _REPEATABLE_POPULATION
        # A short run on a large instance could not give more walkers a descent each.
        return max(2, min(2 * backend.concurrent_walkers, int(budget * 1e6 / cells)))

    def start(self, rng: np.random.Generator) -> Colony:
        run = self.run
        starts = [neh_order(run)] + ([] if run.initial is None else [run.initial])
        found = [Solution(order, int(run.price(order[None])[0])) for order in starts]
        blend = self._survey(found) if self.params.beam else BLENDS[0]
        distinct = {each.order.tobytes(): each for each in sorted(found, key=lambda s: s.makespan)}
        picks = np.arange(run.population) % len(distinct)
        makespans = np.array([each.makespan for each in distinct.values()])[picks]
        orders = np.stack([each.order for each in distinct.values()])[picks]
        crowd = (
            1.0 if math.isinf(run.budget) else run.population / run.backend.concurrent_walkers / 2
        )
        walkers, plan = (
            Walkers.starting_at(orders, makespans),
            np.array([0, blend, _PACE / max(1, crowd)]),
        )
        return Colony(makespans, *self.first_glow(), walkers.orders, walkers.marks, plan)

    def step(self, colony: Colony, rng: np.random.Generator) -> Colony:
        done, blend, pace = colony.plan.tolist()
        cells, places = self._work(done + 1), positions_of(colony.orders[:, BEST])
        luciferin = self.shine(colony.luciferin, colony.makespans)  # eq. 6
        choice = self.look_around(places, luciferin, colony.ranges, PAPER_C, rng)  # eqs. 7, 8
        # A device searches beside the scouts, and the CPU after them.
        beside = self.run.backend.leaves_host_free
        with walking_on(self.run, colony.orders, colony.marks) as walkers:
            self._follow(colony, walkers, choice.leaders, rng)
            with self._scouting(colony, choice.leaders, blend, cells, rng) as scouts:
                seconds = self._walk(walkers, pace * cells, rng) if beside else 0.0
            if not beside:
                seconds = self._walk(walkers, pace * cells, rng)
        self._settle(walkers, scouts)
        ranges = self.adjust(colony.ranges, choice.counts)  # eq. 10
        plan = np.array([done + 1, blend, self._new_pace(pace, cells, seconds)])
        arrays = (walkers.marks[:, BEST].copy(), luciferin, ranges, walkers.orders, walkers.marks)
        return Colony(*arrays, plan, neighbours=choice.counts)

    def _survey(self, found: list[Solution]) -> float:
        """Try each guide at the least width; return the blend that suits this instance best."""
        run, scouts = self.run, self._scouts
        assert run.best is not None
        cells = cells_per_block(*run.times.shape)
        guides = GUIDES[: scouts.count * int(min(len(GUIDES), scouts.affordable(0.15) / cells))]
        if run.best.makespan <= run.lower_bound or not guides:
            return BLENDS[0]
        back = scouts.send([Survey(run.best, guide, cells) for guide in guides])
        found += [solution for scout in back for solution in scout.found]
        return min(zip(BLENDS, back, strict=False), key=lambda pair: pair[1].limit)[0]

    def _work(self, iteration: float) -> float:
        """Each scout's cells. They grow, so that a long run gets wider passes as well as more."""
        first = max(_LEAST_CELLS, _FIRST_CELLS * self.run.times.size)
        if math.isinf(self.run.budget):
            # Whoever counts iterations expects them to cost about the same.
            return first * math.sqrt(min(iteration, _LAST_GROWTH)) / 2
        affordable = max(_LEAST_CELLS, self._scouts.affordable(0.5))
        return min(first * min(iteration, _LAST_GROWTH), affordable)

    def _sent(self) -> int:
        """How many glowworms the scouts replace in an iteration."""
        return min(self._scouts.count, max(1, self.run.population // 2)) * self.params.beam

    def _follow(
        self, colony: Colony, walkers: Walkers, leaders: Ints, rng: np.random.Generator
    ) -> None:
        """Move some of the glowworms that are neither ahead nor about to be replaced."""
        run, params, sent = self.run, self.params, self._sent()
        middle = np.argsort(colony.makespans, kind="stable")[max(1, sent) : run.population - sent]
        moving = middle[(leaders[middle] != NOBODY) & (rng.random(len(middle)) < params.p_c)]
        if params.move == "none" or not len(moving):
            return
        places = np.ascontiguousarray(colony.orders[:, BEST])
        for batch in run.batches(len(moving), SORTING_COST):
            couples = np.stack([moving[batch], leaders[moving[batch]]], axis=1)
            children = approach(params.move, places, couples, rng, run.threads)
            walkers.restart(moving[batch], children, run.price(children))
            run.check()

    def _scouting(
        self, colony: Colony, leaders: Ints, blend: float, cells: float, rng: np.random.Generator
    ) -> AbstractContextManager[list[Scout]]:
        scouts, ranking = self._scouts, np.argsort(colony.makespans, kind="stable")
        errands: list[Errand] = []
        for index, stream in enumerate(rng.spawn(scouts.count * self.params.beam)):
            sender = ranking[min(self._sent() + index, len(ranking) - 1)]
            goal = leaders[sender] if self.params.lean and leaders[sender] != NOBODY else sender
            around = Solution(colony.orders[goal, BEST], int(colony.makespans[goal]))
            errands.append(Rebuild(around, blend, cells, scouts.affordable(0.7), stream))
        return scouts.away(errands)

    def _walk(self, walkers: Walkers, cells: float, rng: np.random.Generator) -> float:
        """Let every glowworm search, and return the seconds that took."""
        run, params, start = self.run, self.params, compilation.clock()
        if params.insertion:
            steps = math.ceil(cells / cells_per_step(run))
            walk(
                run, walkers, steps, params.removed, params.partial_search, params.temperature, rng
            )
        return compilation.clock() - start

    def _settle(self, walkers: Walkers, scouts: list[Scout]) -> None:
        """Each scout's best order replaces one of the worst glowworms, but never the only one."""
        finds = [min(s.found[::-1], key=lambda each: each.makespan) for s in scouts if s.found]
        finds = sorted(finds, key=lambda each: each.makespan)[: self._sent()]
        worst = np.argsort(walkers.marks[:, BEST], kind="stable")[::-1]
        for glowworm, find in zip(worst, finds, strict=False):
            if len(worst) > 1 or find.makespan < walkers.marks[glowworm, BEST]:
                walkers.restart(glowworm[None], find.order[None], np.array([find.makespan]))

    def _new_pace(self, pace: float, cells: float, seconds: float) -> float:
        """Against the clock, hold the walkers' share of time whatever their number and device."""
        if math.isinf(self.run.budget) or not self.params.insertion:
            return pace
        share = 1.0 if self.run.backend.leaves_host_free else _WALK_SHARE
        return pace * min(2.0, share * self._scouts.seconds_for(cells) / max(seconds, 1e-6))
