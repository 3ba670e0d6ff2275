"""The default solver: a glowworm swarm fed by beam search, each glowworm doing insertion search."""

import math
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np

from gpu_dgso import compilation
from gpu_dgso.algorithms.beam import GUIDES
from gpu_dgso.algorithms.beam.errands import BLENDS, Rebuild, Survey
from gpu_dgso.algorithms.beam.passes import cells_per_block
from gpu_dgso.algorithms.beam.scouts import Errand, Scout, Scouts
from gpu_dgso.algorithms.glowworms import Glow, GlowwormParams, Glowworms
from gpu_dgso.algorithms.neh import neh_order
from gpu_dgso.algorithms.params import one_of, real, switch, whole
from gpu_dgso.algorithms.run import Run, Solution
from gpu_dgso.algorithms.walking import cells_per_step, walk
from gpu_dgso.arrays import Floats, Ints, Orders
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.backends.walkers import BEST, Walkers
from gpu_dgso.swarm.approaches import approach, positions_of
from gpu_dgso.swarm.keys import SORTING_COST
from gpu_dgso.swarm.neighbours import NOBODY, PAPER_C

# Iteration t gives each scout t times this many beam cells per job and machine. A longer run so
# gets both more passes and wider ones, without knowing its length.
_GROWTH = 250
_LEAST_CELLS = 3e5
_LAST_GROWTH = 200
# Sweep cells for each walker per beam cell of a scout, until a timed run has measured better.
_PACE = 0.8
_WALK_SHARE = 0.5
_POP = 2


@dataclass(frozen=True)
class HybridParams(GlowwormParams):
    """docs/algorithms.md describes each."""

    n_t: float = real(2.0, 0)
    beam: bool = switch(True)
    insertion: bool = switch(True)
    move: str = one_of("path", "blocks", "ox", "none")
    p_c: float = real(0.5, 0, 1)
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
    """See the module's description."""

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
            return 8
        # More walkers than this could not each finish a few descents.
        return max(2, min(_POP * backend.concurrent_walkers, int(budget * 1e6 / cells)))

    def start(self, rng: np.random.Generator) -> Colony:
        run = self.run
        starts = [neh_order(run)] + ([] if run.initial is None else [run.initial])
        found = [Solution(order, int(run.price(order[None])[0])) for order in starts]
        blend = self._survey(found) if self.params.beam else BLENDS[0]
        distinct = {each.order.tobytes(): each for each in sorted(found, key=lambda s: s.makespan)}
        picks = np.arange(run.population) % len(distinct)
        orders = np.stack([each.order for each in distinct.values()])[picks]
        makespans = np.array([each.makespan for each in distinct.values()])[picks]
        walkers = Walkers.starting_at(orders, makespans)
        return Colony(
            makespans,
            *self.first_glow(),
            walkers.orders,
            walkers.marks,
            np.array([0, blend, _PACE]),
        )

    def step(self, colony: Colony, rng: np.random.Generator) -> Colony:
        run, walkers = self.run, Walkers(colony.orders, colony.marks).copy()
        done, blend, pace = colony.plan.tolist()
        cells = max(_LEAST_CELLS, _GROWTH * run.times.size) * min(done + 1, _LAST_GROWTH)
        cells = min(cells, max(_LEAST_CELLS, self._scouts.affordable(0.5)))
        with self._scouting(blend, cells, rng) as scouts:
            # A device searches beside the scouts; the CPU takes turns with them.
            if run.backend.leaves_host_free:
                seconds = self._walk(walkers, pace * cells, rng)
        if not run.backend.leaves_host_free:
            seconds = self._walk(walkers, pace * cells, rng)
        makespans = walkers.marks[:, BEST].copy()
        luciferin = self.shine(colony.luciferin, makespans)  # eq. 6
        choice = self.look_around(
            positions_of(walkers.orders[:, BEST]), luciferin, colony.ranges, PAPER_C, rng
        )
        self._follow(walkers, choice.leaders, rng)
        self._settle(walkers, makespans, scouts)
        ranges = self.adjust(colony.ranges, choice.counts)  # eq. 10
        plan = np.array([done + 1, blend, self._new_pace(pace, cells, seconds)])
        return Colony(
            makespans,
            luciferin,
            ranges,
            walkers.orders,
            walkers.marks,
            plan,
            neighbours=choice.counts,
        )

    def _survey(self, found: list[Solution]) -> float:
        """Try each guide at the least width; return the blend that suits this instance best."""
        run, scouts = self.run, self._scouts
        assert run.best is not None
        cells = cells_per_block(*run.times.shape)
        rounds = int(min(len(GUIDES), scouts.affordable(0.15) / cells))
        errands: list[Errand] = [
            Survey(run.best, guide, cells) for guide in GUIDES[: rounds * scouts.count]
        ]
        if run.best.makespan <= run.lower_bound or not errands:
            return BLENDS[0]
        with scouts.away(errands) as back:
            pass
        found += [solution for scout in back for solution in scout.found]
        return min(zip(BLENDS, back, strict=False), key=lambda pair: pair[1].limit)[0]

    def _scouting(
        self, blend: float, cells: float, rng: np.random.Generator
    ) -> AbstractContextManager[list[Scout]]:
        best, scouts = self.run.best, self._scouts
        assert best is not None
        streams = rng.spawn(scouts.count if self.params.beam else 0)
        return scouts.away(
            [Rebuild(best, blend, cells, scouts.affordable(0.7), own) for own in streams]
        )

    def _walk(self, walkers: Walkers, cells: float, rng: np.random.Generator) -> float:
        """Let every glowworm search, and return the seconds that took."""
        run, params, start = self.run, self.params, compilation.clock()
        if params.insertion:
            steps = math.ceil(cells / cells_per_step(run))
            walk(
                run, walkers, steps, params.removed, params.partial_search, params.temperature, rng
            )
        return compilation.clock() - start

    def _new_pace(self, pace: float, cells: float, seconds: float) -> float:
        """Against the clock, hold the walkers' share of the time whatever their number and device."""
        if math.isinf(self.run.budget) or not self.params.insertion:
            return pace
        share = 1.0 if self.run.backend.leaves_host_free else _WALK_SHARE
        return pace * min(2.0, share * self._scouts.seconds_for(cells) / max(seconds, 1e-6))

    def _follow(self, walkers: Walkers, leaders: Ints, rng: np.random.Generator) -> None:
        """Move some glowworms towards their leaders, to search on from there."""
        run, params, places = self.run, self.params, walkers.orders[:, BEST].copy()
        if params.move == "none":
            return
        # Luciferin lags, so the best order's owner may well see a brighter glowworm.
        behind = walkers.marks[:, BEST] > walkers.marks[:, BEST].min()
        moving = np.flatnonzero(
            (leaders != NOBODY) & behind & (rng.random(len(leaders)) < params.p_c)
        )
        for batch in run.batches(len(moving), SORTING_COST):
            couples = np.stack([moving[batch], leaders[moving[batch]]], axis=1)
            children = approach(params.move, places, couples, rng, run.threads)
            walkers.restart(moving[batch], children, run.price(children))
            run.check()

    def _settle(self, walkers: Walkers, makespans: Ints, scouts: list[Scout]) -> None:
        """The scouts' best orders replace the worst glowworms, up to half of them."""
        found = [
            min(reversed(scout.found), key=lambda s: s.makespan) for scout in scouts if scout.found
        ]
        found = sorted(found, key=lambda s: s.makespan)[: max(1, len(makespans) // 2)]
        if len(makespans) == 1:
            found = [each for each in found if each.makespan < makespans[0]]
        if found:
            worst = np.argsort(makespans, kind="stable")[::-1][: len(found)]
            walkers.restart(
                worst, np.stack([s.order for s in found]), np.array([s.makespan for s in found])
            )
