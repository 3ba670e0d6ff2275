"""How much work an iteration gets, and how `hybrid` shares it between two searches and a proof."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from gpu_dgso.backends.batches.beam import RUN_JOBS, BeamBatch, beam_work
from gpu_dgso.backends.protocol import Speed
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.operators.beam_runs import LEAST_WIDTH
from gpu_dgso.search.operators.branch_and_bound import ProofBudget
from gpu_dgso.search.operators.iterated_greedy import cells_per_step
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Floats, Ints

BEAM, INSERTION = range(2)

# A search's work in the first iteration, for each job. It grows, and runs grow wider with it.
_FIRST_WORK = 9000
_LAST_GROWTH = 200
# A search's budget holds at least this many runs of the largest size.
_WHOLE_PASSES = 2.0
# The host needs a few milliseconds between searches, during which other threads wait. So an
# iteration lasts this long, unless a short run would then get fewer than so many.
_SECONDS, _ITERATIONS = 0.2, 5
# Searches leave some of their budgets unspent, so the last ones get more and the clock stops them.
_LAST_SURPLUS = 1.15

# Ticks credited to the searches, which bring the first share back once both stop gaining.
_UNEARNED = 2.0
# The weight that an iteration's gains and seconds keep in the next.
_MEMORY = 0.7
# A beam's unit of work takes about as long as this many of a sweep's cells, for each machine.
_CELLS_PER_WORK = 0.13

# The proof's share of the time. If it can be finished in this much of the time left, or without a
# clock in so many iterations, it gets up to this many times what the searches get.
_PROOF_SHARE, _REACH, _COUNTED_REACH, _PROOF_TURNS = 0.03, 0.9, 20, 9
# An iteration that only proves. It is as much as a stop can lose.
_PROOF_SECONDS = 0.1


class Budget(NamedTuple):
    """What the searches may do in one iteration."""

    budgets: Floats
    """Each search's work."""
    largest: Floats
    """The work of each search's largest run."""
    steps: int
    """Each search's sweeps."""

    @property
    def runs(self) -> int:
        """Enough for any search to spend its budget, though most are short or end early."""
        return int(16 + 8 * (self.budgets / self.largest).max())


def affordable(context: SearchContext, beams: int, share: float) -> Floats:
    """The work that each of some searches can do in a share of the time left."""
    if not context.timed:
        return np.full(beams, math.inf)
    return context.backend.speeds(BeamBatch, beams) * (share * max(0.0, context.seconds_left()))


class BudgetAllocator:
    """Against the clock it goes by measured speeds and gains, and otherwise by a fixed rule."""

    first_share = 0.1
    """Insertion's share of the time at first, and throughout a run that counts iterations."""
    least_share = 0.02
    """Either search keeps this share, so that it is noticed when it starts to pay."""

    def __init__(self, context: SearchContext, beam: bool, insertion: bool) -> None:
        self._context, self._first_work = context, _FIRST_WORK * context.jobs
        # However slow a search seems, it makes a run by which to time it again.
        self._least_work = beam_work(8, LEAST_WIDTH) + RUN_JOBS * context.jobs
        self._steps_per_work = _CELLS_PER_WORK * context.times.shape[1] / cells_per_step(context)
        self._only_share = None if beam and insertion else float(insertion)
        self._gains, self._seconds, self._sweeps = [0.0, 0.0], [0.0, 0.0], Speed(0)

    def allowance(self, iteration: int) -> Budget:
        """The work for an iteration that starts now."""
        if not self._context.timed:
            return self.counted(iteration)
        share, speeds = (
            self.insertion_share(),
            self._context.backend.speeds(BeamBatch, self._context.population),
        )
        grown, seconds = self._lengths(speeds)
        budgets = np.maximum(speeds * (seconds * (1 - share)), _WHOLE_PASSES * self._least_work)
        steps = (self._sweeps.per_second or speeds[0] * self._steps_per_work) * seconds * share
        largest = np.maximum(budgets * (min(1, grown / seconds) / _WHOLE_PASSES), self._least_work)
        return Budget(budgets, largest, math.ceil(steps))

    def counted(self, iteration: int) -> Budget:
        """The same, by a rule that needs no clock."""
        work = self._counted_work(iteration)
        budgets = np.full(self._context.population, work)
        steps = math.ceil(self.insertion_share() * work * self._steps_per_work)
        return Budget(budgets, budgets / _WHOLE_PASSES, steps)

    def effort(self, iteration: int) -> ProofBudget:
        """What the proof gets before an iteration's search."""
        context = self._context
        if not context.timed:
            seconds = self._counted_seconds(iteration)
            return ProofBudget(
                _PROOF_SHARE * seconds, seconds, _COUNTED_REACH * seconds, _PROOF_SHARE
            )
        _, seconds = self._lengths(context.backend.speeds(BeamBatch, context.population))
        reach = _REACH * context.seconds_left()
        return ProofBudget(_PROOF_SHARE * seconds, _PROOF_TURNS * seconds, reach, _PROOF_SHARE)

    def whole_effort(self, iteration: int) -> ProofBudget:
        """For an iteration that only proves."""
        timed = self._context.timed
        seconds = _PROOF_SECONDS if timed else self._counted_seconds(iteration)
        return ProofBudget(seconds, seconds, self._context.seconds_left() if timed else math.inf, 1)

    def _lengths(self, speeds: Floats) -> tuple[float, float]:
        """In seconds: how long iterations have grown, and how long the next one is to be."""
        budget, left = self._context.budget, self._context.seconds_left()
        first, least = self._first_work / speeds.max(), min(_SECONDS, budget / _ITERATIONS)
        # The length that iterations would have by now, had each been `first` longer than the last.
        grown = math.sqrt(first * (first + 2 * (budget - left + least)))
        seconds = max(grown, least)
        return grown, _LAST_SURPLUS * max(left, 1e-3) if left < 1.5 * seconds else seconds

    def _counted_work(self, iteration: int) -> float:
        # Whoever counts iterations expects them to cost about the same.
        return self._first_work * math.sqrt(min(iteration, _LAST_GROWTH))

    def _counted_seconds(self, iteration: int) -> float:
        return self._counted_work(iteration) / BeamBatch.nominal_speed(*self._context.times.shape)

    def insertion_share(self) -> float:
        """Of the time. The searches share it by the squares of their recent gains per second."""
        if self._only_share is not None:
            return self._only_share
        if not self._context.timed or not all(self._seconds):
            return self.first_share
        beam, insertion = (
            ((gain + _UNEARNED * share**1.5) / seconds) ** 2
            for gain, seconds, share in zip(
                self._gains, self._seconds, (1 - self.first_share, self.first_share), strict=True
            )
        )
        return min(max(insertion / (beam + insertion), self.least_share), 1 - self.least_share)

    @contextmanager
    def watching(self, search: int, costs: Ints, steps: int = 0) -> Iterator[None]:
        """Credit a search with the block's seconds, and with what it takes off `costs`."""
        before, start = sum(costs.tolist()), compilation.clock()
        yield
        seconds = compilation.clock() - start
        self._gains[search] = _MEMORY * self._gains[search] + before - sum(costs.tolist())
        self._seconds[search] = _MEMORY * self._seconds[search] + seconds
        if steps:
            self._sweeps.add(steps, seconds)
