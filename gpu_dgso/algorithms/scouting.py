"""Beam passes on the host's threads, while the calling thread keeps watch over the run."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, wait
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from gpu_dgso.algorithms.guides import Guide
from gpu_dgso.algorithms.passes import Outcome, cells_per_block, search_stretch, widest
from gpu_dgso.algorithms.run import Run, Solution
from gpu_dgso.backends.cpu.beam.nodes import BLOCK
from gpu_dgso.native.threads import in_background
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Ints

# A run that must repeat at any thread count sends this many scouts at a time.
_REPEATABLE_SCOUTS = 4
_WATCH_SECONDS = 0.01
_FIRST_SECONDS_PER_CELL = 25e-9


@dataclass(eq=False)
class Scout:
    """One thread's series of passes."""

    times: Ints
    limit: int
    """The makespan to beat."""
    memory: int
    halt: Ints
    found: list[Solution] = field(default_factory=list)
    cells: int = 0
    seconds: float = 0.0
    proved: bool = False

    def width_for(self, jobs: int, cells: float) -> int:
        """The width at which a pass over so many jobs is about this much work."""
        machines = self.times.shape[1]
        blocks = max(1, round(cells / cells_per_block(jobs, machines)))
        return min(BLOCK * blocks, widest(jobs, machines, self.memory))

    def search(
        self, around: Solution, stretch: slice, guide: Guide, width: int, limit: int
    ) -> Outcome:
        """Run one pass, and note what it found."""
        start = compilation.clock()
        outcome = search_stretch(self.times, around.order, stretch, guide, width, limit, self.halt)
        self.seconds += compilation.clock() - start
        self.cells += outcome.cells
        if outcome.best is not None:
            self.found.append(outcome.best)
            self.limit = min(self.limit, outcome.best.makespan)
        self.proved |= outcome.exhaustive and stretch.stop - stretch.start == len(self.times)
        return outcome


Errand = Callable[[Scout], None]


class Scouts:
    """Sends scouts out and takes in what they find.

    Each thread runs passes of its own, rather than a share of one wider pass: several differently
    guided passes find more than one as wide as all of them, and need no locks.
    """

    def __init__(self, run: Run, memory_mb: int) -> None:
        self._run = run
        self.count = _REPEATABLE_SCOUTS if math.isinf(run.budget) else run.threads
        self._memory = memory_mb * 2**20 // self.count
        self._cells, self._seconds = 1e5, 1e5 * _FIRST_SECONDS_PER_CELL
        self._loaded = False

    def affordable(self, share: float) -> float:
        """The cells that each scout can do in a share of the time left."""
        if math.isinf(self._run.budget):
            return math.inf
        return share * self._run.seconds_left() / self.seconds_for(1)

    def seconds_for(self, cells: float) -> float:
        """How long a scout takes for so much work, by its speed so far."""
        return cells * self._seconds / self._cells

    @contextmanager
    def away(self, errands: list[Errand]) -> Iterator[list[Scout]]:
        """Run the errands during the block, and wait for them at its end."""
        run, halt = self._run, np.zeros(1, np.int64)
        assert run.best is not None
        if errands:
            self._load()
        scouts = [Scout(run.times, run.best.makespan, self._memory, halt) for _ in errands]
        waiting = list(zip(errands, scouts, strict=True))[::-1]

        def work() -> None:
            while not halt[0]:
                try:
                    errand, scout = waiting.pop()
                except IndexError:
                    return
                errand(scout)

        threads = [in_background(work) for _ in range(min(run.threads, self.count, len(errands)))]
        try:
            yield scouts
            while (state := wait(threads, _WATCH_SECONDS, FIRST_EXCEPTION)).not_done:
                for thread in state.done:
                    thread.result()
                run.check()
        finally:
            halt[0] = 1
            wait(threads)
            self._take_in(scouts)
        for thread in threads:
            thread.result()

    def send(self, errands: list[Errand]) -> list[Scout]:
        """Run the errands to their end."""
        with self.away(errands) as scouts:
            return scouts

    def _load(self) -> None:
        """A first call may compile, and only on this thread can Ctrl-C cut that short."""
        if not self._loaded:
            one = np.zeros(1, np.uint16)
            search_stretch(
                self._run.times, one, slice(0, 1), Guide("gap"), 1, 1, np.ones(1, np.int64)
            )
            self._loaded = True

    def _take_in(self, scouts: list[Scout]) -> None:
        run = self._run
        for scout in scouts:
            for solution in scout.found:
                run.offer(solution.order[None], np.array([solution.makespan]))
            run.evaluations += len(scout.found)
            if scout.proved:
                run.lower_bound = max(run.lower_bound, scout.limit)
            self._cells += scout.cells
            self._seconds += scout.seconds
