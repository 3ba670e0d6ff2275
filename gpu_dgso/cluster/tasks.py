"""What a worker does for one run: a turn of an island, or a lease of subtrees.

A task brings all the state that it needs, and gives it back, so a lost worker takes none with it.
"""

import math
import threading
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gpu_dgso.algorithms.hybrid import Hybrid, HybridParams
from gpu_dgso.algorithms.hybrid_state import HybridState
from gpu_dgso.algorithms.paper.swarm.glowworms import SwarmState
from gpu_dgso.backends.batches.subtrees import SubtreeBatch
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.execution.task import Failure, Record, Task
from gpu_dgso.model.instance import problem_of
from gpu_dgso.native.threads import usable_cores
from gpu_dgso.search.algorithm import Means
from gpu_dgso.search.context import SearchContext, Solution
from gpu_dgso.search.population import Population
from gpu_dgso.search.proof.cover import Cover
from gpu_dgso.search.proof.cutoffs import Stage
from gpu_dgso.search.proof.tree import Tree, subtree_speeds
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Ints, Orders

# A worker gives a run's memory back once it has had no task of that run for so long.
_IDLE_SECONDS = 30


@dataclass(frozen=True)
class RunSettings:
    """What is the same for all tasks of a run."""

    key: str
    """It tells the run from others on the same workers."""
    objective: str
    params: HybridParams
    population: int | None
    """Of each island. By default a worker's hardware decides."""
    free_memory: bool
    budget: float
    certifies: bool
    proves: bool


@dataclass
class Answer:
    """What a task has done, until its end or a recall."""

    means: Means
    best: Solution | None = None
    bound: int = 0
    evaluations: int = 0
    seconds: float = 0
    island: HybridState | None = None
    """After a turn's last whole iteration."""
    tree: Tree | None = None
    """What is left of a lease. It has a part for each subtree that was leased."""
    capacity: int = 0
    """How many subtrees keep the worker busy."""


class Island(Hybrid):
    """`hybrid` without the proof, which the client shares out."""

    is_brief = False
    """Whether its iterations keep to fixed work, as the few searches of `exact` do."""

    def iterate(
        self, population: Population, swarm: SwarmState, rng: np.random.Generator
    ) -> SwarmState:
        return self.search(population, swarm, rng, counted=population.iteration * self.is_brief)


class _RecalledError(Exception):
    """Unwinds a task whose time is up, or whose client wants its answer now."""


_idle: dict[tuple[str, str], tuple[Island, threading.Timer]] = {}


@dataclass(frozen=True, eq=False)
class RunTask(Task):
    """A few seconds of one worker."""

    settings: RunSettings
    worker: str
    threads: int
    seconds: float
    """How long it is to take."""
    seconds_left: float
    """Of the whole run."""
    bound: int
    best: Solution | None

    def perform(
        self, threads: int, is_unwanted: Callable[[], bool] | None = None
    ) -> Record | Failure:
        start = compilation.clock()

        def seconds_left() -> float:
            return start + self.seconds_left - compilation.clock()

        def check() -> float:
            if (left := seconds_left()) <= 0 or (is_unwanted and is_unwanted()):
                raise _RecalledError
            return left

        try:
            with self._island() as island:
                context, answer = island.context, Answer(island.means)
                context.check, context.seconds_left = check, seconds_left
                context.incumbent, context.lower_bound = self.best, self.bound
                context.evaluations = 0
                with suppress(_RecalledError):
                    self._work(island, answer, start + self.seconds)
        except Exception as error:  # Another worker may do better.
            return Failure(self.title, f"{type(error).__name__}: {error}")
        answer.best, answer.bound = context.incumbent, context.lower_bound
        answer.evaluations, answer.seconds = context.evaluations, compilation.clock() - start
        return vars(answer)

    def picklable(self) -> Self:
        return self

    @abstractmethod
    def _work(self, island: Island, answer: Answer, end: float) -> None:
        """Keep the answer up to date, since a recall may come at any time."""

    @contextmanager
    def _island(self) -> Iterator[Island]:
        """Its backend and measured speeds are kept for the next task, unless this one fails."""
        key = self.settings.key, self.worker
        if kept := _idle.pop(key, None):
            kept[1].cancel()
        island = kept[0] if kept else self._new_island()
        try:
            yield island
        except BaseException:
            island.context.backend.release()
            raise
        timer = threading.Timer(_IDLE_SECONDS, _release, [key])
        _idle[key], timer.daemon = (island, timer), True
        timer.start()

    def _new_island(self) -> Island:
        settings, threads = self.settings, min(self.threads, usable_cores())
        problem, timed = problem_of(self.instance, settings.objective), settings.budget < math.inf
        shared = Island.member_kind(problem, settings.params) if timed else None
        hardware = Hardware(self.backend, self.devices)
        backend = hardware.open(problem, threads, shared, settings.free_memory)
        population = settings.population or Island.default_population(backend, shared)
        context = SearchContext(problem, self.bound, backend, threads, population)
        context.budget, context.certifies = settings.budget, settings.certifies
        island = Island(context, settings.params)
        island.is_brief = settings.proves
        return island


def _release(key: tuple[str, str]) -> None:
    if kept := _idle.pop(key, None):
        kept[0].context.backend.release()


@dataclass(frozen=True, eq=False)
class Turn(RunTask):
    """Whole iterations of one island, or the start of a new one."""

    island: HybridState | None
    migrants: tuple[Orders, Ints] | None
    """Other islands' orders and their costs, with the best first."""
    target: int | None
    seed: int

    @property
    def title(self) -> str:
        return "an island's turn"

    def _work(self, island: Island, answer: Answer, end: float) -> None:
        context, rng = island.context, np.random.default_rng(self.seed)
        if (state := self.island) is None:
            context.initial = self.best.order if self.best else None
            answer.island = island.start(rng)
            return
        if self.migrants:
            state = island.admit(state, *self.migrants)
        context.target = self.target
        while answer.island is None or (compilation.clock() < end and not context.is_done):
            context.check()
            answer.island = state = island.step(state, rng)


@dataclass(frozen=True, eq=False)
class Lease(RunTask):
    """Some subtrees of the proof's tree."""

    subtrees: SubtreeBatch
    cutoff: int
    most_nodes: float

    @property
    def title(self) -> str:
        return "a part of the proof"

    def _work(self, island: Island, answer: Answer, end: float) -> None:
        context, count = island.context, len(self.subtrees)
        numbered = replace(self.subtrees.copy(), parts=np.arange(count))
        tree = answer.tree = Tree(numbered, Cover.of_roots(count, self.cutoff))
        stage, answer.capacity = Stage(self.cutoff, 0), len(subtree_speeds(context))
        # A better order ends the lease, since it makes all the other workers' trees smaller.
        while not tree.is_empty and stage.cutoff == self.cutoff and stage.nodes < self.most_nodes:
            stage = tree.search(context, stage, self.seconds, self.most_nodes - stage.nodes)
            if compilation.clock() >= end:
                return
