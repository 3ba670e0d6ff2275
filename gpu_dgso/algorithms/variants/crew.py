"""Running a variant's searches on the CPU's threads, and how much work they get."""

import math
from typing import Any

import numpy as np

from gpu_dgso.search.budgets import Budget, BudgetAllocator
from gpu_dgso.search.context import SearchContext

# Wide runs pay here, so an iteration lasts this share of the time so far. It lasts so many
# seconds at least, and this share of the time left at most: a run that is cut short gives nothing.
_GROWTH, _SECONDS, _LAST_SHARE = 0.3, 0.01, 0.7


class CrewPace(BudgetAllocator):
    """Against the clock there is a search for each thread, however many glowworms a GPU holds."""

    first_share, least_share = 0.4, 0.2

    def __init__(self, context: SearchContext, beam: bool, insertion: bool, lns: Any) -> None:
        super().__init__(context, beam, insertion)
        self._lns = lns

    def allowance(self, iteration: int) -> Budget:
        context, share = self._context, self.insertion_share()
        if not context.timed:
            return self.counted(iteration)
        left, speed = context.seconds_left(), self._lns.speeds()[0]
        seconds = max(_SECONDS, min(_GROWTH * (context.budget - left), _LAST_SHARE * left))
        budgets = np.full(min(context.threads, context.population), speed * seconds * (1 - share))
        sweeps = self._sweeps.per_second or speed * self._steps_per_work
        return Budget(budgets, budgets, math.ceil(sweeps * seconds * share))
