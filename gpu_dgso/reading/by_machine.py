"""Options that hold for the whole shop, or for one machine or stage."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from gpu_dgso.errors import InputError

BY_MACHINE = "parallel", "shifts", "closed"
Entries: TypeAlias = tuple[tuple[Any, Any], ...]
"""Pairs of a name and a value. None is for all machines, and a number for the one in that place."""


def entries_by_machine(option: str, given: Any) -> Entries:
    """From one value, a list, or a dict by name. A text may begin with a name and "="."""
    if not isinstance(given, Mapping):
        return tuple(_entries(option, None, given))
    named = ((name and str(name), own) for name, own in given.items())
    if option == "parallel":
        return tuple((name, list(own) if isinstance(own, tuple) else own) for name, own in named)
    return tuple(entry for name, own in named for entry in _entries(option, name, own))


def _entries(option: str, name: Any, given: Any) -> Iterator[tuple[Any, Any]]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if option == "closed" and values and all(isinstance(own, int | float) for own in values):
        values = [values]
    for place, value in enumerate(values):
        if isinstance(value, str):
            before, equals, text = (part.strip() for part in value.rpartition("="))
            yield from _of_text(option, before if equals else name, text)
        elif option == "closed" and _lists_periods(value):
            yield from ((place, period) for period in value)
        else:
            yield name, list(value) if isinstance(value, Iterable) else value


def _lists_periods(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(own, list | tuple) for own in value)


def _of_text(option: str, name: Any, text: str) -> list[tuple[Any, Any]]:
    if option != "parallel":
        return [(name, text)]
    counts = [part.strip() for part in text.split(",")]
    if not all(map(str.isdecimal, counts)) or (name and counts[1:]) or "=" in str(name):
        raise InputError(
            "--parallel takes one STAGE=N, such as CNC=2, or a count for each stage, such as 1,2,1"
        )
    return [(name, int(count)) for count in counts]
