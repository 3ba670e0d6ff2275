"""Checking the tables and lists of numbers that an instance is made from."""

import os
from collections.abc import Sized
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.model.labels import is_labelled
from gpu_dgso.support.arrays import Array, on_host
from gpu_dgso.support.limits import check_size


def is_dataframe(value: Any) -> bool:
    """Whether `value` is a DataFrame."""
    return is_labelled(value) and np.ndim(value) == 2


def checked_times(times: Any) -> Array:
    """A jobs × machines matrix of integers or floats."""
    times = on_host(times)
    if isinstance(times, str | os.PathLike):
        raise InputError(
            f"Instance takes a table of times; use load({str(times)!r}) for a name or file"
        )
    if isinstance(times, np.ndarray) and np.any(getattr(times, "mask", False)):
        raise InputError(
            "some times are masked; fill them with 0, and give visits for jobs that skip machines"
        )
    if not hasattr(times, "shape"):
        _check_rows(times)
        times = np.array(times, dtype=object)
    if len(times.shape) != 2:
        raise InputError(f"times must be a jobs × machines table, not of shape {times.shape}")
    check_size(*times.shape)
    return _checked("times", np.asarray(times))


def checked_numbers(
    name: str, given: Any, *shapes: tuple[int, ...], endless: bool = False, flags: bool = False
) -> Array:
    """A read-only copy in one of some shapes. `endless` admits None and infinity."""
    try:
        cells = np.array(on_host(given), None if hasattr(given, "dtype") else object)
    except ValueError:
        cells = np.empty(0)
    if cells.shape not in shapes:
        wanted = " or ".join(" × ".join(map(str, shape)) for shape in shapes)
        found = " × ".join(map(str, cells.shape)) if cells.size > 1 else repr(given)[:40]
        raise InputError(f"{name} must hold {wanted} numbers, not {found}")
    if flags:
        if not np.isin(cells, (0, 1)).all():
            raise InputError(f"{name} must hold True and False alone")
        cells = cells.astype(bool)
    elif endless and (open_ended := np.equal(cells, None) | np.equal(cells, np.inf)).any():  # type: ignore[call-overload]
        cells = np.where(open_ended, np.inf, _checked(name, np.where(open_ended, 0, cells)))
    else:
        cells = _checked(name, cells)
    cells.flags.writeable = False
    return cells


def _checked(name: str, matrix: Array) -> Array:
    if matrix.dtype.kind == "O":
        matrix = _numbers(name, matrix)
    if matrix.dtype.kind not in "iuf":
        raise InputError(f"{name} must be numbers, not {matrix.dtype.name}")
    if matrix.dtype.kind == "f" and matrix.itemsize != 8:
        # A 32-bit 0.1 stands for 0.1, not for 0.100000001490116.
        distinct, places = np.unique(matrix, return_inverse=True)
        matrix = distinct.astype(str).astype(np.float64)[places].reshape(matrix.shape)
    for fault, wrong in (("not finite", ~np.isfinite(matrix)), ("negative", matrix < 0)):
        if wrong.any():
            at = tuple(np.argwhere(wrong)[0])
            raise InputError(f"{_cell(name, at)} is {fault}: {matrix[at]}")
    return matrix


def _cell(name: str, at: tuple[int, ...]) -> str:
    return name + "".join(f"[{index}]" for index in at)


def _check_rows(times: Any) -> None:
    if not isinstance(times, list | tuple):
        raise InputError(f"times must be a jobs × machines table, not {type(times).__name__}")
    for job, row in enumerate(times):
        if not isinstance(row, Sized) or isinstance(row, str | bytes | set | dict):
            raise InputError(
                f"times[{job}] must be a list with a time for each machine, not {row!r}"
            )
        if len(row) != len(times[0]):
            raise InputError(
                "the rows of times differ in length: "
                f"times[{job}] has {len(row)} and times[0] has {len(times[0])}"
            )
    check_size(len(times), len(times[0]) if times else 0)


def _numbers(name: str, cells: Array) -> Array:
    kinds = set(map(type, cells.flat))
    wrong = {kind for kind in kinds if kind is bool or not issubclass(kind, Real | Decimal)}
    if wrong:
        at = next(at for at, cell in np.ndenumerate(cells) if type(cell) in wrong)
        raise InputError(f"{_cell(name, at)} is not a number: {cells[at]!r}")
    try:
        if all(issubclass(kind, int | np.integer) for kind in kinds):
            return cells.astype(np.int64)
        return (cells.astype(str) if kinds == {np.float32} else cells).astype(np.float64)
    except OverflowError:
        raise InputError(f"the {name} are too large: their sum must stay below 4.6e18") from None
