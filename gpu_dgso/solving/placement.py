"""Setting an algorithm up on this machine, or on a cluster."""

import math
import uuid
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from gpu_dgso.algorithms.hybrid import Hybrid, HybridParams
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.errors import InputError
from gpu_dgso.model.instance import Instance
from gpu_dgso.model.plans import Arrangement
from gpu_dgso.native.threads import usable_cores
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search.algorithm import Algorithm
from gpu_dgso.search.context import SearchContext
from gpu_dgso.solving.precompile import precompiling
from gpu_dgso.solving.settings import Method, StoppingCriteria
from gpu_dgso.support import compilation


@dataclass(frozen=True, eq=False)
class Placement:
    """The checked arguments that decide where and how a run searches."""

    instance: Instance
    problem: Problem
    method: Method
    stops: StoppingCriteria
    hardware: Hardware
    threads: int | None
    initial: Arrangement | None
    certifies: bool

    @contextmanager
    def here(self, population: int | None) -> Iterator[Algorithm[Any]]:
        """The population is the user's or a checkpoint's, if either has one."""
        method, problem, hardware, kind = self.method, self.problem, self.hardware, self.method.kind
        threads, timed = self.threads or usable_cores(), math.isfinite(self.stops.budget)
        if self.stops.time_limit and threads > usable_cores():
            # Threads that wait for a core would overrun the limit, and search less.
            threads = usable_cores()
            message = f"a run against the clock takes a thread per core, so {threads}"
            warnings.warn(message, RuntimeWarning, 4)
        too_few = (population or 1) < kind.least_for_gpu * threads
        if too_few and not timed and hardware == Hardware("auto"):
            hardware = Hardware("cpu")
        shared = method.member_kind(problem) if timed else None
        kernels = hardware.open(problem, threads, shared, "memory_mb" not in method.given)
        population = population or kind.default_population(kernels, shared)
        compilers = (min(threads, usable_cores()) - 1) * (timed or kernels.name == "cpu")
        try:
            algorithm = method.build(self._context(kernels, threads, population), self.instance)
            with precompiling(problem, algorithm.later_kernels, compilers):
                yield algorithm
        finally:
            kernels.release()  # A notebook keeps its last exception, and with it this backend.

    @contextmanager
    def on_cluster(self, scheduler: Any) -> Iterator[Algorithm[Any]]:
        """The hardware, threads and population are those of each worker."""
        method = self.method
        if not issubclass(method.kind, Hybrid):
            raise InputError(
                f"only hybrid and exact spread one run over a cluster, not {method.name}; "
                "a study spreads many runs of any algorithm"
            )
        if self.problem.shop.counts or self.problem.fixed:
            raise InputError(
                "one run on a cluster cannot take parallel machines or re-planning; "
                "leave the scheduler out, or spread many runs with a study"
            )
        with ExitStack() as stack:
            with compilation.uncharged():
                from gpu_dgso.cluster.coordinator import Coordinator, ProofCoordinator
                from gpu_dgso.cluster.searchers import RunSettings
                from gpu_dgso.execution.cluster import connected, pool_of

                pool = stack.enter_context(pool_of(stack.enter_context(connected(scheduler))))
            settings = RunSettings(
                key=uuid.uuid4().hex,
                objective=self.problem.objective.name,
                params=HybridParams(**method.params),
                population=method.population,
                free_memory="memory_mb" not in method.given,
                budget=self.stops.budget,
                certifies=self.certifies,
                proves=method.kind.proves,
            )
            context = self._context(Hardware("cpu").open(self.problem, 1), 1, 1)
            kind = ProofCoordinator if settings.proves else Coordinator
            yield kind(context, settings, self.instance, pool, self.hardware, self.threads)

    def _context(self, backend: Backend, threads: int, population: int) -> SearchContext:
        order, ranks = self.initial or (None, None)
        given = self.problem.lower_bound(), backend, threads, population, order, self.stops.budget
        return SearchContext(self.problem, *given, initial_ranks=ranks, certifies=self.certifies)
