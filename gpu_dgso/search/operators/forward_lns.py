"""A search that reorders segments by forward beam search."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from gpu_dgso.backends.batches.beam import RUN_JOBS, BeamBatch
from gpu_dgso.backends.batches.ig import (
    BEST,
    IgBatch,
    IgRules,
    metropolis_thresholds,
    sweep_nanoseconds,
)
from gpu_dgso.backends.cpu.generic import forward_beam, insertion
from gpu_dgso.backends.cpu.generic.costs import GenericEvaluator
from gpu_dgso.backends.cpu.generic.front import compiled_form
from gpu_dgso.search.context import SearchContext, Solution
from gpu_dgso.search.guides.forward import ForwardGuideMaker
from gpu_dgso.search.guides.forward_coefficients import NOISE, coefficients_for
from gpu_dgso.search.operators.beam_runs import LEAST_WIDTH, beam_work, size_for
from gpu_dgso.support.arrays import Ints, Orders

# The share of the errands that are one run, as long and wide as it can be. The others make up to
# so many runs over segments, of at least this share of that length.
_WHOLE_SHARE, _MOST_PASSES, _SHORTEST = 0.5, 16, 0.2
# The share of the runs that lean towards the order that they start from.
_LEANING = 0.5
# The share of a run's time that goes to insertion search from its order.
_POLISH = 0.15


class ForwardLns:
    """See `Scout`."""

    def __init__(self, context: SearchContext, memory_mb: int) -> None:
        self._problem, self._jobs, self._coefficients = (
            context.problem,
            context.jobs,
            coefficients_for(context.problem),
        )
        # The limit must not depend on the threads, in a run that is to repeat.
        self._memory = memory_mb * 2**20 // min(context.population, 4)
        self._shop = compiled_form(context.problem)
        self._evaluator = GenericEvaluator(context.problem)
        seconds_per_work = 2 / BeamBatch.nominal_speed(*context.times.shape)
        self._sweeps_per_work = 1e9 * seconds_per_work / sweep_nanoseconds(context.problem)

    def prepare(self, order: Orders) -> None:
        start = Solution(order, int(self._evaluator.evaluate(order[None], 1)[0]))
        self._polished(start, 0, np.random.default_rng(0), np.zeros(1, np.int64))
        self._pass(order, slice(0, 1), 1, np.random.default_rng(0), np.ones(1, np.int64))

    def errand(
        self, start: Solution, work: float, rng: np.random.Generator, halt: Ints
    ) -> Solution:
        whole = rng.random() < _WHOLE_SHARE
        space = work / (beam_work(min(self._jobs, 50), 4 * LEAST_WIDTH) + RUN_JOBS * self._jobs)
        runs = 1 if whole else int(np.clip(space, 1, rng.integers(2, _MOST_PASSES + 1)))
        work /= runs
        longest = int(size_for(min(self._jobs, forward_beam.LONGEST), LEAST_WIDTH, work))
        for _ in range(runs):
            size = longest if whole else int(np.ceil(longest * rng.uniform(_SHORTEST, 1)))
            # A segment that would overlap an end of the order lies against it.
            first = int(
                np.clip(rng.integers(-size // 4, self._jobs - 3 * size // 4), 0, self._jobs - size)
            )
            width = int((1 - _POLISH) * work / beam_work(size, 1000) * 1000)
            found = self._pass(start.order, slice(first, first + size), width, rng, halt)
            if found is None:
                break
            found = self._polished(found, int(_POLISH * work * self._sweeps_per_work), rng, halt)
            start = found if found.cost <= start.cost else start
        return start

    @cached_property
    def _guides(self) -> ForwardGuideMaker:
        return ForwardGuideMaker(self._problem)

    def _pass(
        self, order: Orders, segment: slice, width: int, rng: np.random.Generator, halt: Ints
    ) -> Solution | None:
        each = forward_beam.node_bytes(segment.stop - segment.start, self._shop[0].machines)
        width = max(1, min(width, self._memory // each, forward_beam.WIDEST))
        coefficients = self._coefficients + NOISE * rng.standard_normal(len(NOISE))
        lean = rng.random() * (rng.random() < _LEANING)
        guide = self._guides.guide(
            order, forward_beam.profile(*self._shop, order), segment, coefficients, lean
        )
        leaves = forward_beam.search(self._shop, order, segment.start, guide, width, halt)
        if not len(leaves):
            return None
        values = self._evaluator.evaluate(leaves, 1)
        return Solution(leaves[values.argmin()], int(values.min()))

    def _polished(
        self, found: Solution, sweeps: int, rng: np.random.Generator, halt: Ints
    ) -> Solution:
        walker = IgBatch.starting_at(self._problem, found.order[None], np.array([found.cost]))
        walker.states["random"][0] = rng.integers(2**32)
        rules = IgRules(min(2, self._jobs - 1), False, metropolis_thresholds(0), 2**62)
        segment = 1 + 10**7 // sweep_nanoseconds(self._problem)
        for done in range(0, max(1, sweeps), segment):
            insertion.run_ig(
                *self._shop,
                replace(walker, rules=rules, steps=0 if halt[0] else min(segment, sweeps - done)),
            )
        return Solution(walker.orders[0, BEST], int(walker.states["best"][0]))
