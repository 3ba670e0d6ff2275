"""A result as JSON, and back."""

import math
from typing import Any

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.model.history import COLUMNS
from gpu_dgso.model.instance import Instance, ticks_of
from gpu_dgso.model.orders import one_order
from gpu_dgso.shop.timetable import makespan_of
from gpu_dgso.support.arrays import Array

FORMAT, VERSION = "gpu-dgso result", 2

# The fields of a `Result` that are stored as they are.
FIELDS = (
    *("order", "makespan", "lower_bound", "optimal", "algorithm", "backend", "device", "threads"),
    *("seed", "population", "params", "limits", "iterations", "evaluations", "seconds"),
    *("stopped_by", "failure", "versions"),
)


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


def to_document(instance: Instance, record: dict[str, Any], history: Array) -> dict[str, Any]:
    """A result's record, with all else that `from_document` needs."""
    columns = {
        name: [None if math.isnan(value) else value for value in history[name].tolist()]
        for name in COLUMNS.names or ()
    }
    bulk = {"history": columns, "times": instance.times.tolist()}
    return {"format": FORMAT, "version": VERSION, **record, **bulk}


def from_document(document: Any) -> dict[str, Any]:
    """The fields of a saved result, with its makespan checked against its own times."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError("it is not a result that gpu-dgso saved")
    if document.get("version") not in range(1, VERSION + 1):
        raise InputError(
            f"it has format version {document.get('version')!r}, which needs a newer gpu-dgso"
        )
    try:
        labels = {name: document[name] for name in ("job_names", "machine_names", "best_known")}
        instance = Instance(document["times"], name=document["instance"], **labels)
        values = {name: document[name] for name in FIELDS}
        unrecorded = {"lower_bound": None} if document["version"] == 1 else {}
        history = _history(unrecorded | document["history"])
    except KeyError as error:
        raise InputError(f"the saved result lacks {error}") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the saved result is damaged: {error}") from None
    ticks, order = ticks_of(instance), one_order(values["order"], instance.jobs, "the saved order")
    if (actual := ticks.value(makespan_of(ticks.table, order))) != values["makespan"]:
        raise InputError(
            f"the saved order has makespan {actual}, not the saved {values['makespan']}"
        )
    return values | {"instance": instance, "history": history}


def _history(columns: dict[str, list[Any]]) -> Array:
    table = np.zeros(len(columns["iteration"]), COLUMNS)
    for name in COLUMNS.names or ():
        table[name] = np.array(columns[name], COLUMNS[name])
    return table
