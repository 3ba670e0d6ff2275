"""A flow shop instance: validated times, and the names that people know them by."""

import os
import sys
from collections import Counter
from collections.abc import Iterable, Sized
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.shop.ticks import SIGNIFICANT_DIGITS, Ticks, to_ticks
from gpu_dgso.support import checks
from gpu_dgso.support.arrays import Array
from gpu_dgso.support.limits import check_size


class Instance:
    """The time that each job takes on each machine.

    Parameters
    ----------
    times
        Jobs × machines: nested lists, an array or a DataFrame, with the machines in the order in
        which jobs visit them. A DataFrame is read like a spreadsheet, so its id, due-date and
        total columns are left out; `load` takes one too, with options.
    name
        What results and plots call the instance.
    job_names, machine_names
        Distinct names. They default to 1..n and M1..Mm.
    best_known
        A makespan to report gaps against. No search reads it.
    """

    def __init__(
        self,
        times: Any,
        *,
        name: str = "instance",
        job_names: Iterable[object] | None = None,
        machine_names: Iterable[object] | None = None,
        best_known: float | None = None,
    ) -> None:
        self._notes: tuple[str, ...] = ()
        self._source: Path | None = None
        if is_dataframe(times):
            from gpu_dgso.reading.frames import read_frame

            reading = read_frame(times)
            times, self._notes = reading.times, reading.notes
            job_names = reading.job_names if job_names is None else job_names
            machine_names = reading.machine_names if machine_names is None else machine_names
        given = _matrix(times)
        self._ticks = to_ticks(given)
        self._times = self._ticks.values(self._ticks.table)
        self._times.flags.writeable = False
        if given.dtype.kind == "f" and not np.allclose(self._times, given, rtol=1e-14, atol=0):
            self._notes += (f"times rounded to {SIGNIFICANT_DIGITS} digits of the largest",)
        self._name = str(name)
        self._job_names = _names("job", job_names, self.jobs, "")
        self._machine_names = _names("machine", machine_names, self.machines, "M")
        if best_known is not None:
            value = checks.positive("best_known", best_known)
            best_known = int(best_known) if value.is_integer() else value
        self._best_known = best_known

    @property
    def times(self) -> Array:
        """The read-only jobs × machines times, in the user's unit."""
        return self._times

    @property
    def jobs(self) -> int:
        """The number of jobs."""
        return int(self._times.shape[0])

    @property
    def machines(self) -> int:
        """The number of machines."""
        return int(self._times.shape[1])

    @property
    def name(self) -> str:
        """What results and plots call the instance."""
        return self._name

    @property
    def job_names(self) -> tuple[str, ...]:
        """One name per job."""
        return self._job_names

    @property
    def machine_names(self) -> tuple[str, ...]:
        """One name per machine."""
        return self._machine_names

    @property
    def best_known(self) -> float | None:
        """The best published makespan, if one is known."""
        return self._best_known

    @property
    def description(self) -> str:
        """What was understood: the size, and anything that was assumed or left out."""
        size = f"{_count(self.jobs, 'job')} × {_count(self.machines, 'machine')}"
        return ", ".join([size, "; ".join(self._notes)]) if self._notes else size

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {self.description}>"


def ticks_of(instance: Instance) -> Ticks:
    """The integer times that searches work on."""
    return instance._ticks


def source_of(instance: Instance) -> Path | None:
    """The file that an instance was read from, which no output may replace."""
    return instance._source


def record_origin(instance: Instance, source: Path | None, notes: Iterable[str]) -> None:
    """Tell a new instance where and how it was read."""
    instance._source, instance._notes = source, (*notes, *instance._notes)


def is_dataframe(value: object) -> bool:
    """Whether `value` is a DataFrame, without importing pandas to find out."""
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _matrix(times: Any) -> Array:
    if isinstance(times, str | os.PathLike):
        raise InputError(
            f"Instance takes a table of times; use load({str(times)!r}) for a name or file"
        )
    if isinstance(times, np.ndarray) and np.any(getattr(times, "mask", False)):
        raise InputError("some times are masked; give 0 where a job skips a machine")
    if not hasattr(times, "shape"):
        _check_rows(times)
        times = np.array(times, dtype=object)
    if len(times.shape) != 2:
        raise InputError(f"times must be a jobs × machines table, not of shape {times.shape}")
    check_size(*times.shape)
    matrix = np.asarray(times)
    if matrix.dtype.kind == "O":
        matrix = _numbers(matrix)
    if matrix.dtype.kind not in "iuf":
        raise InputError(f"times must be numbers, not {matrix.dtype.name}")
    if matrix.dtype.kind == "f" and matrix.itemsize != 8:
        # A 32-bit 0.1 stands for 0.1, not for 0.100000001490116.
        distinct, places = np.unique(matrix, return_inverse=True)
        matrix = distinct.astype(str).astype(np.float64)[places].reshape(matrix.shape)
    for fault, wrong in (("not finite", ~np.isfinite(matrix)), ("negative", matrix < 0)):
        if wrong.any():
            job, machine = np.argwhere(wrong)[0]
            raise InputError(f"times[{job}][{machine}] is {fault}: {matrix[job, machine]}")
    return matrix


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
                "the times are ragged: "
                f"times[{job}] has {len(row)} and times[0] has {len(times[0])}"
            )
    check_size(len(times), len(times[0]) if times else 0)


def _numbers(cells: Array) -> Array:
    kinds = set(map(type, cells.flat))
    wrong = {kind for kind in kinds if kind is bool or not issubclass(kind, Real | Decimal)}
    if wrong:
        job, machine = next(at for at, cell in np.ndenumerate(cells) if type(cell) in wrong)
        raise InputError(f"times[{job}][{machine}] is not a number: {cells[job, machine]!r}")
    try:
        if all(issubclass(kind, int | np.integer) for kind in kinds):
            return cells.astype(np.int64)
        return (cells.astype(str) if kinds == {np.float32} else cells).astype(np.float64)
    except OverflowError:
        raise InputError("the times are too large: their sum must stay below 4.6e18") from None


def _names(kind: str, given: Iterable[object] | None, count: int, prefix: str) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{prefix}{number}" for number in range(1, count + 1))
    names = tuple(map(str, given))
    if len(names) != count:
        raise InputError(
            f"there are {_count(len(names), kind + ' name')} for {_count(count, kind)}"
        )
    name, uses = Counter(names).most_common(1)[0]
    if uses > 1:
        raise InputError(f"the {kind} name {name!r} is used {uses} times")
    return names
