"""Branch and bound until the best order is proved, from a short `hybrid` search."""

import math
from dataclasses import replace

import numpy as np

from gpu_dgso.algorithms.hybrid import Colony, Hybrid
from gpu_dgso.search.operators.branch_and_bound import prove


class Exact(Hybrid):
    """Iterations 1, 4, 9 and so on search, and all the others prove.

    The later searches take ever less of the time. They serve an instance that is too large to
    prove, and one whose tree is small only once its optimum is known.
    """

    proves = True

    def step(self, colony: Colony, rng: np.random.Generator) -> Colony:
        run, done = self.run, int(colony.done) + 1
        if (searches := math.isqrt(done)) ** 2 == done:
            colony = self._search(colony, self._pace.counted(searches), rng)
        else:
            aim = math.inf if run.target is None else run.target + 1
            colony = prove(run, colony, self._pace.whole_effort(done), aim)
        return replace(colony, done=np.array(done))
