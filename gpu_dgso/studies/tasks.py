"""One run of a study: what it needs, and the row that it gives. Workers import this module."""

from dataclasses import asdict, dataclass
from typing import Any, TypeAlias

import numpy as np

from gpu_dgso.backends.choosing import Devices
from gpu_dgso.errors import BackendError
from gpu_dgso.model.instance import Instance
from gpu_dgso.model.result import Result, to_record
from gpu_dgso.shop.variant import MAKESPAN
from gpu_dgso.solving.monitor import Callback
from gpu_dgso.solving.settings import Method, Stops
from gpu_dgso.solving.solver import solve
from gpu_dgso.studies.store import VERSION
from gpu_dgso.support.environment import processor

Record: TypeAlias = dict[str, Any]
Key: TypeAlias = tuple[str, str, int | None, int]
"""Instance, algorithm, the population that was asked for, and seed."""

_TRACE_POINTS = 100


@dataclass(frozen=True)
class Task:
    """It carries its instance, so a worker needs no files."""

    instance: Instance
    method: Method
    seed: int
    stops: Stops
    backend: str
    devices: Devices
    threads: int | None
    objective: str = MAKESPAN

    @property
    def key(self) -> Key:
        """What tells this run from the others of its study."""
        return self.instance.name, self.method.name, self.method.population, self.seed


@dataclass(frozen=True)
class Failure:
    """A run that gave no row."""

    key: Key
    cause: str

    def __str__(self) -> str:
        instance, algorithm, population, seed = self.key
        size = f", population {population}" * (population is not None)
        return f"{instance}, {algorithm}{size}, seed {seed} failed: {self.cause}"


def key_of(record: Record) -> Key:
    """The key of the task that gave this row."""
    return record["instance"], record["algorithm"], record["requested_population"], record["seed"]


def unbroken(result: Result) -> Result:
    """Raise again what cut a run short: for a study, such a run is no result."""
    if result.stopped_by in ("interrupt", "callback"):
        raise KeyboardInterrupt
    if result.failure:
        raise BackendError(result.failure)
    return result


def perform(
    task: Task, threads: int | None = None, callback: Callback | None = None
) -> Record | Failure:
    """Run a task, on `threads` unless it names its own."""
    try:
        result = solve(
            task.instance,
            objective=task.objective,
            algorithm=task.method.name,
            params=asdict(task.method.params),
            population=task.method.population,
            seed=task.seed,
            backend=task.backend,
            devices=task.devices,
            threads=task.threads or threads,
            callback=callback,
            **asdict(task.stops),
        )
        unbroken(result)
    except Exception as error:  # One bad run must not end a night's study.
        return Failure(task.key, f"{type(error).__name__}: {error}")
    extras = {
        "requested_population": task.method.population,
        "cpu": processor(),
        "trace": _trace(result),
    }
    return {"version": VERSION, **to_record(result), **extras}


def _trace(result: Result) -> dict[str, list[float]]:
    """The rows of the history at which the best value fell, thinned to a few."""
    history = result.history
    gains = np.flatnonzero(np.diff(history["best"], prepend=np.inf) < 0)
    rows = history[
        gains[np.linspace(0, len(gains) - 1, min(len(gains), _TRACE_POINTS)).round().astype(int)]
    ]
    columns = {name: rows[name].tolist() for name in ("iteration", "evaluations", "best")}
    return columns | {"seconds": rows["seconds"].round(5).tolist()}
