"""Validated parameters. Each algorithm declares a dataclass of them with the fields made here."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from gpu_dgso.errors import InputError
from gpu_dgso.support import checks

_TRUTH = dict.fromkeys(("true", "yes", "on", "1"), True)
_TRUTH |= dict.fromkeys(("false", "no", "off", "0"), False)


@dataclass(frozen=True)
class Params:
    """An algorithm's parameters; by itself, none."""

    @classmethod
    def parse(cls, algorithm: str, given: Mapping[str, object]) -> Self:
        """Check `given`, whose values may be text as typed, and fill in the defaults."""
        readers = {entry.name: entry.metadata["read"] for entry in fields(cls)}
        for name in given:
            if name not in readers:
                known = f"its parameters are {', '.join(readers)}" if readers else "it has none"
                raise InputError(f"{algorithm} has no parameter {name!r}; {known}")
        return cls(**{name: readers[name](name, value) for name, value in given.items()})


def real(default: float, low: float, high: float = 1e9) -> Any:
    """A field for a number from `low` to `high`."""
    return _field(default, lambda name, value: checks.number(name, _typed(value), low, high))


def whole(default: int, low: int, high: float = math.inf) -> Any:
    """A field for a whole number from `low` to `high`."""
    return _field(default, lambda name, value: checks.whole(name, _typed(value), low, high))


def one_of(*choices: str) -> Any:
    """A field for one of some words, of which the first is the default."""
    return _field(choices[0], lambda name, value: checks.choice(name, value, choices))


def switch(default: bool) -> Any:
    """A field for true or false."""

    def read(name: str, value: object) -> bool:
        if str(value).lower() not in _TRUTH:
            raise InputError(f"{name} must be true or false, not {value!r}")
        return _TRUTH[str(value).lower()]

    return _field(default, read)


def _field(default: object, read: Callable[[str, object], object]) -> Any:
    return field(default=default, metadata={"read": read})


def _typed(value: object) -> object:
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value
