"""What a solve returns."""

import html
import json
import math
import os
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_dgso.model.instance import Instance, source_of, ticks_of
from gpu_dgso.model.records import FIELDS, instance_record, to_document
from gpu_dgso.shop.timetable import completions
from gpu_dgso.support.arrays import Array
from gpu_dgso.writing.outputs import RESULT_SUFFIXES, check_output, writing
from gpu_dgso.writing.timetables import write_csv, write_xlsx

if TYPE_CHECKING:
    import pandas as pd

_JOBS_SHOWN = 200
_REASONS = {
    "optimal": "proved optimal",
    "iterations": "iteration limit",
    "time_limit": "time limit",
    "target": "target reached",
    "unreachable": "no order reaches the target",
    "callback": "stopped by the callback",
    "interrupt": "interrupted",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The best schedule that a run found, and how it was found. `solve` makes these.

    Attributes
    ----------
    order
        0-based job indices, from the first job to the last.
    makespan, lower_bound
        In the instance's unit. No order has a makespan below `lower_bound`.
    optimal
        Whether the makespan is proved optimal. Matching a best-known value is no proof.
    history
        A structured array with one row per iteration, and row 0 for the start: ``iteration``,
        ``seconds``, ``evaluations``, the ``best`` and ``mean`` makespan, the mean number of
        ``neighbours``, the share of ``isolated`` glowworms, and the ``lower_bound``. Very long runs
        are thinned.
    stopped_by
        "iterations", "time_limit", "target", "optimal", "callback", "interrupt", "failure",
        "unreachable" for a target below the bound of "exact", or "done" for a construction.
    failure
        What went wrong, if the run was stopped by a failure.
    limits
        The ``iterations``, ``time_limit`` and ``target`` that applied.
    """

    instance: Instance
    order: list[int]
    makespan: float
    lower_bound: float
    optimal: bool
    algorithm: str
    backend: str
    device: str
    threads: int
    seed: int
    population: int
    params: dict[str, Any]
    limits: dict[str, Any]
    iterations: int
    evaluations: int
    seconds: float
    stopped_by: str
    failure: str | None
    history: Array
    versions: dict[str, str]

    @property
    def gap(self) -> float | None:
        """Percent above the instance's best-known makespan, or None if it has none."""
        return gap_of(self.instance, self.makespan)

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C or a notebook's interrupt button ended the run."""
        return self.stopped_by == "interrupt"

    @property
    def job_order(self) -> list[str]:
        """The order as job names."""
        names = self.instance.job_names
        return [names[job] for job in self.order]

    def schedule(self) -> "pd.DataFrame":
        """The timetable, with one row per operation: job, machine, start and end."""
        import pandas as pd

        return pd.DataFrame(_timetable(self))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole result as .json, or its timetable as .csv or .xlsx."""
        target = Path(path)
        check_output(target, RESULT_SUFFIXES, source_of(self.instance))
        with writing(target) as file:
            if target.suffix.lower() == ".json":
                document = to_document(self.instance, to_record(self), self.history)
                file.write(json.dumps(document, allow_nan=False).encode() + b"\n")
            else:
                write = write_csv if target.suffix.lower() == ".csv" else write_xlsx
                write(_timetable(self), file)

    def __repr__(self) -> str:
        gap = "" if self.gap is None else f", gap {self.gap:.2f}%"
        return (
            f"<Result {self.instance.name}: makespan {self.makespan} "
            f"({shortfall(self.makespan, self.lower_bound)}){gap}, "
            f"by {self.algorithm} on {self.backend} in {self.seconds:.2f} s>"
        )

    def _repr_html_(self) -> str:
        heading = ("Instance", f"{self.instance.name}: {self.instance.description}")
        left = 'style="text-align:left"'
        rows = "".join(
            f"<tr><th {left}>{label}</th><td {left}>{html.escape(value)}</td></tr>"
            for label, value in (heading, *summary(self, _JOBS_SHOWN))
        )
        return without_mathematics(f"<table>{rows}</table>")


def to_record(result: Result) -> dict[str, Any]:
    """A result's figures, order and settings, without the bulk of its times and history."""
    own = {name: getattr(result, name) for name in (*FIELDS, "gap", "interrupted")}
    return instance_record(result.instance) | own


def _timetable(result: Result) -> dict[str, Array]:
    instance, jobs = result.instance, np.array(result.order)
    ticks = ticks_of(instance)
    ends = completions(ticks.table, jobs)
    return {
        "job": np.array(instance.job_names, object)[jobs].repeat(instance.machines),
        "machine": np.tile(np.array(instance.machine_names, object), instance.jobs),
        "start": ticks.values(ends - ticks.table[jobs]).ravel(),
        "end": ticks.values(ends).ravel(),
    }


def without_mathematics(markup: str) -> str:
    """HTML in which a notebook will not typeset what lies between two dollar signs."""
    parted = markup.replace("$", "<span>$</span>")
    return f'<div class="tex2jax_ignore mathjax_ignore">{parted}</div>'


def gap_of(instance: Instance, makespan: float) -> float | None:
    """Percent above the best-known makespan, if there is one."""
    known = instance.best_known
    return None if known is None else 100 * (makespan - known) / known


def shortfall(makespan: float, bound: float) -> str:
    """How far from optimal a makespan can be, in words. It is rounded up, so that it holds."""
    if makespan <= bound:
        return "optimal"
    hundredths = math.ceil(10_000 * (Fraction(str(makespan)) / Fraction(str(bound)) - 1))
    return f"at most {hundredths / 100:.2f}% above optimal"


def summary(result: Result, most_jobs: int | None = None) -> list[tuple[str, str]]:
    """Labelled lines for people to read; the order comes last."""
    lines = [("Makespan", f"{result.makespan}{' (optimal)' * result.optimal}")]
    if result.gap is not None:
        lines.append(("Best known", f"{result.instance.best_known} (gap {result.gap:.2f}%)"))
    if not result.optimal:
        excess = shortfall(result.makespan, result.lower_bound)
        lines.append(("Lower bound", f"{result.lower_bound} ({excess})"))
    reason = result.failure or _REASONS.get(result.stopped_by, result.stopped_by)
    names = result.job_order
    rest = ", ..." if len(names) > (most_jobs or len(names)) else ""
    return [
        *lines,
        ("Algorithm", f"{result.algorithm}, population {result.population}, seed {result.seed}"),
        ("Backend", f"{result.backend} ({result.device})"),
        ("Run", f"{result.seconds:.2f} s, {result.iterations:,} iterations ({reason})"),
        ("Order", ", ".join(names[:most_jobs]) + rest),
    ]
