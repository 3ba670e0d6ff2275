"""The checked arguments of one solve."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from gpu_dgso.algorithms import ALGORITHMS
from gpu_dgso.algorithms.paper.dgso import DgsoParams
from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.errors import InputError
from gpu_dgso.model.instance import Instance
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search.algorithm import Algorithm
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.tuning import ENUMERATED_JOBS
from gpu_dgso.solving.functions import check_signature, find_function, name_of, own_params
from gpu_dgso.solving.parts import DgsoFromParts, Parts
from gpu_dgso.solving.search import OwnAlgorithm
from gpu_dgso.support import checks
from gpu_dgso.support.limits import check_memory

MAX_SEED = 2**63 - 1
# A run without any limit need not repeat, so it may go by the clock too.
_ENDLESS_SECONDS = 1e9


def default_seconds(cells: int) -> float:
    """The time limit for so many jobs × machines."""
    return min(60.0, max(1.0, cells / 1000))


@dataclass(frozen=True)
class StoppingCriteria:
    """When a run ends: at whichever of these comes first."""

    iterations: int | None
    time_limit: float | None
    target: float | None
    evaluations: int | None = None

    @classmethod
    def parse(
        cls, iterations: object, time_limit: object, target: object, evaluations: object = None
    ) -> "StoppingCriteria":
        """Check the stops that were given."""
        if target is not None:
            value = checks.number("target", target, 0)
            target = target if isinstance(target, int) else value
        count = None if iterations is None else checks.whole("iterations", iterations, 0)
        seconds = None if time_limit is None else checks.positive("time_limit", time_limit)
        most = None if evaluations is None else checks.whole("evaluations", evaluations, 1, 2**62)
        return cls(count, seconds, target, most)

    @property
    def is_counted(self) -> bool:
        """Whether a count limits the run, which must then repeat."""
        return self.iterations is not None or self.evaluations is not None

    def record(self) -> dict[str, Any]:
        """As results and studies store them. Few have a limit on evaluations, or that key."""
        return {k: own for k, own in asdict(self).items() if own or k != "evaluations"}

    def with_defaults(self, kind: type[Algorithm[Any]], cells: int) -> "StoppingCriteria":
        """Add the algorithm's own stop, unless a count or the time is limited already."""
        if self.is_counted or self.time_limit is not None:
            return self
        if kind.proves or not kind.iterates:
            return self
        if kind.default_iterations is not None:
            return StoppingCriteria(kind.default_iterations, None, self.target)
        return StoppingCriteria(None, default_seconds(cells), self.target)

    @property
    def budget(self) -> float:
        """See `SearchContext.budget`."""
        return math.inf if self.is_counted else self.time_limit or _ENDLESS_SECONDS


@dataclass(frozen=True, eq=False)
class Method:
    """An algorithm with all its parameters, and its population if one was given."""

    name: str
    params: dict[str, Any]
    given: dict[str, Any]
    """Those that the user has set. On a GPU, `memory_mb` holds only if it is one of them."""
    population: int | None
    function: Any = None
    """A user's own algorithm: a generator function, or `Parts`."""

    @classmethod
    def parse(cls, algorithm: object, params: object, population: object) -> "Method":
        """Check the three arguments. An algorithm without a population ignores that one."""
        if params is not None and not isinstance(params, Mapping):
            raise InputError(f"params must be a dict of names and values, not {params!r}")
        size = None if population is None else checks.whole("population", population, 1, 2**31 - 1)
        if isinstance(algorithm, str) and ":" in algorithm:
            algorithm = find_function(algorithm, Parts)
        own = algorithm if callable(algorithm) or isinstance(algorithm, Parts) else None
        if own is None:
            kind = ALGORITHMS[name := checks.choice("algorithm", algorithm, ALGORITHMS)]
        elif (name := own.name if isinstance(own, Parts) else name_of(own)).lower() in ALGORITHMS:
            raise InputError(f"{name} is the name of a built-in algorithm; rename the function")
        elif isinstance(own, Parts):
            kind = DgsoFromParts
        else:
            check_signature(own)
            return cls(name, given := own_params(params or {}), given, size, own)
        values = asdict(kind.params_type.parse(name, params or {}))
        given = {key: values[key] for key in params or {}}
        return cls(name, values, given, size if kind.has_population else None, own)

    @property
    def kind(self) -> type[Algorithm[Any]]:
        """The algorithm's class."""
        if not self.function:
            return ALGORITHMS[self.name]
        is_parts = isinstance(getattr(self.function, "__wrapped__", self.function), Parts)
        return DgsoFromParts if is_parts else OwnAlgorithm

    @property
    def is_generator(self) -> bool:
        """Whether it declares no parameters, and has no state that a checkpoint could hold."""
        return self.kind is OwnAlgorithm

    def check_stops(self, stops: StoppingCriteria) -> None:
        """Refuse a budget that the algorithm cannot count."""
        if stops.evaluations and not self.kind.counts_evaluations:
            others = ", ".join(name for name, kind in ALGORITHMS.items() if kind.counts_evaluations)
            raise InputError(
                f"{self.name} takes no limit on evaluations, since it works on partial orders; "
                f"compare it by time, or take one of {others} or your own"
            )

    def check_supports(self, problem: Problem) -> None:
        """Refuse a problem that the algorithm cannot take."""
        if self.kind.plain_only and not problem.traits.is_plain:
            kinds, flexible = ALGORITHMS.items(), problem.traits.is_flexible
            others = ", ".join(n for n, k in kinds if not (k.plain_only or (k.proves and flexible)))
            raise InputError(
                f"{self.name} works only for the makespan without constraints; "
                f"for this shop and objective, take one of {others}"
            )
        traits = problem.traits
        is_small = traits.has_one_order and len(problem.shop.times) <= ENUMERATED_JOBS
        if self.kind.proves and traits.is_flexible and not is_small:
            cause = "re-planning" if problem.fixed else "such a calendar"
            cause = "parallel machines" if problem.shop.counts else cause
            raise InputError(
                f"{self.name} has no proof for {cause}; take hybrid, which also gives a lower bound"
            )

    def member_kind(self, problem: Problem) -> type[Batch] | None:
        """See `Algorithm.member_kind`."""
        if self.function:
            return None
        return self.kind.member_kind(problem, self.kind.params_type(**self.params))

    def build(self, context: SearchContext, instance: Instance) -> Algorithm[Any]:
        """The algorithm, ready to start. Only a user's sees the instance, and only its arrays."""
        if self.is_generator:
            return OwnAlgorithm(context, self.params, self.function, instance)
        if self.function:
            return DgsoFromParts(context, DgsoParams(**self.params), self.function, instance)
        return self.kind(context, self.kind.params_type(**self.params))

    def check_fits(self, jobs: int, runs_at_once: int = 1) -> None:
        """Refuse a population that the memory cannot hold."""
        if self.population is not None:
            needed = self.population * (jobs * self.kind.bytes_per_job + self.kind.bytes_per_member)
            what = f"a population of {self.population:,} on {jobs:,} jobs"
            check_memory(needed * runs_at_once, what)
