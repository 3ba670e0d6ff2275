"""Bidirectional beam search, after Libralesso, Focke, Secardin and Jost (2022)."""

from dataclasses import dataclass

import numpy as np

from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.backends.batches.beam import BeamBatch, beam_work
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.algorithm import Algorithm, State
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.guides.bidirectional import GuideMaker
from gpu_dgso.search.operators.beam_runs import GUIDES, affordable, plan_whole_beams, run_beams
from gpu_dgso.search.operators.construction import neh_order
from gpu_dgso.search.params import Params, one_of, whole
from gpu_dgso.support.arrays import Ints


@dataclass(frozen=True)
class BeamParams(Params):
    """Which guides take turns, and the memory that all beams together may use."""

    guide: str = one_of(*GUIDES)
    memory_mb: int = whole(512, 1, 2**22)


@dataclass(frozen=True, eq=False)
class BeamState(State):
    """How many iterations lie behind."""

    done: Ints


class Beam(Algorithm[BeamState]):
    """Ever wider beams, each of which must beat the best order so far."""

    params: BeamParams
    params_type, state_type = BeamParams, BeamState
    stops_when_optimal, has_population = True, False
    plain_only, counts_evaluations = True, False

    def __init__(self, context: SearchContext, params: BeamParams) -> None:
        super().__init__(context, params)
        self._maker = GuideMaker(context.times)

    @staticmethod
    def member_kind(problem: Problem, params: BeamParams) -> type[Batch]:
        return BeamBatch

    def start(self, rng: np.random.Generator) -> BeamState:
        context = self.context
        starts = [neh_order(context)] + ([] if context.initial is None else [context.initial])
        return BeamState(context.evaluate(np.stack(starts)), np.zeros(1, np.int64))

    def step(self, state: BeamState, rng: np.random.Generator) -> BeamState:
        context, guides, best = self.context, GUIDES[self.params.guide], self.context.incumbent
        assert best
        # Only the paths guide has variations, which can fill whatever the backend has to spare.
        fills = context.timed and tuning.BLENDS[0] in guides
        count = max(len(guides), fills * context.backend.capacity(BeamBatch))
        growth = tuning.WIDTH_GROWTH ** min(int(state.done[0]), tuning.LAST_WIDENING)
        work = float(beam_work(context.jobs, round(tuning.FIRST_WIDTH * growth)))
        each = np.minimum(work, affordable(context, count, tuning.BEAM_TIME_SHARE))
        beams = plan_whole_beams(self._maker, best, guides, each, self.params.memory_mb, rng)
        run_beams(context, beams)
        return BeamState(beams.states["cost"].copy(), state.done + 1)
