"""The checked arguments of one solve."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from gpu_dgso.algorithms import ALGORITHMS
from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.errors import InputError
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search.algorithm import Algorithm
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.tuning import ENUMERATED_JOBS
from gpu_dgso.solving.functions import check_signature, find_function, name_of, own_params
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

    @classmethod
    def parse(cls, iterations: object, time_limit: object, target: object) -> "StoppingCriteria":
        """Check the stops that were given."""
        if target is not None:
            value = checks.number("target", target, 0)
            target = target if isinstance(target, int) else value
        count = None if iterations is None else checks.whole("iterations", iterations, 0)
        seconds = None if time_limit is None else checks.positive("time_limit", time_limit)
        return cls(count, seconds, target)

    def with_defaults(self, kind: type[Algorithm[Any]], cells: int) -> "StoppingCriteria":
        """Add the algorithm's own stop, unless iterations or time are limited already."""
        if self.iterations is not None or self.time_limit is not None:
            return self
        if kind.proves or not kind.iterates:
            return self
        if kind.default_iterations is not None:
            return StoppingCriteria(kind.default_iterations, None, self.target)
        return StoppingCriteria(None, default_seconds(cells), self.target)

    @property
    def budget(self) -> float:
        """See `SearchContext.budget`."""
        return math.inf if self.iterations is not None else self.time_limit or _ENDLESS_SECONDS


@dataclass(frozen=True, eq=False)
class Method:
    """An algorithm with all its parameters, and its population if one was given."""

    name: str
    params: dict[str, Any]
    given: dict[str, Any]
    """Those that the user has set. On a GPU, `memory_mb` holds only if it is one of them."""
    population: int | None
    function: Callable[..., Any] | None = None
    """A user's own algorithm."""

    @classmethod
    def parse(cls, algorithm: object, params: object, population: object) -> "Method":
        """Check the three arguments. An algorithm without a population ignores that one."""
        if params is not None and not isinstance(params, Mapping):
            raise InputError(f"params must be a dict of names and values, not {params!r}")
        size = None if population is None else checks.whole("population", population, 1, 2**31 - 1)
        if isinstance(algorithm, str) and ":" in algorithm:
            algorithm = find_function(algorithm)
        if callable(algorithm):
            if (name := name_of(algorithm)).lower() in ALGORITHMS:
                raise InputError(f"{name} is the name of a built-in algorithm; rename the function")
            check_signature(algorithm)
            return cls(name, own := own_params(params or {}), own, size, algorithm)
        kind = ALGORITHMS[name := checks.choice("algorithm", algorithm, ALGORITHMS)]
        values = asdict(kind.params_type.parse(name, params or {}))
        return cls(
            name,
            values,
            {key: values[key] for key in params or {}},
            size if kind.has_population else None,
        )

    @property
    def kind(self) -> type[Algorithm[Any]]:
        """The algorithm's class."""
        return OwnAlgorithm if self.function else ALGORITHMS[self.name]

    def check_supports(self, problem: Problem) -> None:
        """Refuse a problem that the algorithm cannot take."""
        if self.kind.plain_only and not problem.traits.is_plain:
            kinds, flexible = ALGORITHMS.items(), problem.traits.is_flexible
            others = ", ".join(n for n, k in kinds if not (k.plain_only or (k.proves and flexible)))
            raise InputError(
                f"{self.name} rests on bounds that hold only for the makespan without constraints; "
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

    def build(self, context: SearchContext) -> Algorithm[Any]:
        """The algorithm, ready to start."""
        if self.function:
            return OwnAlgorithm(context, self.params, self.function)
        return self.kind(context, self.kind.params_type(**self.params))

    def check_fits(self, jobs: int, runs_at_once: int = 1) -> None:
        """Refuse a population that the memory cannot hold."""
        if self.population is not None:
            needed = self.population * (jobs * self.kind.bytes_per_job + self.kind.bytes_per_member)
            what = f"a population of {self.population:,} on {jobs:,} jobs"
            check_memory(needed * runs_at_once, what)
