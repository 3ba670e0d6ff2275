"""A result as JSON, and back."""

import math
import warnings
from dataclasses import fields
from typing import Any

import numpy as np

from gpu_dgso import catalog
from gpu_dgso.errors import InputError
from gpu_dgso.model.constraints import Constraints
from gpu_dgso.model.history import COLUMNS
from gpu_dgso.model.instance import Instance, origin_of, problem_of, rules_of, stored_problem_of
from gpu_dgso.model.numbers import checked_numbers
from gpu_dgso.model.orders import one_order
from gpu_dgso.model.past import Kept, Past
from gpu_dgso.model.plans import arrangement_of
from gpu_dgso.model.published import published_values
from gpu_dgso.problem.objective import MAKESPAN
from gpu_dgso.problem.time_axis import TimeAxis
from gpu_dgso.support import checks
from gpu_dgso.support.arrays import Array

FORMAT, VERSION = "gpu-dgso result", 4

# The fields of a `Result` that are stored as they are.
FIELDS = (
    *("order", "makespan", "lower_bound", "optimal", "algorithm", "backend", "device", "threads"),
    *("seed", "population", "params", "limits", "iterations", "evaluations", "seconds"),
    *("stopped_by", "failure", "versions", "objective", "value"),
)
# The same for those that are stored only if they are set.
LATER_FIELDS = ("sequences", "changes")


def instance_record(instance: Instance, objective: str) -> dict[str, Any]:
    """An instance without its times and constraints."""
    return {
        "instance": instance.name,
        "jobs": instance.jobs,
        "machines": instance.machines,
        "best_known": origin_of(instance).best_known.get(objective),
        "job_names": list(instance.job_names),
        "machine_names": list(instance.machine_names),
        "warnings": list(instance.warnings),
    }


def to_document(
    instance: Instance, record: dict[str, Any], history: Array, past: Past | None
) -> dict[str, Any]:
    """A result's record, with all else that `from_document` needs."""
    columns = {
        name: [value if math.isfinite(value) else None for value in history[name].tolist()]
        for name in history.dtype.names or ()
    }
    bulk = {"history": columns, "times": instance.times.tolist()}
    origin = origin_of(instance)
    about = rules_of(instance) | origin.time_axis.record() | {"known": origin.best_known}
    about |= {"columns": origin.columns} if origin.columns else {}
    about |= {"started": past.operations, "last_families": past.families} if past else {}
    return {"format": FORMAT, "version": VERSION, **record, **about, **bulk}


def from_document(document: Any) -> dict[str, Any]:
    """The fields of a saved result, with its figures checked against its own instance."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError("it is not a result that gpu-dgso saved")
    version = document.get("version")
    if not isinstance(version, int | float) or version < 1 or version % 1:
        raise InputError(f"its format version must be a whole number from 1, not {version!r}")
    if version > VERSION:
        raise InputError(f"it has format version {version}, which needs a newer gpu-dgso")
    try:
        document = _as_current(document)
        instance = stored_instance(document, name=document["instance"])
        origin, known = origin_of(instance), dict(document["known"])
        origin.best_known = {str(name): 0 + value for name, value in known.items()}
        origin.warnings = list(map(str, document.get("warnings", [])))
        origin.time_axis = TimeAxis.parse(document.get("unit"), document.get("start"))
        values, history = {name: document[name] for name in FIELDS}, _history(document["history"])
        values |= {name: document.get(name) for name in LATER_FIELDS}
        origin.columns = _columns(document.get("columns", {}), instance.jobs)
        values["_past"] = _past(document, instance) if "now" in document else None
        if changes := values["changes"]:
            values["changes"] = {key: list(map(str, own)) for key, own in dict(changes).items()}
    except KeyError as error:
        raise InputError(f"the saved result lacks {error}") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the saved result is damaged: {error}") from None
    if type(values["lower_bound"]) not in (int, float):
        raise InputError(f"the saved lower bound {values['lower_bound']!r} is no number")
    corrections = _rechecked(instance, values)
    _check_bound(instance, values, history)
    return values | corrections | {"instance": instance, "history": history}


def _rechecked(instance: Instance, saved: dict[str, Any]) -> dict[str, Any]:
    """Corrections to figures that coarse ticks once made wrong. Other wrong ones are refused."""
    order = one_order(saved["order"], instance.jobs, "the saved order")
    problem = problem_of(instance, saved["objective"], saved["_past"])
    own = arrangement_of(problem, order, saved["sequences"])
    claimed = (saved["makespan"], saved["value"])
    if claimed == (actual := (problem.makespan_of(*own), problem.value_of(*own))):
        return {}
    coarse = problem if problem.fixed else stored_problem_of(instance, saved["objective"])
    if claimed != (coarse.makespan_of(*own), coarse.value_of(*own)):
        name, wrong = ("makespan", 0) if actual[0] != claimed[0] else ("value", 1)
        raise InputError(
            f"the saved order has {name} {actual[wrong]}, not the saved {claimed[wrong]}"
        )
    if np.allclose(claimed, actual, 1e-6, 0):
        return {}
    cause = f"the saved {saved['objective']} {claimed[1]} came from rounded times"
    warnings.warn(f"{cause}, and is corrected to {actual[1]}", RuntimeWarning, 4)
    bound = min(problem.objective_scale.value(problem.lower_bound()), saved["lower_bound"])
    figures = {"makespan": actual[0], "value": actual[1], "lower_bound": bound}
    return figures | {"optimal": actual[1] <= bound}


def _check_bound(instance: Instance, saved: dict[str, Any], history: Array) -> None:
    """A proof cannot be rechecked, but its bound must not contradict what else is known."""
    bound, objective = saved["lower_bound"], saved["objective"]
    if not bound <= saved["value"]:
        raise InputError(
            f"the saved lower bound {bound} cannot be right for the value {saved['value']}"
        )
    if saved["optimal"] and bound < saved["value"]:
        raise InputError(f"the saved result claims to be optimal, but its bound is only {bound}")
    # A re-planned run's bound holds only for the plans that keep what had started.
    key = None if saved["_past"] else catalog.recognise(instance.times)
    published = published_values(instance, key).get(objective)
    if published and bound > published:
        raise InputError(f"the saved lower bound {bound} is above the best-known {published}")
    if len(history) and float(bound) > (last := history["lower_bound"][-1]):
        raise InputError(f"the saved lower bound {bound} is above the {last:.15g} in its history")
    # This value is the user's, or went by a name, and may be the one that is wrong.
    if not saved["_past"] and bound > (
        given := origin_of(instance).best_known.get(objective, bound)
    ):
        cause = f"the saved lower bound {bound} is above the best-known {given}"
        warnings.warn(f"{cause}, so one of them is wrong", RuntimeWarning, 4)


def stored_instance(document: dict[str, Any], name: str = "instance") -> Instance:
    """The instance of a document with times, and perhaps names and constraints."""
    keys = ("job_names", "machine_names", *(entry.name for entry in fields(Constraints)))
    return Instance(document["times"], name=name, **{k: document[k] for k in keys if k in document})


def with_objective(record: dict[str, Any]) -> dict[str, Any]:
    """A record from any version. Those that name no objective had only the makespan."""
    if record.get("objective", MAKESPAN) != MAKESPAN:
        return record
    return record | {"objective": MAKESPAN, "value": record["makespan"]}


def _as_current(document: dict[str, Any]) -> dict[str, Any]:
    if document["version"] < 2:
        known = {} if document["best_known"] is None else {MAKESPAN: document["best_known"]}
        history = {"lower_bound": None} | document["history"]
        document = with_objective(document) | {"known": known, "history": history}
    if document["version"] < 3:
        document = document | {"history": {"diversity": None, "niches": None} | document["history"]}
    return document


def _columns(saved: Any, jobs: int) -> dict[str, list[Any]]:
    columns = dict(saved)
    for cells in columns.values():
        if len(cells) != jobs or not all(isinstance(cell, str | int | float) for cell in cells):
            raise ValueError("a column needs text or a number for each job")
    return columns


def _past(document: dict[str, Any], instance: Instance) -> Past:
    rows = document["started"]
    numbers = checked_numbers("started", rows or np.empty((0, 6)), (len(rows), 6))
    families = [own and str(own) for own in document["last_families"]]
    if (numbers[:, :2] >= instance.times.shape).any() or len(families) != instance.machines:
        raise ValueError("its started operations are not of its jobs and machines")
    operations = [Kept(int(job), int(k), int(rank), *times) for job, k, rank, *times in rows]
    checks.number("now", document["now"], 0)
    return Past(document["now"], operations, families)


def _history(columns: dict[str, list[Any]]) -> Array:
    own = [(name, "<f8") for name in columns if name not in (COLUMNS.names or ())]
    table = np.zeros(len(columns["iteration"]), COLUMNS.descr + own)
    for name in table.dtype.names or ():
        table[name] = np.array(columns[name], table.dtype[name])
    return table
