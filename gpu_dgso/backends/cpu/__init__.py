"""The CPU backend: Numba kernels with explicit vector lanes, on several threads."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from gpu_dgso.backends.batches.beam import WORK, BeamBatch, Guides, RoundedTimes, nominal_work
from gpu_dgso.backends.batches.ig import WINDOW, IgBatch, IgRules, sweep_nanoseconds
from gpu_dgso.backends.batches.offspring import Offspring
from gpu_dgso.backends.batches.subtrees import BUDGET, NODES, SubtreeBatch, nominal_speed
from gpu_dgso.backends.cpu import distances
from gpu_dgso.backends.cpu.generic import costs
from gpu_dgso.backends.cpu.generic import insertion as any_insertion
from gpu_dgso.backends.cpu.generic.front import Shape, Tables, compiled_form
from gpu_dgso.backends.cpu.plain import beam, insertion
from gpu_dgso.backends.cpu.plain.makespans import MakespanEvaluator
from gpu_dgso.backends.cpu.plain.proof import Prover
from gpu_dgso.backends.cpu.population import write_swapped
from gpu_dgso.backends.protocol import Meter, NeighbourQuery, Speed
from gpu_dgso.native.threads import Check, spread
from gpu_dgso.native.vectors import VECTOR_BYTES
from gpu_dgso.problem.bounds import worst_makespan
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Array, Bits, Floats, Ints, Orders, narrowest

_LANE_TYPES = (np.uint16, np.uint32, np.int64)
# Trials are evaluated while they are in a thread's cache, and fill its vectors.
_CACHED_JOBS, _LEAST_TRIALS = 2**19, 256
_STRETCH_NANOSECONDS = 20_000_000
# With several each, threads finish at about the same time.
_SCOUTS_PER_THREAD, _LEAST_SCOUTS, _EXPLORERS_PER_THREAD = 2, 3, 32
# Less time than this is mostly that of the call, and can only show that a speed was too low.
_TELLING_SECONDS = 5e-4


class CpuBackend:
    """See `Backend`."""

    name = "cpu"
    device_bytes = 0

    def __init__(self, problem: Problem, threads: int) -> None:
        times = problem.shop.times
        self.device = f"{threads} thread{'s' * (threads > 1)}, {VECTOR_BYTES * 8}-bit vectors"
        self.meter = Meter()
        self.concurrent_walkers = threads
        self.concurrent_scouts = max(_LEAST_SCOUTS, _SCOUTS_PER_THREAD * threads)
        self.concurrent_explorers = _EXPLORERS_PER_THREAD * threads
        self.offspring_at_once = threads * max(_LEAST_TRIALS, _CACHED_JOBS // len(times))
        self._scout_speed = Speed(nominal_work(times.shape[1]))
        self._explorer_speed = Speed(nominal_speed(*times.shape))
        self._times, self._problem = times, problem
        self._threads = threads
        self._words: dict[Any, Array] = {}

    def evaluate(self, orders: Orders) -> Ints:
        with self.meter.waiting("makespans"):
            return self._evaluator.evaluate(orders, self._threads)

    def improve(self, orders: Orders, batches: Iterable[Offspring], improved: Orders) -> None:
        for offspring in batches:
            made = np.empty((offspring.count, orders.shape[1]), np.uint16)
            offspring.write(made[: offspring.written])
            write_swapped(orders, offspring.swaps, made[offspring.written :], self._threads)
            offspring.replace(made, self.evaluate(made), improved)

    def distances(self, orders: Orders, factor: float, divisor: int) -> Floats:
        with self.meter.waiting("distances"):
            return distances.distances(orders, factor, divisor, self._threads)

    def neighbours(self, orders: Orders, query: NeighbourQuery) -> Iterator[tuple[int, Bits]]:
        tiles = distances.neighbours(orders, query, self._threads)
        while True:
            with self.meter.waiting("distances"):
                tile = next(tiles, None)
            if tile is None:
                return
            yield tile

    def run_ig(self, searches: IgBatch, rules: IgRules, steps: int, check: Check) -> None:
        run_ig, cost = self._walking(rules)
        stretch = max(1, min(steps, _STRETCH_NANOSECONDS // cost))
        together = self._threads * max(1, _STRETCH_NANOSECONDS // (cost * stretch))

        def advance(first: int, sweeps: int, start: int, stop: int) -> None:
            run_ig(searches.part(slice(first + start, first + stop)), rules, sweeps)

        for done in range(0, steps, stretch):
            for first in range(0, len(searches.orders), together):
                check()
                sweeps = min(stretch, steps - done)
                count = min(together, len(searches.orders) - first)
                with self.meter.waiting("insertion"):
                    spread(self._threads, count, cost * sweeps, partial(advance, first, sweeps))

    def search(self, beams: BeamBatch, guides: Guides, memory: int, check: Check) -> None:
        before = beams.states[:, WORK].sum()
        with self.meter.waiting("beam"):
            seconds = beam.search(self._shop, beams, guides, self._threads, memory, check)
        self._scout_speed.add(float(beams.states[:, WORK].sum() - before), seconds)

    def scout_speeds(self, most: int) -> Floats:
        return self._scout_speed.shared_by(most, self._threads)

    def explore(self, subtrees: SubtreeBatch, check: Check) -> None:
        prover, states, speed = self._prover, subtrees.states, self._explorer_speed
        before, seconds = states[:, NODES].sum(), []
        cost = 1e9 * max(1, (states[:, BUDGET] - states[:, NODES]).mean()) / speed.per_second
        together = max(self.concurrent_explorers, int(self._threads * _STRETCH_NANOSECONDS / cost))

        def advance(group: SubtreeBatch, taken: Ints, *_: int) -> None:
            started = compilation.clock()
            prover.explore(group, taken)
            seconds.append(compilation.clock() - started)

        for first in range(0, len(states), together):
            check()
            group = subtrees.part(slice(first, first + together))
            crew = min(self._threads, len(group.states))
            task = partial(advance, group, np.zeros(1, np.int64))
            with self.meter.waiting("proof"):
                spread(crew, crew, cost * len(group.states) / crew, task)
        nodes, spent = float(states[:, NODES].sum() - before), sum(seconds)
        if spent > _TELLING_SECONDS or nodes > spent * speed.per_second:
            speed.add(nodes, spent)

    def explorer_speeds(self, most: int) -> Floats:
        return self._explorer_speed.shared_by(most, self._threads)

    def _walking(self, rules: IgRules) -> tuple[Callable[[IgBatch, IgRules, int], None], int]:
        """The kernel that advances searches, and about the nanoseconds of one of its sweeps."""
        jobs, machines = self._times.shape
        if not self._problem.traits.is_plain:
            return partial(any_insertion.run_ig, *self._compiled), sweep_nanoseconds(self._problem)
        dtype = narrowest(min(self._worst, rules.largest_sum(self._longest_job)), *_LANE_TYPES)
        if dtype not in self._words:
            self._words[dtype] = insertion.mirrored_words(self._times, dtype)
        vectors = WINDOW * np.dtype(dtype).itemsize // VECTOR_BYTES
        cost = 300 + 2 * (jobs + WINDOW) * (machines + 2) * vectors
        return partial(insertion.run_ig, self._words[dtype], dtype), cost

    @cached_property
    def _compiled(self) -> tuple[Shape, Tables]:
        return compiled_form(self._problem)

    @cached_property
    def _prover(self) -> Prover:
        return Prover(self._times, narrowest(self._worst, *_LANE_TYPES))

    @cached_property
    def _shop(self) -> RoundedTimes:
        return RoundedTimes.of(self._times)

    @cached_property
    def _worst(self) -> int:
        return worst_makespan(self._times)

    @cached_property
    def _longest_job(self) -> int:
        return int(self._times.sum(axis=1).max())

    @cached_property
    def _evaluator(self) -> MakespanEvaluator | costs.GenericEvaluator:
        if not self._problem.traits.is_plain:
            return costs.GenericEvaluator(*self._compiled)
        return MakespanEvaluator(self._times, narrowest(self._worst, *_LANE_TYPES))
