"""One run of a study: what it needs, and the row that it gives."""

import json
import pickle
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, Self, TypeAlias

import numpy as np

from gpu_dgso.algorithms import ALGORITHMS
from gpu_dgso.errors import BackendError
from gpu_dgso.execution.task import Failure, Record, Task
from gpu_dgso.model.result import Result, to_record
from gpu_dgso.problem.objective import MAKESPAN
from gpu_dgso.search.params import Params
from gpu_dgso.solving.checkpoint import InterimPath
from gpu_dgso.solving.functions import packed
from gpu_dgso.solving.parts import Parts
from gpu_dgso.solving.settings import Method, StoppingCriteria
from gpu_dgso.solving.solver import solve
from gpu_dgso.studies.store import VERSION
from gpu_dgso.support.environment import processor

Key: TypeAlias = tuple[str, str, str, int | None, int]
"""Instance, algorithm, its parameters, the population that was asked for, and seed."""

_TRACE_POINTS = 100


@dataclass(frozen=True, eq=False)
class StudyRun(Task):
    """One algorithm on one instance with one seed."""

    method: Method
    seed: int
    stops: StoppingCriteria
    threads: int | None
    objective: str = MAKESPAN
    swept: Sequence[str] = ()
    """The parameters that tell it from its algorithm's other runs."""

    @property
    def key(self) -> Key:
        """What tells this run from the others of its study."""
        method = self.method
        return self.instance.name, method.name, _text(method.params), method.population, self.seed

    @property
    def title(self) -> str:
        """The same, for people."""
        method = self.method
        label = method_label(method.name, method.params, self.swept, method.population)
        return f"{self.instance.name}, {label}, seed {self.seed}"

    def perform(
        self, threads: int, is_unwanted: Callable[[], bool] | None = None
    ) -> Record | Failure:
        method = self.method
        try:
            result = solve(
                self.instance,
                objective=self.objective,
                algorithm=method.function or method.name,
                params=method.given,
                population=method.population,
                seed=self.seed,
                backend=self.backend,
                devices=self.devices,
                threads=self.threads or threads,
                callback=is_unwanted and (lambda _: is_unwanted()),
                checkpoint=self.checkpoint and InterimPath(self.checkpoint),
                **asdict(self.stops),
            )
            unbroken(result)
        except Exception as error:  # One bad run must not end a night's study.
            return Failure(self.title, f"{type(error).__name__}: {error}")
        extras = {"requested_population": method.population, "cpu": processor()}
        traces = {"trace": _trace(result)} | _diversity(result)
        return {"version": VERSION, **to_record(result), **extras, **traces}

    def picklable(self) -> Self:
        return replace(self, method=for_worker(self.method))


def method_label(name: str, params: Record, shown: Iterable[str], population: int | None) -> str:
    """Such as "dgso p_c=0.5 P=200"."""
    values = [f"{key}={params[key]}" for key in shown if key in params]
    return " ".join([name, *values, *[f"P={population}"] * bool(population)])


def params_of(record: Record) -> Record:
    """A row's parameters. Those that its release did not have yet are at their defaults."""
    kind = ALGORITHMS.get(record["algorithm"])
    defaults = {f.name: f.default for f in fields(kind.params_type if kind else Params)}
    return {**defaults, **record["params"]}


def key_of(record: Record) -> Key:
    """The key of the task that gave this row."""
    names, params = (record["instance"], record["algorithm"]), _text(params_of(record))
    return *names, params, record["requested_population"], record["seed"]


def _text(params: Record) -> str:
    # A default of 5 and a given 5.0 are the same.
    return json.dumps(json.loads(json.dumps(params), parse_int=float), sort_keys=True)


def for_worker(method: Method) -> Method:
    """One that plain pickle can send, even with a function from a notebook."""
    if method.function is None or isinstance(method.function, _PickledFunction):
        return method
    return replace(method, function=_PickledFunction(method.function, method.name))


class _PickledFunction:
    """It comes out of a pickle as the function that it stands for."""

    def __init__(self, function: Any, name: str) -> None:
        own = function.functions.values() if isinstance(function, Parts) else [function]
        self.__wrapped__, self._content = function, packed(function, name, own)

    def __call__(self, search: Any) -> Any:
        return self.__wrapped__(search)

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self._content,)


def unbroken(result: Result) -> Result:
    """Raise again what cut a run short: for a study, such a run is no result."""
    if result.stopped_by in ("interrupt", "callback"):
        raise KeyboardInterrupt
    if result.failure:
        raise BackendError(result.failure)
    return result


def _diversity(result: Result) -> dict[str, dict[str, list[float]]]:
    """A few rows of the history, if the algorithm has measured that."""
    rows = result.history[np.isfinite(result.history["diversity"])]
    rows = rows[
        np.unique(np.geomspace(1, len(rows) or 1, _TRACE_POINTS).round()).astype(int)[: len(rows)]
        - 1
    ]
    columns = {
        "iteration": rows["iteration"].tolist(),
        "diversity": rows["diversity"].round(4).tolist(),
    }
    return {"diversity": columns} if len(rows) else {}


def _trace(result: Result) -> dict[str, list[float]]:
    """The rows of the history at which the best value fell, thinned to a few."""
    history = result.history
    gains = np.flatnonzero(np.diff(history["best"], prepend=np.inf) < 0)
    picks = np.linspace(0, len(gains) - 1, min(len(gains), _TRACE_POINTS))
    rows = history[gains[picks.round().astype(int)]]
    columns = {name: rows[name].tolist() for name in ("iteration", "evaluations", "best")}
    return columns | {"seconds": rows["seconds"].round(5).tolist()}
