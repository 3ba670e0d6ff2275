"""How much work an iteration gets, and how `hybrid` shares it between its two searches."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from gpu_dgso.algorithms.run import Run
from gpu_dgso.algorithms.scouting import LEAST_WIDTH, pass_work
from gpu_dgso.algorithms.walking import cells_per_step
from gpu_dgso.backends.protocol import Speed
from gpu_dgso.backends.scouts import PASS_JOBS
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Floats, Ints

BEAM, INSERTION = range(2)

# A scout's work in the first iteration, for each job. It grows, and passes grow wider with it.
_FIRST_WORK = 9000
_LAST_GROWTH = 200
# A scout's budget holds at least this many passes of the largest size.
_WHOLE_PASSES = 2.0
# The host needs a few milliseconds between searches, during which other threads wait. So an
# iteration lasts this long, unless a short run would then get fewer than so many.
_SECONDS, _ITERATIONS = 0.2, 5
# Scouts leave some of their budgets unspent, so the last ones get more and the clock stops them.
_LAST_SURPLUS = 1.15

# Insertion's share of the time at first, and throughout a run that counts iterations.
_FIRST_SHARE = 0.1
# Either search keeps this share, so that it is noticed when it starts to pay.
_LEAST_SHARE = 0.02
# Ticks credited to the searches, which bring the first share back once both stop gaining.
_UNEARNED = 2.0
# The weight that an iteration's gains and seconds keep in the next.
_MEMORY = 0.7
# A beam's unit of work takes about as long as this many of a sweep's cells, for each machine.
_CELLS_PER_WORK = 0.13


class Allowance(NamedTuple):
    """What the searches may do in one iteration."""

    budgets: Floats
    """Each scout's work."""
    largest: Floats
    """The work of each scout's largest pass."""
    steps: int
    """Each walker's sweeps."""

    @property
    def passes(self) -> int:
        """Enough for any scout to spend its budget, though most are short or end early."""
        return int(16 + 8 * (self.budgets / self.largest).max())


def affordable(run: Run, scouts: int, share: float) -> Floats:
    """The work that each of some scouts can do in a share of the time left."""
    if math.isinf(run.budget):
        return np.full(scouts, math.inf)
    return run.backend.scout_speeds(scouts) * (share * max(0.0, run.seconds_left()))


class Pace:
    """Against the clock it goes by measured speeds and gains, and otherwise by a fixed rule."""

    def __init__(self, run: Run, beam: bool, insertion: bool) -> None:
        self._run, self._first_work = run, _FIRST_WORK * run.jobs
        # However slow a scout seems, it makes a pass by which to time it again.
        self._least_work = pass_work(8, LEAST_WIDTH) + PASS_JOBS * run.jobs
        self._steps_per_work = _CELLS_PER_WORK * run.times.shape[1] / cells_per_step(run)
        self._only_share = None if beam and insertion else float(insertion)
        self._gains, self._seconds, self._sweeps = [0.0, 0.0], [0.0, 0.0], Speed(0)

    def allowance(self, iteration: int) -> Allowance:
        """The work for an iteration that starts now."""
        run, share = self._run, self.insertion_share()
        if math.isinf(run.budget):
            # Whoever counts iterations expects them to cost about the same.
            work = self._first_work * math.sqrt(min(iteration, _LAST_GROWTH))
            budgets = np.full(run.population, work)
            return Allowance(
                budgets, budgets / _WHOLE_PASSES, math.ceil(share * work * self._steps_per_work)
            )
        speeds, left = run.backend.scout_speeds(run.population), run.seconds_left()
        first, least = self._first_work / speeds.max(), min(_SECONDS, run.budget / _ITERATIONS)
        # The length that iterations would have by now, had each been `first` longer than the last.
        grown = math.sqrt(first * (first + 2 * (run.budget - left + least)))
        seconds = max(grown, least)
        if left < 1.5 * seconds:
            seconds = _LAST_SURPLUS * max(left, 1e-3)
        budgets = np.maximum(speeds * (seconds * (1 - share)), _WHOLE_PASSES * self._least_work)
        steps = (self._sweeps.per_second or speeds[0] * self._steps_per_work) * seconds * share
        largest = np.maximum(budgets * (min(1, grown / seconds) / _WHOLE_PASSES), self._least_work)
        return Allowance(budgets, largest, math.ceil(steps))

    def insertion_share(self) -> float:
        """Of the time. The searches share it by the squares of their recent gains per second."""
        if self._only_share is not None:
            return self._only_share
        if math.isinf(self._run.budget) or not all(self._seconds):
            return _FIRST_SHARE
        beam, insertion = (
            ((gain + _UNEARNED * share**1.5) / seconds) ** 2
            for gain, seconds, share in zip(
                self._gains, self._seconds, (1 - _FIRST_SHARE, _FIRST_SHARE), strict=True
            )
        )
        return min(max(insertion / (beam + insertion), _LEAST_SHARE), 1 - _LEAST_SHARE)

    @contextmanager
    def watching(self, search: int, makespans: Ints, steps: int = 0) -> Iterator[None]:
        """Credit a search with the block's seconds, and with what it takes off `makespans`."""
        before, start = sum(makespans.tolist()), compilation.clock()
        yield
        seconds = compilation.clock() - start
        self._gains[search] = _MEMORY * self._gains[search] + before - sum(makespans.tolist())
        self._seconds[search] = _MEMORY * self._seconds[search] + seconds
        if steps:
            self._sweeps.add(steps, seconds)
