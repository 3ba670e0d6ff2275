"""All that an instance says beyond its times: checked, described and stored."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.model.numbers import checked_numbers, is_dataframe
from gpu_dgso.problem.shop import BUFFERED, FLOWS
from gpu_dgso.support import checks
from gpu_dgso.support.arrays import Array
from gpu_dgso.support.limits import check_families

WORDS = {"due_dates": "due dates", "release_dates": "release dates", "weights": "weights"}
WORDS |= {"setups": "set-ups", "visits": "skipped machines"}


@dataclass(frozen=True, eq=False)
class Constraints:
    """`Instance` describes each. The arrays are read-only, and in the user's unit."""

    due_dates: Array | None = None
    release_dates: Array | None = None
    weights: Array | None = None
    setups: Array | None = None
    changeovers: Array | None = None
    families: tuple[str, ...] | None = None
    visits: Array | None = None
    flow: str = BUFFERED

    @classmethod
    def parse(cls, job_names: tuple[str, ...], machines: int, **given: Any) -> "Constraints":
        """Check what was given, for so many jobs and machines."""
        jobs, found = len(job_names), dict[str, Any]()
        shapes = {"due_dates": (jobs,), "release_dates": (jobs,), "weights": (jobs,)}
        for name, shape in (shapes | {"setups": (jobs, machines)}).items():
            if given[name] is not None:
                found[name] = checked_numbers(name, given[name], shape, endless=name == "due_dates")
        if given["families"] is not None:
            found["families"] = _families(given["families"], jobs)
        if given["changeovers"] is not None:
            labels = list(dict.fromkeys(found.get("families", job_names)))
            found["changeovers"] = _changeovers(given["changeovers"], labels, jobs, machines)
        if given["visits"] is not None:
            found["visits"] = _visits(given["visits"], job_names, machines)
        return cls(**found, flow=checks.choice("flow", given["flow"], FLOWS))

    def record(self) -> dict[str, Any]:
        """Those that are set, as JSON can hold them and `Instance` takes them."""
        given = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        found: dict[str, Any] = {
            name: value.tolist() if isinstance(value, np.ndarray) else value
            for name, value in given.items()
            if value is not None and name != "flow"
        } | ({} if self.flow == BUFFERED else {"flow": self.flow})
        if self.due_dates is not None:
            found["due_dates"] = [None if math.isinf(due) else due for due in found["due_dates"]]
        return found

    def words(self) -> list[str]:
        """Those that are set, for people to read."""
        found = [word for name, word in WORDS.items() if getattr(self, name) is not None]
        if self.changeovers is not None:
            kind = "jobs" if self.families is None else "families"
            found.append(f"changeovers between {self.changeovers.shape[-1]} {kind}")
        return found + [f"{self.flow} flow"] * (self.flow != BUFFERED)


def _families(given: Any, jobs: int) -> tuple[str, ...]:
    labels = tuple(map(str, given)) if isinstance(given, Iterable) else ()
    if len(labels) != jobs or isinstance(given, str | dict | set):
        raise InputError(f"families must be a list with a label for each of the {jobs} jobs")
    return labels


def _changeovers(given: Any, labels: list[str], jobs: int, machines: int) -> Array:
    check_families(len(labels), jobs, machines)

    def by_label(matrix: Any) -> Any:
        if not is_dataframe(matrix) or list(matrix.columns) == list(range(matrix.shape[1])):
            return matrix
        named = matrix.rename(index=str, columns=str)
        if missing := [label for label in labels if label not in named.index or label not in named]:
            raise InputError(f"changeovers needs a row and a column for {missing[0]!r}")
        return named.loc[labels, labels].to_numpy()

    given = list(map(by_label, given)) if isinstance(given, list | tuple) else by_label(given)
    size = len(labels), len(labels)
    return checked_numbers("changeovers", given, size, (machines, *size))


def _visits(given: Any, job_names: tuple[str, ...], machines: int) -> Array | None:
    visits = checked_numbers("visits", given, (len(job_names), machines), flags=True)
    if not (busy := visits.any(axis=1)).all():
        raise InputError(f"the job {job_names[busy.argmin()]!r} visits no machine")
    return None if visits.all() else visits
