"""The algorithm and backend with which a worker does a run's tasks."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from gpu_dgso.algorithms.hybrid import Hybrid, HybridParams
from gpu_dgso.algorithms.paper.swarm.glowworms import SwarmState
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.model.instance import Instance, problem_of
from gpu_dgso.native.threads import usable_cores
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.operators.branch_and_bound import BranchAndBound
from gpu_dgso.search.population import Population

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


class Island(Hybrid):
    """`hybrid` without branch and bound, whose tree the client shares out."""

    is_brief = False
    """Whether its iterations keep to fixed work, as the few searches of `exact` do."""

    def iterate(
        self, population: Population, swarm: SwarmState, rng: np.random.Generator
    ) -> SwarmState:
        if not BranchAndBound.supports(self.context.problem, self.params):
            return super().iterate(population, swarm, rng)
        return self.search(population, swarm, rng, counted=population.iteration * self.is_brief)


_idle: dict[tuple[str, str], tuple[Island, threading.Timer]] = {}


@contextmanager
def searcher(worker: str, run: str, make: Callable[[], Island]) -> Iterator[Island]:
    """Its backend and measured speeds are kept for the run's next task, unless this one fails."""
    island = _take((worker, run))
    if island is None:
        for other in [key for key in list(_idle) if key[0] == worker]:
            _release(other)  # In a loop of short runs, their backends would fill a GPU.
        island = make()
    try:
        yield island
    except BaseException:
        island.context.backend.release()
        raise
    timer = threading.Timer(_IDLE_SECONDS, _release, [(worker, run)])
    _idle[worker, run], timer.daemon = (island, timer), True
    timer.start()


def new_island(
    instance: Instance, settings: RunSettings, hardware: Hardware, threads: int
) -> Island:
    """Each task gives its context the bound and the best order."""
    problem, timed = problem_of(instance, settings.objective), settings.budget < math.inf
    shared = Island.member_kind(problem, settings.params) if timed else None
    threads = min(threads, usable_cores())
    backend = hardware.open(problem, threads, shared, settings.free_memory)
    population = settings.population or Island.default_population(backend, shared)
    context = SearchContext(problem, 0, backend, threads, population)
    context.budget, context.certifies = settings.budget, settings.certifies
    island = Island(context, settings.params)
    island.is_brief = settings.proves
    return island


def _take(key: tuple[str, str]) -> Island | None:
    if kept := _idle.pop(key, None):
        kept[1].cancel()
    return kept[0] if kept else None


def _release(key: tuple[str, str]) -> None:
    if island := _take(key):
        island.context.backend.release()
