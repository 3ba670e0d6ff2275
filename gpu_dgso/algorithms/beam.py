"""Bidirectional beam search, after Libralesso, Focke, Secardin and Jost (2022)."""

import math
from dataclasses import dataclass

import numpy as np

from gpu_dgso.backends.batches.beam import MAKESPAN
from gpu_dgso.search.algorithm import Algorithm, State
from gpu_dgso.search.budgets import affordable
from gpu_dgso.search.context import Run
from gpu_dgso.search.guides.bidirectional import GuideMaker
from gpu_dgso.search.operators.beam_plans import BLENDS, survey
from gpu_dgso.search.operators.beam_runs import pass_work, send
from gpu_dgso.search.operators.construction import neh_order
from gpu_dgso.search.params import Params, one_of, whole
from gpu_dgso.support.arrays import Ints

GUIDES: dict[str, list[float | str]] = {
    "all": [*BLENDS, "gap", "idle"],
    "paths": [*BLENDS],
    "idle": ["idle"],
    "gap": ["gap"],
}

_FIRST_WIDTH = 32
# Each iteration is this much wider than the last.
_GROWTH = 1.6
_MOST_GROWTH = 60


@dataclass(frozen=True)
class BeamParams(Params):
    """Which guides take turns, and the memory that all passes together may use."""

    guide: str = one_of(*GUIDES)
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
    shares = "scouts"

    def __init__(self, run: Run, params: BeamParams) -> None:
        super().__init__(run, params)
        self._maker = GuideMaker(run.times)

    def start(self, rng: np.random.Generator) -> Passes:
        run = self.run
        starts = [neh_order(run)] + ([] if run.initial is None else [run.initial])
        return Passes(run.price(np.stack(starts)), np.zeros(1, np.int64))

    def step(self, passes: Passes, rng: np.random.Generator) -> Passes:
        run, guides = self.run, GUIDES[self.params.guide]
        assert run.best is not None
        # Only the paths guide has variations, which can fill whatever the backend has to spare.
        fills = math.isfinite(run.budget) and BLENDS[0] in guides
        count = max(len(guides), fills * run.backend.concurrent_scouts)
        width = round(_FIRST_WIDTH * _GROWTH ** min(int(passes.done[0]), _MOST_GROWTH))
        work = np.minimum(float(pass_work(run.jobs, width)), affordable(run, count, 0.8))
        scouts, tables = survey(self._maker, run.best, guides, work, rng)
        send(run, scouts, tables, self.params.memory_mb)
        return Passes(scouts.marks[:, MAKESPAN].copy(), passes.done + 1)
