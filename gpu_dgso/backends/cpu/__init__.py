"""The CPU backend: Numba kernels with explicit vector lanes, on several threads."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np

from gpu_dgso.backends.batches.annealing import AnnealingBatch
from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.backends.batches.beam import BeamBatch
from gpu_dgso.backends.batches.forward import ForwardBatch
from gpu_dgso.backends.batches.ig import IgBatch
from gpu_dgso.backends.batches.justification import JustificationBatch
from gpu_dgso.backends.batches.offspring import Offspring
from gpu_dgso.backends.batches.subtrees import SubtreeBatch, node_speed
from gpu_dgso.backends.batches.tour import TourBatch
from gpu_dgso.backends.cpu import distances
from gpu_dgso.backends.cpu.flexible.annealing import AnnealingRunner
from gpu_dgso.backends.cpu.flexible.costs import FlexibleEvaluator
from gpu_dgso.backends.cpu.flexible.justification import JustificationRunner
from gpu_dgso.backends.cpu.generic.costs import GenericEvaluator
from gpu_dgso.backends.cpu.generic.forward_beam import ForwardRunner
from gpu_dgso.backends.cpu.generic.prefixes import fronts_of
from gpu_dgso.backends.cpu.generic.proof import GenericSubtreeRunner
from gpu_dgso.backends.cpu.generic.tour import TourRunner
from gpu_dgso.backends.cpu.ig import IgRunner
from gpu_dgso.backends.cpu.plain.beam import BeamRunner
from gpu_dgso.backends.cpu.plain.makespans import MakespanEvaluator
from gpu_dgso.backends.cpu.plain.proof import SUBTREES_PER_THREAD, SubtreeRunner
from gpu_dgso.backends.cpu.population import write_swapped
from gpu_dgso.backends.protocol import Meter, NeighbourQuery, Speed
from gpu_dgso.native.threads import Check
from gpu_dgso.native.vectors import VECTOR_BYTES
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Array, Bits, Floats, Ints, Orders


class Runner(Protocol):
    """Runs one kind of batch. It is made from the problem and its evaluator."""

    def advance(self, batch: Any, threads: int, check: Check) -> float | None:
        """See `Backend.advance`. Returns the seconds that all threads worked, if it times them."""


_Kinds = dict[type[Batch], Any]
_PLAIN: _Kinds = {IgBatch: IgRunner, BeamBatch: BeamRunner, SubtreeBatch: SubtreeRunner}
_GENERIC: _Kinds = {IgBatch: IgRunner, ForwardBatch: ForwardRunner, TourBatch: TourRunner}
_GENERIC |= {SubtreeBatch: GenericSubtreeRunner}
_FLEXIBLE: _Kinds = {IgBatch: IgRunner, AnnealingBatch: AnnealingRunner}
_FLEXIBLE |= {JustificationBatch: JustificationRunner}
# Offspring are evaluated while they are in a thread's cache, and fill its vectors.
_CACHED_JOBS, _LEAST_OFFSPRING = 2**19, 256
# Less time than this is mostly that of the call, and can only show that a speed was too low.
_TELLING_SECONDS = 5e-4


class CpuBackend:
    """See `Host`."""

    name, device_bytes, background = "cpu", 0, None

    def __init__(self, problem: Problem, threads: int) -> None:
        self.device = f"{threads} thread{'s' * (threads > 1)}, {VECTOR_BYTES * 8}-bit vectors"
        self.meter, self._problem, self._threads = Meter(), problem, threads
        jobs, machines = problem.shop.times.shape
        self.offspring_at_once = threads * max(_LEAST_OFFSPRING, _CACHED_JOBS // jobs)
        traits = problem.traits
        self._kinds = _PLAIN if traits.is_plain else _FLEXIBLE if traits.is_flexible else _GENERIC
        self._speeds = {kind: Speed(kind.nominal_speed(jobs, machines)) for kind in self._kinds}
        self._speeds[SubtreeBatch] = Speed(node_speed(problem))
        self._runners: dict[type[Batch], Runner] = {}

    @property
    def host(self) -> Self:
        return self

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

    def supports(self, kind: type[Batch]) -> bool:
        return kind in self._kinds

    def capacity(self, kind: type[Batch]) -> int:
        # With several uneven searches each, threads finish at about the same time.
        threads = self._threads
        several = {BeamBatch: max(3, 2 * threads), SubtreeBatch: SUBTREES_PER_THREAD * threads}
        return several.get(kind, self._threads)

    def speeds(self, kind: type[Batch], count: int) -> Floats:
        return self._speeds[kind].shared_by(count, self._threads)

    def advance(self, batch: Batch, check: Check) -> None:
        runner, speed = self._runner(type(batch)), self._speeds[type(batch)]
        before = batch.states["work"].sum()
        with self.meter.waiting(batch.name):
            seconds = runner.advance(batch, self._threads, check)
        work = float(batch.states["work"].sum() - before)
        if seconds and (seconds > _TELLING_SECONDS or work > seconds * speed.per_second):
            speed.add(work, seconds)

    def memory(self, wanted: int) -> int:
        return wanted

    def release(self) -> None:
        pass

    def for_problem(self, problem: Problem) -> "CpuBackend":
        return CpuBackend(problem, self._threads)

    def fronts(self, order: Orders) -> Array:
        assert isinstance(self._evaluator, GenericEvaluator)
        return fronts_of(self._evaluator.shape, self._evaluator.tables, order)[0]

    def children(self, paths: Orders, cutoff: int) -> tuple[Ints, Orders]:
        runner = self._runner(SubtreeBatch)
        assert isinstance(runner, SubtreeRunner)
        return runner.children(paths, cutoff)

    def _runner(self, kind: type[Batch]) -> Runner:
        if kind not in self._runners:
            self._runners[kind] = self._kinds[kind](self._problem, self._evaluator)
        return self._runners[kind]

    @cached_property
    def _evaluator(self) -> MakespanEvaluator | GenericEvaluator | FlexibleEvaluator:
        if self._problem.traits.is_plain:
            return MakespanEvaluator(self._problem.shop.times)
        kind = FlexibleEvaluator if self._problem.traits.is_flexible else GenericEvaluator
        return kind(self._problem)
