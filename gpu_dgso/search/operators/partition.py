"""Sharing out an order that is too long for one pass.

Left to themselves, scouts would each improve a few places of a copy, and only one copy could be
kept. So all start from the same order, each keeps to a zone of it, and the zones are then joined.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gpu_dgso.backends.batches.beam import MAKESPAN, Scouts
from gpu_dgso.search.context import Run
from gpu_dgso.search.operators.beam_runs import LEAST_WIDTH, size_for
from gpu_dgso.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Zones:
    """Ranges of positions, which scouts take in turn."""

    edges: Ints

    @classmethod
    def cut(cls, jobs: int, largest: Floats, rng: np.random.Generator) -> "Zones":
        """Zones as long as the largest pass at least, and no more than the scouts can serve."""
        most = float(largest.max())
        count = min(jobs // int(size_for(jobs, LEAST_WIDTH, most)), round(largest.sum() / most))
        if count < 2:
            return cls(np.array([0, jobs]))
        # Moving the edges lets jobs cross them in time.
        inner = (np.arange(1, count) + rng.uniform(-0.4, 0.4)) * (jobs / count)
        return cls(np.concatenate([[0], inner, [jobs]]).astype(np.int64))

    @property
    def several(self) -> bool:
        """False if one zone holds the whole order."""
        return len(self.edges) > 2

    def of(self, scouts: int) -> Ints:
        """Each scout's (start, stop)."""
        return self.edges.take(np.arange(scouts)[:, None] % (len(self.edges) - 1) + np.arange(2))

    @contextmanager
    def joining(self, run: Run, scouts: Scouts) -> Iterator[None]:
        """After the block, even on a stop, the worst scout takes the best version of each zone."""
        try:
            yield
        finally:
            if self.several:
                makespans, parts = scouts.marks[:, MAKESPAN], []
                for zone, span in enumerate(pairwise(self.edges)):
                    own = slice(zone, None, len(self.edges) - 1)
                    parts.append(scouts.orders[own][makespans[own].argmin(), slice(*span)])
                worst, order = makespans.argmax(), np.concatenate(parts)
                scouts.orders[worst], makespans[worst] = order, run.price(order[None])[0]
