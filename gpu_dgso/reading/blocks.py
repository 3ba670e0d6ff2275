"""What the readers take and give."""

import codecs
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from gpu_dgso.errors import InputError
from gpu_dgso.problem.shop import FLOWS
from gpu_dgso.problem.time_axis import TimeAxis
from gpu_dgso.reading.by_machine import BY_MACHINE, Entries, entries_by_machine
from gpu_dgso.reading.cells.units import Per
from gpu_dgso.reading.roles.registry import DELAYS, OTHER, Role
from gpu_dgso.reading.roles.verdicts import LEFT_OUT, Verdict, constraint_of, given_role, verdict_of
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
    mark: str = ""
    """What made a line of separated values a comment."""

    @property
    def text(self) -> str:
        """The filled cells, between blanks."""
        return " ".join(as_name(cell) for cell in self.cells if cell != "")


@dataclass(eq=False)
class Block:
    """Rows of cells: a whole file or sheet, or a part of one such as a column, key or section."""

    rows: list[Row]
    place: Callable[[int, int], str] = lambda line, column: f"line {line}, column {column + 1}"
    """How to name a cell in a message, from its row's number and its 0-based column."""
    separator: str | None = None
    """What split a text file's lines; `SPACE` stands for any run of blanks."""
    title: str = ""
    """The label that says what it means. Without one it cannot be used."""
    name: str = ""
    """What notes call it, if not by its title."""
    axis: str = ""
    """Where that is certain, whether it has a cell for each "job", "machine" or "operation"."""
    verdict: Verdict | None = None
    """Its role, if more than its title has gone into that."""
    keys: tuple[str, ...] = ()
    """The job that each cell is for, if the file says so."""

    @property
    def own_verdict(self) -> Verdict:
        """Its role so far, and the reason."""
        return self.verdict or verdict_of(self.title) or Verdict(OTHER, "nothing says what it is")

    @property
    def role(self) -> Role:
        """That role alone."""
        return self.own_verdict.role

    @property
    def cells(self) -> list[Cell]:
        """All of them, row by row."""
        return [cell for row in self.rows for cell in row.cells]

    @property
    def text(self) -> str:
        """A line for each row."""
        return "\n".join(row.text for row in self.rows)


class Part(NamedTuple):
    """What became of a column, row, key or sheet."""

    name: str
    role: str
    reason: str


@dataclass
class Reading:
    """Jobs × machines times, and all else that the file holds."""

    times: Array
    options: "ReadOptions"
    notes: list[str] = field(default_factory=list)
    job_names: list[str] | None = None
    machine_names: list[str] | None = None
    unparsed: list[Block] = field(default_factory=list)
    """What has not been used. A reader drops nothing: it puts it here."""
    constraints: dict[str, Any] = field(default_factory=dict)
    """Constraints, as arguments of `Instance`."""
    doubt: str | None = None
    """What a row might hold instead, if that was assumed."""
    pers: list[Per | None] = field(default_factory=list)
    """For each machine, what its times are for, if that is not a whole job."""
    parts: list[Part] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """What was left out or taken on trust, and could change the answer."""
    lacks: dict[str, str] = field(default_factory=dict)
    """By argument of `Instance`, why a constraint that the file has could not be used."""
    columns: dict[str, list[Cell]] = field(default_factory=dict)
    """By header, the facts about each job that the outputs repeat."""
    twins: dict[str, InputError] = field(default_factory=dict)
    """The refusal of each column that looks like the one before, unless they share a stage."""

    def oriented(self, rows: str, sure: bool) -> "Reading":
        """Say in the first note that a row holds one of the "jobs" or "machines"."""
        self.doubt = None if sure else "jobs" if rows == "machines" else "machines"
        flag = f" (assumed; --rows {self.doubt} overrides)" * (not sure)
        self.notes[:1] = [f"one {rows[:-1]} per row{flag}"]
        return self

    def left_out(self) -> list[tuple[str, str]]:
        """The name and content of each block that was not used."""
        return [(block.name or block.title, block.text) for block in self.unparsed]

    def names(self) -> tuple[list[str], list[str]]:
        """Those of the jobs and of the machines, with `Instance`'s defaults."""
        jobs, machines = ([""] * count for count in self.times.shape)
        return self.job_names or distinct(jobs, ""), self.machine_names or distinct(machines, "M")


@dataclass(frozen=True)
class Entry:
    """One of the instances in a file, which may have a name or the name of its sheet."""

    read: Callable[[], Reading]
    name: str | None = None
    is_sheet: bool = False
    is_likely: bool = True
    """False for a sheet of numbers that has another role, and is read only if it is selected."""


@dataclass(frozen=True)
class ReadOptions:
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
    blanks: str | None = None
    parallel: Entries = ()
    shifts: Entries = ()
    closed: Entries = ()
    roles: dict[str, Verdict] = field(default_factory=dict)
    """By the title of a part, in lower case."""
    matched: set[str] = field(default_factory=set, compare=False)
    """Those of the titles that have been met."""
    selects: bool = False
    """Whether the user has chosen among the file's instances."""
    time_axis: TimeAxis = field(default_factory=TimeAxis)
    per: Per | None = None
    """What all the times are for, if the file says that it is not a whole job."""
    plain: str | None = None
    """The unit of numbers that state none."""
    size: dict[str, int] = field(default_factory=dict)
    """How many "jobs" and "machines" the file says that it has."""

    @classmethod
    def parse(cls, **given: object) -> "ReadOptions":
        """Check the options; None leaves one to be worked out."""
        time_axis = TimeAxis.parse(given.pop("unit", None), given.pop("start", None))
        known: dict[str, Any] = {n: _checked(n, v) for n, v in given.items() if v is not None}
        return cls(**known, time_axis=time_axis, plain=time_axis.unit)

    def for_any_source(self) -> "ReadOptions":
        """Those that are about the shop, and not about how a file has it."""
        own: dict[str, Any] = {name: getattr(self, name) for name in ("flow", *BY_MACHINE)}
        return ReadOptions(**own, time_axis=self.time_axis, plain=self.plain)

    def role_of(self, title: str) -> Verdict | None:
        """The one that the user has given to parts of this title."""
        key = title.strip().casefold()
        if key in self.roles:
            self.matched.add(key)
        return self.roles.get(key)

    def wanted(self, blocks: list[Block]) -> list[Block]:
        """Those that may be used. A name to ignore that is no title means a kind of constraint."""
        names = {name.casefold() for name in self.ignore}
        untitled = names - {block.title.casefold() for block in blocks}
        kinds = set(map(constraint_of, untitled))
        kinds |= {*DELAYS} if kinds & {*DELAYS} else set()
        titled = (block for block in blocks if block.title.casefold() not in names | {""})
        return [
            block for block in titled if block.role not in kinds and block.verdict is not LEFT_OUT
        ]

    def rows_by_size(self, *shape: int) -> str | None:
        """What the rows of a matrix hold, if the stated size fits it one way alone."""
        ways = {"jobs": shape, "machines": shape[::-1]}
        sizes = {rows: {"jobs": n, "machines": m} for rows, (n, m) in ways.items()}
        fits = [rows for rows, size in sizes.items() if self.size.items() <= size.items()]
        return fits[0] if len(fits) == 1 else None


def _checked(name: str, value: object) -> object:
    choices: dict[str, tuple[str, ...]] = {"rows": ("jobs", "machines"), "layout": ("wide", "long")}
    choices |= {"decimal": (".", ","), "flow": FLOWS, "blanks": ("skip", "refuse")}
    if name in choices:
        return checks.choice(name, value, choices[name])
    if name in ("machines", "ignore"):
        several = isinstance(value, Iterable) and not isinstance(value, str)
        return tuple(map(str, value)) if several else (str(value),)  # type: ignore[call-overload]
    if name in BY_MACHINE:
        return entries_by_machine(name, value)
    if name == "roles":
        if not isinstance(value, Mapping):
            raise InputError(f'roles must be a dict such as {{"Need by": "due"}}, not {value!r}')
        return {str(title).strip().casefold(): given_role(role) for title, role in value.items()}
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


def distinct(names: list[str], prefix: str) -> list[str]:
    """An empty name becomes the number of its place, and a repeated one gets a count."""
    found, uses = dict[str, None](), Counter[str]()
    for number, name in enumerate(names, 1):
        name = unique = name or f"{prefix}{number}"
        while unique in found:
            uses[name] += 1
            unique = f"{name} ({uses[name] + 1})"
        found[unique] = None
    return list(found)


def has_number(text: str) -> bool:
    """Whether a text holds digits that do not merely end a name such as M1."""
    return bool(re.search(r"(?<![^\W_])\d", text))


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
