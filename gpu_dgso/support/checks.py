"""Checks of single arguments, with messages that name the argument and the fault."""

import math
import os
from collections.abc import Collection
from numbers import Integral, Real
from pathlib import Path

from gpu_dgso.errors import InputError


def whole(name: str, value: object, low: float, high: float = math.inf) -> int:
    """`value` as an int from `low` to `high`."""
    if not isinstance(value, Integral) and _is_finite(value) and float(value).is_integer():  # type: ignore[arg-type]
        value = int(value)  # type: ignore[call-overload]
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number {_span(low, high)}, not {value!r}")
    return int(value)


def number(name: str, value: object, low: float, high: float = math.inf) -> float:
    """`value` as a finite float from `low` to `high`."""
    if not _is_finite(value) or not low <= float(value) <= high:  # type: ignore[arg-type]
        raise InputError(f"{name} must be a number {_span(low, high)}, not {value!r}")
    return float(value)  # type: ignore[arg-type]


def positive(name: str, value: object) -> float:
    """`value` as a finite float above zero."""
    if not _is_finite(value) or float(value) <= 0:  # type: ignore[arg-type]
        raise InputError(f"{name} must be a number above 0, not {value!r}")
    return float(value)  # type: ignore[arg-type]


def choice(name: str, value: object, choices: Collection[str]) -> str:
    """`value` as one of `choices`, in any letter case."""
    if not isinstance(value, str) or value.lower() not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; not {value!r}")
    return value.lower()


def file(name: str, value: object) -> Path:
    """`value` as a path."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must name a file, not {value!r}")
    return Path(value)


def _is_finite(value: object) -> bool:
    if not isinstance(value, Real) or isinstance(value, bool):
        return False
    return abs(int(value) if isinstance(value, Integral) else float(value)) < 1e300


def _span(low: float, high: float) -> str:
    return f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"
