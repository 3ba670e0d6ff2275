"""What a solve returns."""

import html
import json
import math
import os
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_dgso.model.display import warning_lines, without_mathematics
from gpu_dgso.model.instance import Instance, origin_of, problem_of
from gpu_dgso.model.operations import operations, sheets_of
from gpu_dgso.model.past import Past
from gpu_dgso.model.plans import Plan, arrangement_of
from gpu_dgso.model.published import beaten
from gpu_dgso.model.records import FIELDS, LATER_FIELDS, instance_record, to_document
from gpu_dgso.problem.objective import MAKESPAN, TARDINESS
from gpu_dgso.support.arrays import Array
from gpu_dgso.writing.outputs import RESULT_SUFFIXES, check_output, writing
from gpu_dgso.writing.timetables import write_csv
from gpu_dgso.writing.workbooks import write_workbook

if TYPE_CHECKING:
    import pandas as pd

_JOBS_SHOWN, _CHANGES_SHOWN = 200, 20
_CHANGES = {"added": "Added", "dropped": "Dropped", "late": "Now late", "punctual": "Now on time"}
_REASONS = {
    "optimal": "proved optimal",
    "iterations": "iteration limit",
    "evaluations": "evaluation limit",
    "time_limit": "time limit",
    "target": "target reached",
    "unreachable": "no order reaches the target",
    "callback": "stopped by the callback",
    "interrupt": "interrupted",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The best schedule that a run found, and how it was found. `solve` returns one.

    Attributes
    ----------
    order
        The 0-based job indices, from the first job to the last. With parallel machines it is the
        order in which the jobs start.
    objective, value
        The name of what was minimised, and the schedule's value in the instance's unit.
    makespan
        The schedule's makespan, whatever the objective.
    lower_bound
        A proved value that no schedule can beat.
    optimal
        Whether the value meets the lower bound. Matching a best-known value is no proof.
    sequences
        With parallel machines, each machine's jobs in the order in which it takes them. Otherwise
        it is None.
    changes
        After re-planning, a dict with the names of the jobs that were "added" or "dropped", and of
        those that have become "late" or "punctual". Otherwise it is None.
    history
        A structured array with row 0 for the start and a row for each iteration; very long runs
        keep only some rows. Its columns are ``iteration``, ``seconds``, ``evaluations``, the
        ``best`` and the ``mean`` value, and the ``lower_bound``. A swarm adds the mean number of
        ``neighbours``, the share of ``isolated`` glowworms and its ``diversity``, and "hybrid" the
        number of its ``niches``. Your own algorithm adds what it yields. Whatever a run does not
        measure is NaN.
    stopped_by
        Why the run ended: "iterations", "evaluations", "time_limit", "target", "optimal",
        "callback", "interrupt" or "failure". It is "unreachable" if "exact" has proved that no
        order reaches the target, and "done" if the algorithm has ended by itself.
    failure
        What went wrong if a failure ended the run, and otherwise None.
    iterations, evaluations, seconds
        How many iterations were finished, how many orders were evaluated, and how long it took.
    instance
        The `Instance` that was solved.
    algorithm, params, population, seed
        The settings of the search, with all defaults filled in.
    limits
        The ``iterations``, ``time_limit`` and ``target`` that applied, and any ``evaluations``.
    backend, device, threads
        Where it ran: "cpu" or "cuda", a description of the hardware, and the number of threads.
    versions
        The versions of gpu-dgso, Python and the main libraries.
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
    objective: str = MAKESPAN
    value: float = math.nan
    sequences: list[list[int]] | None = None
    changes: dict[str, list[str]] | None = None
    _past: Past | None = None

    def __post_init__(self) -> None:
        if self.objective == MAKESPAN:
            object.__setattr__(self, "value", self.makespan)

    @property
    def gap(self) -> float | None:
        """Percent above the instance's best-known value, or None if it has none."""
        return gap_of(self.instance, self.objective, self.value)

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
        """The timetable as a DataFrame, with a row for each operation.

        Its columns are ``job``, ``machine``, ``start`` and ``end``. Where they apply, it also has
        ``setup_start``, the time at which the job ``leaves`` a machine that it blocks, its ``due``
        date, how ``late`` it ends, and the machine's ``stage``.
        """
        import pandas as pd

        return pd.DataFrame(operations(self._plan))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole result as .json, its timetable as .csv, or a workbook as .xlsx."""
        target = Path(path)
        check_output(target, RESULT_SUFFIXES, origin_of(self.instance).source)
        with writing(target) as file:
            if target.suffix.lower() == ".json":
                document = to_document(self.instance, to_record(self), self.history, self._past)
                file.write(json.dumps(document, allow_nan=False).encode() + b"\n")
            elif target.suffix.lower() == ".csv":
                write_csv(operations(self._plan), file)
            else:
                write_workbook(sheets_of(self._plan), file)

    @cached_property
    def _plan(self) -> Plan:
        problem = problem_of(self.instance, self.objective, self._past)
        return Plan(self.instance, problem, *arrangement_of(problem, self.order, self.sequences))

    def __repr__(self) -> str:
        gap = "" if self.gap is None else f", gap {self.gap:.2f}%"
        records = beaten(
            self.instance, self.objective, self.value, self.lower_bound * (not self._past)
        )
        rounding = self._plan.problem.rounding
        notes = "".join(f"; beats {each}" for each in records) + (rounding and f"; {rounding}")
        return (
            f"<Result {self.instance.name}: {self.objective} {self.value} "
            f"({optimality_gap(self.value, self.lower_bound)}){gap}, "
            f"by {self.algorithm} on {self.backend} in {self.seconds:.2f} s{notes}>"
            f"{warning_lines(self.instance.warnings)}"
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
    own |= {name: value for name in LATER_FIELDS if (value := getattr(result, name)) is not None}
    own |= {"now": result._past.now} if result._past else {}
    return instance_record(result.instance, result.objective) | own


def gap_of(instance: Instance, objective: str, value: float) -> float | None:
    """Percent above the best-known value, if there is one."""
    known = origin_of(instance).best_known.get(objective)
    return None if known is None else 100 * (value - known) / known


def optimality_gap(value: float, bound: float) -> str:
    """How far from optimal a value can be, in words. It is rounded up, so that it holds."""
    if value <= bound:
        return "optimal"
    if value > 2 * bound:
        return "the bound is too weak to say how far from optimal"
    hundredths = math.ceil(10_000 * (Fraction(str(value)) / Fraction(str(bound)) - 1))
    return f"at most {hundredths / 100:.2f}% above optimal"


def figures(plan: Plan, value: float, bound: float) -> list[tuple[str, str]]:
    """Labelled lines on how good a plan is."""
    instance, problem, objective = plan.instance, plan.problem, plan.problem.objective.name
    lines = [(objective.capitalize(), f"{value}{' (optimal)' * (value <= bound)}")]
    if (gap := gap_of(instance, objective, value)) is not None:
        known = origin_of(instance).best_known[objective]
        lines.append(("Best known", f"{known} (gap {gap:.2f}%)"))
    if value > bound:
        lines.append(("Lower bound", f"{bound} ({optimality_gap(value, bound)})"))
    lines += [
        ("Beats", each) for each in beaten(instance, objective, value, bound * (not problem.fixed))
    ]
    if objective != MAKESPAN:
        lines.append(("Makespan", str(plan.makespan)))
    if (axis := origin_of(instance).time_axis).start:
        lines.append(("Ends", axis.text(plan.makespan)))
    if instance.due_dates is not None:
        late = np.count_nonzero(plan.lateness)
        hint = "; --objective tardiness goes by the due dates" * (objective != TARDINESS)
        lines.append(("Late jobs", f"{late} of {instance.jobs}{hint}"))
    lines += [("Precision", problem.rounding)] * bool(problem.rounding)
    return lines + [("Warning", text) for text in instance.warnings]


def plan_of(result: Result) -> Plan:
    """Its timetable, with all that is needed to show it."""
    return result._plan


def _replanned(result: Result) -> list[tuple[str, str]]:
    if not result._past:
        return []
    now, axis = result._past.now, origin_of(result.instance).time_axis
    started = sum(own.start < now for own in result._past.operations)
    lines = [("Re-planned", f"from {axis.text(now)}; operations that had started: {started}")]
    for key, names in (result.changes or {}).items():
        more = len(names) - _CHANGES_SHOWN
        listed = ", ".join(names[:_CHANGES_SHOWN]) + f" and {more} more" * (more > 0)
        lines.append((_CHANGES.get(key, key), listed or "none"))
    return lines


def summary(result: Result, most_jobs: int | None = None) -> list[tuple[str, str]]:
    """Labelled lines for people to read; the order comes last."""
    lines = figures(result._plan, result.value, result.lower_bound) + _replanned(result)
    reason = result.failure or _REASONS.get(result.stopped_by, result.stopped_by)
    names = result.job_order
    work = f"{result.iterations:,} iteration{'s' * (result.iterations != 1)}"
    work += f", {result.evaluations:,} evaluations" * ("evaluations" in result.limits)
    rest = ", ..." if len(names) > (most_jobs or len(names)) else ""
    return [
        *lines,
        ("Algorithm", f"{result.algorithm}, population {result.population}, seed {result.seed}"),
        ("Backend", f"{result.backend} ({result.device})"),
        ("Run", f"{result.seconds:.2f} s, {work} ({reason})"),
        ("Order", ", ".join(names[:most_jobs]) + rest),
    ]
