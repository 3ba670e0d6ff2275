"""All that an instance says beyond its times: checked, described and stored."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.model.closed import Closed, closed_words
from gpu_dgso.model.labels import Axis, by_labels, matrix_by_labels
from gpu_dgso.model.numbers import checked_numbers
from gpu_dgso.problem.shop import BUFFERED, FLOWS
from gpu_dgso.problem.stages import checked_stages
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
    stages: tuple[str, ...] | None = None
    closed: Closed | None = None

    @classmethod
    def parse(cls, jobs: Axis, machines: Axis, **given: Any) -> "Constraints":
        """Check what was given for these jobs and machines."""
        shape, found = (len(jobs.names), len(machines.names)), dict[str, Any]()
        for name in ("due_dates", "release_dates", "weights", "setups", "visits"):
            if given[name] is not None:
                axes = (jobs, machines)[: 1 + (name in ("setups", "visits"))]
                kind = {"endless": name == "due_dates", "flags": name == "visits"}
                values = by_labels(name, given[name], *axes)
                found[name] = checked_numbers(name, values, shape[: len(axes)], **kind)
        if given["families"] is not None:
            found["families"] = _families(by_labels("families", given["families"], jobs), shape[0])
        if given["changeovers"] is not None:
            labels = list(dict.fromkeys(found.get("families", jobs.names)))
            found["changeovers"] = _changeovers(given["changeovers"], labels, *shape)
        if "visits" in found:
            if not (busy := found["visits"].any(axis=1)).all():
                raise InputError(f"the job {jobs.names[busy.argmin()]!r} visits no machine")
            found["visits"] = None if found["visits"].all() else found["visits"]
        if given["stages"] is not None:
            found["stages"] = checked_stages(
                by_labels("stages", given["stages"], machines), shape[1]
            )
        return cls(**found, flow=checks.choice("flow", given["flow"], FLOWS))

    def repeated(self, columns: list[int], labels: list[str]) -> "Constraints":
        """For machines that are copies of these columns, and have these stages."""
        changed: dict[str, Any] = {"stages": checked_stages(labels, len(labels))}
        for name, axis in ("setups", 1), ("visits", 1), ("changeovers", 0):
            if (own := getattr(self, name)) is not None and own.ndim == 3 - axis:
                changed[name] = own.take(columns, axis)
                changed[name].flags.writeable = False
        return replace(self, **changed)

    def record(self) -> dict[str, Any]:
        """Those that are set, as JSON can hold them and `Instance` takes them."""
        given = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        given["flow"] = None if self.flow == BUFFERED else self.flow
        given |= {k: value.tolist() for k, value in given.items() if isinstance(value, np.ndarray)}
        found = {name: value for name, value in given.items() if value is not None}
        if self.due_dates is not None:
            found["due_dates"] = [None if math.isinf(due) else due for due in found["due_dates"]]
        return found

    def words(self) -> list[str]:
        """Those that are set, for people to read."""
        found = [word for name, word in WORDS.items() if getattr(self, name) is not None]
        if self.changeovers is not None:
            kind = "jobs" if self.families is None else "families"
            found.append(f"changeovers between {self.changeovers.shape[-1]} {kind}")
        found += closed_words(self.closed) if self.closed else []
        return found + [f"{self.flow} flow"] * (self.flow != BUFFERED)


def _families(given: Any, jobs: int) -> tuple[str, ...]:
    labels = tuple(map(str, given)) if isinstance(given, Iterable) else ()
    if len(labels) != jobs or isinstance(given, str | dict | set):
        raise InputError(f"families must be a list with a label for each of the {jobs} jobs")
    return labels


def _changeovers(given: Any, labels: list[str], jobs: int, machines: int) -> Array:
    check_families(len(labels), jobs, machines)
    if isinstance(given, list | tuple):
        given = [matrix_by_labels(matrix, labels) for matrix in given]
    given = matrix_by_labels(given, labels)
    size = len(labels), len(labels)
    return checked_numbers("changeovers", given, size, (machines, *size))
