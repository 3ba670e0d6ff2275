"""What scouts are sent to do."""

from dataclasses import dataclass

import numpy as np

from gpu_dgso.algorithms.guides import COEFFICIENTS, Guide, blended
from gpu_dgso.algorithms.passes import cells_per_block
from gpu_dgso.algorithms.run import Solution
from gpu_dgso.algorithms.scouting import Scout
from gpu_dgso.backends.cpu.beam.nodes import BLOCK

BLENDS = (0.5, 0.0, 1.0, 0.25, 0.75)

# Standard deviations of a pass's coefficients and of its blend.
_NOISE, _BLEND_NOISE = 0.13, 0.15
# How strongly a whole pass leans towards the given order, in standard deviations of the times.
_PULL = 0.6
# The whole pass's share of the work, and the share of the jobs that a stretch may have.
_WHOLE_SHARE = 0.45
_STRETCHES = (0.15, 0.9)


@dataclass(frozen=True)
class Survey:
    """One pass over the whole instance, with a guide as it is."""

    around: Solution
    guide: Guide
    cells: float

    def __call__(self, scout: Scout) -> None:
        jobs = len(scout.times)
        scout.search(
            self.around, slice(0, jobs), self.guide, scout.width_for(jobs, self.cells), scout.limit
        )


@dataclass(frozen=True)
class Rebuild:
    """A pass over the whole instance that leans towards an order, then passes over its stretches.

    Widening one guide soon stops paying, because its errors stay the same. So each pass draws new
    coefficients, and so errs differently.
    """

    around: Solution
    blend: float
    cells: float
    affordable: float
    """The most work that the time left allows."""
    rng: np.random.Generator

    def __call__(self, scout: Scout) -> None:
        (jobs, machines), best = scout.times.shape, self.around
        cells = min(self.cells, self.affordable)
        width = scout.width_for(jobs, _WHOLE_SHARE * cells)
        if cells_per_block(jobs, machines) <= self.affordable:
            found = scout.search(
                best, slice(0, jobs), self._guide(jobs, _PULL), width, scout.limit
            ).best
            best = found if found and found.makespan <= best.makespan else best
        while scout.cells < 0.95 * cells and not (scout.proved or scout.halt[0]):
            stretch = self._stretch(jobs, machines, cells - scout.cells)
            size = stretch.stop - stretch.start
            narrower = min(width, scout.width_for(size, cells - scout.cells))
            # Reaching the same makespan counts, since it moves the search across a plateau.
            found = scout.search(
                best, stretch, self._guide(size, 0), narrower, best.makespan + 1
            ).best
            best = found if found and found.makespan <= best.makespan else best

    def _guide(self, jobs: int, pull: float) -> Guide:
        blend = min(1.0, max(0.0, self.blend + _BLEND_NOISE * self.rng.standard_normal()))
        noise = _NOISE * self.rng.standard_normal(len(COEFFICIENTS))
        return Guide("paths", blended(blend) + noise, pull * np.linspace(-0.5, 0.5, jobs))

    def _stretch(self, jobs: int, machines: int, cells: float) -> slice:
        size = max(1, round(jobs * self.rng.uniform(*_STRETCHES)))
        while size > BLOCK and cells_per_block(size, machines) > cells:
            size = size * 3 // 4
        # Overhanging starts make the ends, where most of the idle time is, come up more often.
        start = min(max(0, int(self.rng.integers(-size // 2, jobs - size // 2))), jobs - size)
        return slice(start, start + size)
