"""Bidirectional beam search, after Libralesso, Focke, Secardin and Jost (2022)."""

from dataclasses import dataclass

import numpy as np

from gpu_dgso.backends.batches.beam import BeamBatch, beam_work
from gpu_dgso.search.algorithm import Algorithm, State
from gpu_dgso.search.budgets import affordable
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.guides.bidirectional import GuideMaker
from gpu_dgso.search.operators.beam_plans import BLENDS, plan_whole_beams
from gpu_dgso.search.operators.beam_runs import run_beam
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
    """Which guides take turns, and the memory that all runs together may use."""

    guide: str = one_of(*GUIDES)
    memory_mb: int = whole(512, 1, 2**22)


@dataclass(frozen=True, eq=False)
class BeamState(State):
    """How many iterations lie behind."""

    done: Ints


class Beam(Algorithm[BeamState]):
    """Ever wider runs, each of which must beat the best order so far."""

    params: BeamParams
    params_type, state_type = BeamParams, BeamState
    stops_when_optimal, has_population = True, False
    shares = BeamBatch

    def __init__(self, context: SearchContext, params: BeamParams) -> None:
        super().__init__(context, params)
        self._maker = GuideMaker(context.times)

    def start(self, rng: np.random.Generator) -> BeamState:
        context = self.context
        starts = [neh_order(context)] + ([] if context.initial is None else [context.initial])
        return BeamState(context.evaluate(np.stack(starts)), np.zeros(1, np.int64))

    def step(self, runs: BeamState, rng: np.random.Generator) -> BeamState:
        context, guides = self.context, GUIDES[self.params.guide]
        assert context.incumbent is not None
        # Only the paths guide has variations, which can fill whatever the backend has to spare.
        fills = context.timed and BLENDS[0] in guides
        count = max(len(guides), fills * context.backend.capacity(BeamBatch))
        width = round(_FIRST_WIDTH * _GROWTH ** min(int(runs.done[0]), _MOST_GROWTH))
        work = np.minimum(float(beam_work(context.jobs, width)), affordable(context, count, 0.8))
        memory = self.params.memory_mb * 2**20
        beams = plan_whole_beams(self._maker, context.incumbent, guides, work, memory, rng)
        run_beam(context, beams)
        return BeamState(beams.states["cost"].copy(), runs.done + 1)
