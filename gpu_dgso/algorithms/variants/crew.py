"""Running a variant's searches on the CPU's threads, and how much work they get."""

import math
from typing import Protocol

import numpy as np

from gpu_dgso.backends.batches.beam import BeamBatch
from gpu_dgso.backends.protocol import Speed
from gpu_dgso.native.threads import run_until_halted
from gpu_dgso.search.budgets import Budget, BudgetAllocator
from gpu_dgso.search.context import SearchContext, Solution
from gpu_dgso.support.arrays import Floats, Ints, Orders

# Wide runs pay here, so an iteration lasts this share of the time so far. It lasts so many
# seconds at least, and this share of the time left at most: a run that is cut short gives nothing.
_GROWTH, _SECONDS, _LAST_SHARE = 0.3, 0.01, 0.7


class Scout(Protocol):
    """A search on the host, whose work is counted as a beam's is."""

    def prepare(self, order: Orders) -> None:
        """Compile and work out what the threads will share, where Ctrl-C can cut that short."""

    def errand(
        self, start: Solution, work: float, rng: np.random.Generator, halt: Ints
    ) -> Solution:
        """The best order found, which may be `start`. It returns soon once `halt` is set."""


class Crew:
    """Threads that each take one search after the other."""

    def __init__(self, context: SearchContext, beam: Scout) -> None:
        self._context, self._scout, self._prepared = context, beam, False
        self.speed = Speed(BeamBatch.nominal_speed(*context.times.shape) / 2)

    def run_beam(
        self, orders: Orders, values: Ints, budgets: Floats, rng: np.random.Generator
    ) -> None:
        """Improve the orders and their values in place. They are offered even on a stop."""
        context = self._context
        if not self._prepared:
            self._scout.prepare(orders[0])
            self._prepared = True
        waiting = list(enumerate(rng.spawn(len(orders))))

        def work(halt: Ints) -> None:
            while not halt[0]:
                try:
                    index, own = waiting.pop()
                except IndexError:
                    break
                start = Solution(orders[index].copy(), int(values[index]))
                found = self._scout.errand(start, budgets[index], own, halt)
                orders[index], values[index] = found.order, found.cost

        try:
            seconds = run_until_halted(min(context.threads, len(orders)), work, context.check)
            self.speed.add(float(budgets.sum()), seconds)
        finally:
            context.update_incumbent(orders, values)
            context.evaluations += len(orders)


class CrewPace(BudgetAllocator):
    """Against the clock there is a search for each thread, however many glowworms a GPU holds."""

    first_share, least_share = 0.4, 0.2

    def __init__(self, context: SearchContext, beam: bool, insertion: bool, crew: Crew) -> None:
        super().__init__(context, beam, insertion)
        self._crew = crew

    def allowance(self, iteration: int) -> Budget:
        context, share = self._context, self.insertion_share()
        if not context.timed:
            return self.counted(iteration)
        left, speed = context.seconds_left(), self._crew.speed.per_second
        seconds = max(_SECONDS, min(_GROWTH * (context.budget - left), _LAST_SHARE * left))
        budgets = np.full(min(context.threads, context.population), speed * seconds * (1 - share))
        sweeps = self._sweeps.per_second or speed * self._steps_per_work
        return Budget(budgets, budgets, math.ceil(sweeps * seconds * share))
