"""A result as JSON, and back."""

import math
from dataclasses import fields
from typing import Any

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.model.history import COLUMNS
from gpu_dgso.model.instance import Instance, ticks_of
from gpu_dgso.model.orders import one_order
from gpu_dgso.model.result import Result
from gpu_dgso.shop.timetable import makespan_of
from gpu_dgso.support.arrays import Array

FORMAT, VERSION = "gpu-dgso result", 1

_PLAIN_FIELDS = [
    entry.name for entry in fields(Result) if entry.name not in ("instance", "history")
]


def instance_record(instance: Instance) -> dict[str, Any]:
    """An instance without its times."""
    return {
        "instance": instance.name,
        "jobs": instance.jobs,
        "machines": instance.machines,
        "best_known": instance.best_known,
        "job_names": list(instance.job_names),
        "machine_names": list(instance.machine_names),
    }


def to_record(result: Result) -> dict[str, Any]:
    """A result's figures, order and settings, without the bulk of its times and history."""
    own = {name: getattr(result, name) for name in (*_PLAIN_FIELDS, "gap", "interrupted")}
    return instance_record(result.instance) | own


def to_document(result: Result) -> dict[str, Any]:
    """Everything that `from_document` needs."""
    history = {
        name: [None if math.isnan(value) else value for value in result.history[name].tolist()]
        for name in COLUMNS.names or ()
    }
    bulk = {"history": history, "times": result.instance.times.tolist()}
    return {"format": FORMAT, "version": VERSION, **to_record(result), **bulk}


def from_document(document: Any) -> Result:
    """A saved result, with its makespan checked against its own times."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError("it is not a result that gpu-dgso saved")
    if document.get("version") != VERSION:
        raise InputError(
            f"it has format version {document.get('version')!r}, which needs a newer gpu-dgso"
        )
    try:
        labels = {name: document[name] for name in ("job_names", "machine_names", "best_known")}
        instance = Instance(document["times"], name=document["instance"], **labels)
        values = {name: document[name] for name in _PLAIN_FIELDS}
        history = _history(document["history"])
    except KeyError as error:
        raise InputError(f"the saved result lacks {error}") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the saved result is damaged: {error}") from None
    ticks, order = ticks_of(instance), one_order(values["order"], instance.jobs, "the saved order")
    if (actual := ticks.value(makespan_of(ticks.table, order))) != values["makespan"]:
        raise InputError(
            f"the saved order has makespan {actual}, not the saved {values['makespan']}"
        )
    return Result(instance=instance, history=history, **values)


def _history(columns: dict[str, list[Any]]) -> Array:
    table = np.zeros(len(columns["iteration"]), COLUMNS)
    for name in COLUMNS.names or ():
        table[name] = np.array(columns[name], COLUMNS[name])
    return table
