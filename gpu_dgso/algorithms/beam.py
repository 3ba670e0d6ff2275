"""Bidirectional beam search, after Libralesso, Focke, Secardin and Jost (2022)."""

from dataclasses import dataclass

import numpy as np

from gpu_dgso.algorithms.errands import BLENDS, Survey
from gpu_dgso.algorithms.guides import Guide, blended
from gpu_dgso.algorithms.neh import neh_order
from gpu_dgso.algorithms.params import Params, one_of, whole
from gpu_dgso.algorithms.passes import cells_per_block
from gpu_dgso.algorithms.run import Algorithm, Run, State
from gpu_dgso.algorithms.scouting import Errand, Scouts
from gpu_dgso.support.arrays import Ints

GUIDES = (*(Guide("paths", blended(blend)) for blend in BLENDS), Guide("gap"), Guide("idle"))

# Each iteration is this much wider than the last.
_GROWTH = 1.6
_MOST_GROWTH = 60


@dataclass(frozen=True)
class BeamParams(Params):
    """Which guides take turns, and the memory that all passes together may use."""

    guide: str = one_of("all", "paths", "idle", "gap")
    memory_mb: int = whole(512, 1, 2**22)


@dataclass(frozen=True, eq=False)
class Passes(State):
    """How many iterations lie behind."""

    done: Ints


class Beam(Algorithm[Passes]):
    """Ever wider passes, each of which must beat the best order so far."""

    params: BeamParams
    params_type, state_type = BeamParams, Passes
    stops_when_optimal, has_population = True, False

    def __init__(self, run: Run, params: BeamParams) -> None:
        super().__init__(run, params)
        self._scouts = Scouts(run, params.memory_mb)
        self._guides = [guide for guide in GUIDES if params.guide in ("all", guide.name)]

    def start(self, rng: np.random.Generator) -> Passes:
        run = self.run
        starts = [neh_order(run)] + ([] if run.initial is None else [run.initial])
        return Passes(run.price(np.stack(starts)), np.zeros(1, np.int64))

    def step(self, passes: Passes, rng: np.random.Generator) -> Passes:
        run, done, guides = self.run, int(passes.done[0]), self._guides
        assert run.best is not None
        rounds = -(-len(guides) // self._scouts.count)
        cells = cells_per_block(*run.times.shape) * _GROWTH ** min(done, _MOST_GROWTH)
        cells = min(cells, self._scouts.affordable(0.8 / rounds))
        # Threads beyond the number of guides repeat them at other widths.
        errands: list[Errand] = [
            Survey(run.best, guides[index % len(guides)], cells * 0.9 ** (index // len(guides)))
            for index in range(rounds * self._scouts.count)
        ]
        scouts = self._scouts.send(errands)
        return Passes(np.array([scout.limit for scout in scouts]), passes.done + 1)
