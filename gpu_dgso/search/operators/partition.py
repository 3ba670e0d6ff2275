"""Sharing out an order that is too long for one beam.

Left to themselves, searches would each improve a few places of a copy, and only one copy could be
kept. So all start from the same order, each keeps to a part of it, and the parts are then joined.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gpu_dgso.backends.batches.beam import BeamBatch
from gpu_dgso.search import tuning
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.operators.beam_runs import size_for
from gpu_dgso.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Partition:
    """Ranges of positions, which searches take in turn."""

    edges: Ints

    @classmethod
    def cut(cls, jobs: int, largest: Floats, rng: np.random.Generator) -> "Partition":
        """Parts as long as the largest run at least, and no more than the searches can serve."""
        most = float(largest.max())
        count = min(jobs // int(size_for(jobs, most)), round(largest.sum() / most))
        if count < 2:
            return cls(np.array([0, jobs]))
        # Moving the edges lets jobs cross them in time.
        shift = rng.uniform(-tuning.EDGE_SHIFT, tuning.EDGE_SHIFT)
        inner = (np.arange(1, count) + shift) * (jobs / count)
        return cls(np.concatenate([[0], inner, [jobs]]).astype(np.int64))

    @property
    def several(self) -> bool:
        """False if one part holds the whole order."""
        return len(self.edges) > 2

    def of(self, count: int) -> Ints:
        """Each search's (start, stop)."""
        return self.edges.take(np.arange(count)[:, None] % (len(self.edges) - 1) + np.arange(2))

    @contextmanager
    def joining(self, context: SearchContext, beams: BeamBatch) -> Iterator[None]:
        """After the block, even on a stop, the worst search takes the best version of each part."""
        try:
            yield
        finally:
            if self.several:
                costs, parts = beams.states["cost"], []
                for part, span in enumerate(pairwise(self.edges)):
                    own = slice(part, None, len(self.edges) - 1)
                    parts.append(beams.orders[own][costs[own].argmin(), slice(*span)])
                worst, order = costs.argmax(), np.concatenate(parts)
                beams.orders[worst], costs[worst] = order, context.evaluate(order[None])[0]
