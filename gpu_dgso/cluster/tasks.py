"""What a worker does for one run: a turn of an island, or a lease of subtrees.

A task brings all the state that it needs, and gives it back, so a lost worker takes none with it.
"""

from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from gpu_dgso.algorithms.hybrid_state import HybridState
from gpu_dgso.backends.batches.subtrees import SubtreeBatch
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.cluster.searchers import Island, RunSettings, new_island, searcher
from gpu_dgso.execution.task import Failure, Record, Task
from gpu_dgso.search.algorithm import Means
from gpu_dgso.search.context import Solution
from gpu_dgso.search.proof.cover import Cover
from gpu_dgso.search.proof.cutoffs import Stage
from gpu_dgso.search.proof.tree import Tree, subtree_speeds
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Ints, Orders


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


class _RecalledError(Exception):
    """Unwinds a task whose time is up, or whose client wants its answer now."""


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

        hardware = Hardware(self.backend, self.devices)
        make = partial(new_island, self.instance, self.settings, hardware, self.threads)
        try:
            with searcher(self.worker, self.settings.key, make) as island:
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
            if context.proved:  # Ties are the client's to break.
                return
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
        context.memory.begin_tree()  # The answer to its last lease may have been lost.
        # A better order ends the lease, since it makes all the other workers' trees smaller.
        while not tree.is_empty and stage.cutoff == self.cutoff and stage.nodes < self.most_nodes:
            stage = tree.search(context, stage, self.seconds, self.most_nodes - stage.nodes)
            if compilation.clock() >= end:
                return
