"""Parallel machines: which columns form a stage, and the short form for identical ones."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any

from gpu_dgso.errors import InputError
from gpu_dgso.support import checks
from gpu_dgso.support.limits import MAX_MACHINES


def checked_stages(given: Any, machines: int) -> tuple[str, ...] | None:
    """A label for each column, or None if no two are alternatives."""
    labels = tuple(map(str, given)) if isinstance(given, Iterable) else ()
    if len(labels) != machines or isinstance(given, str | dict | set):
        raise InputError(f"stages must be a list with a label for each of the {machines} machines")
    runs = [label for label, _ in groupby(labels)]
    if apart := next((label for label in runs if runs.count(label) > 1), None):
        raise InputError(
            f"the machines of the stage {apart!r} must be neighbouring columns; "
            "a job that comes back to a stage is another problem"
        )
    return labels if len(runs) < machines else None


def counts_of(stages: Sequence[str]) -> tuple[int, ...]:
    """The machines of each stage."""
    return tuple(len([*own]) for _, own in groupby(stages))


def identical_machines(parallel: Any, columns: Sequence[str]) -> list[list[str]]:
    """The names of the machines that each column stands for."""
    if isinstance(parallel, Mapping) or hasattr(parallel, "to_dict"):
        given = {str(name): own for name, own in parallel.items()}
        if unknown := [name for name in given if name not in columns]:
            raise InputError(f"parallel names {unknown[0]!r}, but the stages are {_some(columns)}")
        parallel = [given.get(name, 1) for name in columns]
    is_list = isinstance(parallel, Iterable) and not isinstance(parallel, str | set)
    if len(entries := list(parallel) if is_list else []) != len(columns):
        raise InputError(
            f"parallel must give the machines of each of the {len(columns)} stages, "
            f'or be a dict such as {{"{columns[0]}": 2}}; not {parallel!r}'
        )
    return list(map(_names, columns, entries))


def machines_named(
    name: object, machines: Sequence[str], stages: Sequence[str] | None, argument: str
) -> list[int]:
    """The machine of this name, or else those of this stage."""
    for labels in machines, stages or ():
        if found := [k for k, label in enumerate(labels) if label == str(name)]:
            return found
    known = _some([*machines, *(stages or ())])
    raise InputError(f"{argument} names {name!r}, but the machines and stages are {known}")


def _names(stage: str, given: Any) -> list[str]:
    if isinstance(given, list | tuple) and given:
        return list(map(str, given))
    count = checks.whole(f"the number of machines at {stage}", given, 1, MAX_MACHINES)
    return [stage] if count == 1 else [f"{stage} {n}" for n in range(1, count + 1)]


def _some(names: Sequence[str]) -> str:
    return ", ".join([*dict.fromkeys(names)][:30])
