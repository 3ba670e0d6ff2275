"""Branch and bound until the best order is proved, from a short `hybrid` search."""

import math
from dataclasses import replace

import numpy as np

from gpu_dgso.algorithms.hybrid import Hybrid, HybridState
from gpu_dgso.search.operators.branch_and_bound import prove


class Exact(Hybrid):
    """Iterations 1, 4, 9 and so on search, and all the others prove.

    The later searches take ever less of the time. They serve an instance that is too large to
    prove, and one whose tree is small only once its optimum is known.
    """

    proves = True

    def step(self, state: HybridState, rng: np.random.Generator) -> HybridState:
        context, done = self.context, int(state.done) + 1
        if (searches := math.isqrt(done)) ** 2 == done:
            state = self._search(state, self._pace.counted(searches), rng)
        else:
            aim = math.inf if context.target is None else context.target + 1
            state = prove(context, state, self._pace.whole_effort(done), aim)
        return replace(state, done=np.array(done))
