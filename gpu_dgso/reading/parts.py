"""What the readers take and give."""

import codecs
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from gpu_dgso.errors import InputError
from gpu_dgso.shop.calendar import Calendar
from gpu_dgso.shop.variant import FLOWS
from gpu_dgso.support import checks
from gpu_dgso.support.arrays import Array

Cell: TypeAlias = str | int | float
"""Text is stripped, and an empty cell is ""."""

SPACE = " "
_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": SPACE, "comma": ",", "semicolon": ";"}


class Row(NamedTuple):
    """A non-empty line or sheet row, without its trailing empty cells."""

    number: int
    cells: list[Cell]
    comment: bool = False


@dataclass(frozen=True)
class Sheet:
    """Rows of cells, from any source."""

    rows: Iterable[Row]
    place: Callable[[int, int], str]
    """How to name a cell in a message, from its row's number and its 0-based column."""
    separator: str | None = None
    """What split a text file's lines; `SPACE` stands for any run of blanks."""


@dataclass(frozen=True, eq=False)
class Matrix:
    """Changeovers or set-ups, under the name of their sheet, key or section."""

    title: str
    heading: str
    values: Array
    down: list[str] = field(default_factory=list)
    across: list[str] = field(default_factory=list)
    """The labels of its rows and columns, if it has any."""


@dataclass(frozen=True)
class Reading:
    """Jobs × machines times, and what else was understood."""

    times: Array
    notes: tuple[str, ...]
    job_names: list[str] | None = None
    machine_names: list[str] | None = None
    left_out: tuple[str, ...] = ()
    spare: dict[str, list[Cell]] = field(default_factory=dict)
    """Those of `left_out` that have a cell for each job, and may be constraints."""
    matrices: tuple[Matrix, ...] = ()
    facts: dict[str, Any] = field(default_factory=dict)
    """Constraints, as arguments of `Instance`."""


@dataclass(frozen=True)
class Entry:
    """One of the instances in a file, which may have a name or the name of its sheet."""

    read: Callable[[], Reading]
    name: str | None = None
    is_sheet: bool = False


@dataclass(frozen=True)
class Hints:
    """What the user said about a file; `load` describes each."""

    rows: str | None = None
    header: bool | None = None
    machines: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    totals: bool | None = None
    layout: str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    flow: str | None = None
    calendar: Calendar = field(default_factory=Calendar)

    @classmethod
    def parse(cls, **given: object) -> "Hints":
        """Check the options; None leaves one to be worked out."""
        calendar = Calendar.parse(given.pop("unit", None), given.pop("start", None))
        known: dict[str, Any] = {n: _checked(n, v) for n, v in given.items() if v is not None}
        return cls(**known, calendar=calendar)


def _checked(name: str, value: object) -> object:
    choices: dict[str, tuple[str, ...]] = {
        "rows": ("jobs", "machines"),
        "layout": ("wide", "long"),
        "decimal": (".", ","),
    }
    choices |= {"flow": FLOWS}
    if name in choices:
        return checks.choice(name, value, choices[name])
    if name in ("machines", "ignore"):
        several = isinstance(value, Iterable) and not isinstance(value, str)
        return tuple(map(str, value)) if several else (str(value),)  # type: ignore[call-overload]
    if name == "separator":
        mark = _SEPARATORS.get(str(value).lower(), str(value))
        if len(mark) != 1 or mark in '"\r\n' or mark.isalnum():
            raise InputError(f"separator must be one punctuation mark, tab or space; not {value!r}")
        return mark
    if name == "encoding":
        try:
            b"1 2 ".decode(str(value), "replace")
        except (LookupError, ValueError):
            raise InputError(f"unknown encoding {value!r}; try utf-8, cp1252 or gbk") from None
        return codecs.lookup(str(value)).name
    if not isinstance(value, bool):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return value


def orientation_note(machine_rows: bool, settled: bool) -> str:
    """How the rows were taken, and the flag that overrides a guess."""
    taken, other = ("machine", "jobs") if machine_rows else ("job", "machines")
    return f"one {taken} per row" + ("" if settled else f" (assumed; --rows {other} overrides)")


def as_name(cell: Cell) -> str:
    """A cell as a label, without the fraction that a spreadsheet gives a whole number."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def quoted(cell: Cell) -> str:
    """A cell for a message, cut short if it is long."""
    text = str(cell)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def trimmed(cells: list[Cell]) -> list[Cell]:
    """The same list, without its trailing empty cells."""
    while cells and cells[-1] == "":
        cells.pop()
    return cells
