"""Sizing forward beams to their work and memory, and making their guides."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from gpu_dgso.backends.batches import forward
from gpu_dgso.backends.batches.beam import beam_work
from gpu_dgso.backends.batches.forward import FORWARD_STATE, ForwardBatch, ForwardGuide
from gpu_dgso.native.threads import spread
from gpu_dgso.search import tuning
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.guides.forward import ForwardGuideMaker
from gpu_dgso.search.guides.forward_coefficients import NOISE, coefficients_for
from gpu_dgso.search.operators.beam_runs import size_for, width_for
from gpu_dgso.support.arrays import Floats, Ints, Orders


class ForwardPlanner:
    """Plans batches for one search."""

    def __init__(self, context: SearchContext, memory_mb: int) -> None:
        self._context = context
        self._memory = 7 * memory_mb * 2**17  # An eighth is left for guides.
        self._longest = min(context.jobs, forward.LONGEST)
        tables = forward.table_bytes
        while self._longest > 2 and tables(context.problem, self._longest) > self.each // 2:
            self._longest = self._longest * 15 // 16

    @property
    def memory(self) -> int:
        """The bytes for all runs, which are those that the proof has left."""
        return self._memory - self._context.memory.buckets.nbytes

    @property
    def each(self) -> int:
        """A run's bytes on the host. No limit may depend on the threads, or runs would differ."""
        return self.memory // min(self._context.population, tuning.BEAMS_AT_ONCE)

    def longest(self, work: float) -> int:
        """The longest segment that a run of so much work can have."""
        return int(size_for(self._longest, work))

    def runs_to_spend(self, work: float, memory: int) -> int:
        """One, unless the widest run that fits in `memory` bytes does far less work."""
        return max(1, int(work / beam_work(self._longest, self._widest(self._longest, memory))))

    def guides_at_once(self, size: int) -> int:
        """The most searches in a batch."""
        return max(1, self.memory // 7 // (4 * size**2 + 8 * self._context.times.size))

    def plan(
        self,
        orders: Orders,
        costs: Ints,
        lengths: Floats,
        work: float,
        memory: int,
        rng: np.random.Generator,
    ) -> ForwardBatch:
        """A run on a random segment of each order, of so much work within `memory` bytes."""
        context, problem, (count, jobs) = self._context, self._context.problem, orders.shape
        states, sizes = np.zeros(count, FORWARD_STATE), np.ceil(lengths).astype(np.int64)
        states["cost"], longest = costs, int(sizes.max())
        # A segment that would overlap an end of the order lies against it.
        states["start"] = rng.integers(-sizes // 4, jobs - 3 * sizes // 4).clip(0, jobs - sizes)
        states["width"] = np.minimum(width_for(sizes, work), self._widest(longest, memory))
        rows = rng.normal(coefficients_for(problem), NOISE, (count, len(NOISE)))
        biases = np.where(rng.random(count) < tuning.BIASED_SHARE, rng.random(count), 0)
        maker, guides = self._maker, dict[int, ForwardGuide]()
        fronts = list(map(context.backend.host.fronts, orders))

        def make(first: int, stop: int) -> None:
            for n in range(first, stop):
                segment = slice(states["start"][n], states["start"][n] + sizes[n])
                guides[n] = maker.guide(orders[n], fronts[n], segment, rows[n], biases[n])

        spread(min(context.threads, 4), count, 10 * longest**2, make)
        return ForwardBatch(states, orders.copy(), [guides[n] for n in range(count)], self.memory)

    def _widest(self, size: int, memory: int) -> int:
        problem = self._context.problem
        nodes = (memory - forward.table_bytes(problem, size)) // forward.node_bytes(problem, size)
        return min(max(1, nodes), forward.WIDEST)

    @cached_property
    def _maker(self) -> ForwardGuideMaker:
        return ForwardGuideMaker(self._context.problem, self._context.check)


@contextmanager
def reporting_runs(context: SearchContext, batch: ForwardBatch) -> Iterator[None]:
    """After the block, even on a stop, give the context the orders that the runs have found."""
    try:
        yield
    finally:
        context.update_incumbent(batch.orders, batch.states["cost"])
        context.evaluations += len(batch)
