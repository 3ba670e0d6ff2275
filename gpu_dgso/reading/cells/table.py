"""A rectangle of cells, with its header."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from gpu_dgso.errors import InputError
from gpu_dgso.problem.time_axis import SECONDS
from gpu_dgso.reading.blocks import Block, Cell, ReadOptions, Row, has_number
from gpu_dgso.reading.cells.numerals import as_whole, is_number, is_time
from gpu_dgso.reading.cells.units import Per, per_of, unit_of
from gpu_dgso.reading.roles.registry import ROLES, Role
from gpu_dgso.reading.roles.verdicts import Verdict, constraint_of, given_role, question


@dataclass
class Table:
    """A rectangle of cells. `place(row, column)` names one by its indices in `rows`."""

    header: list[str] | None
    rows: list[list[Cell]]
    place: Callable[[int, int], str]
    separator: str | None = None
    unparsed: list[Block] = field(default_factory=list)
    """All that stands around it, or was taken out of it. Its parts share this list."""
    units: dict[str, str] = field(default_factory=dict)
    """By label and as written, those that the labels do not state themselves."""
    claimed: tuple[int, ...] = ()
    """The sizes that a line above the table gives, in either order."""
    roles: dict[str, Verdict] = field(default_factory=dict)
    """By label, those that a row of roles gives."""
    warnings: list[str] = field(default_factory=list)
    """Its parts share this list too."""
    twins: dict[str, InputError] = field(default_factory=dict)
    """And this: see `Reading`."""

    @classmethod
    def of(cls, sheet: Block, rows: list[Row]) -> "Table":
        """Some rows of a sheet, with the short ones filled up."""
        width = max(len(row.cells) for row in rows)
        cells = [row.cells + [""] * (width - len(row.cells)) for row in rows]
        return cls(None, cells, lambda i, k: sheet.place(rows[i].number, k), sheet.separator)

    @classmethod
    def of_list(cls, part: Block, cells: list[Cell]) -> "Table":
        """One column, under a part's title, which may state its unit."""
        rows = [[cell] for cell in cells]
        title = part.title
        return cls([title], rows, lambda row, _: f"{title}, entry {row + 1}", part.separator)

    @property
    def columns(self) -> range:
        """Their indices."""
        return range(len(self.rows[0]))

    def column(self, index: int) -> list[Cell]:
        """One column's cells."""
        return [row[index] for row in self.rows]

    def part(self, rows: Sequence[int] | None, columns: Sequence[int] | None = None) -> "Table":
        """Some of the rows and columns; None is all."""
        down = range(len(self.rows)) if rows is None else rows
        across = self.columns if columns is None else columns
        cells = [self.rows[i] for i in down]
        if columns and list(columns) != list(self.columns):
            cells = [[row[k] for k in columns] for row in cells]
        header = self.header and [self.header[k] for k in across]
        place = self.place
        return replace(
            self, header=header, rows=cells, place=lambda i, k: place(down[i], across[k])
        )

    def set_aside(
        self, title: str, name: str = "", axis: str = "", verdict: Verdict | None = None
    ) -> None:
        """Add these cells to `unparsed`, as one row. Each takes its column's unit along."""
        units = [unit if unit in SECONDS else None for unit in map(self.unit, self.columns)]
        pairs = (pair for row in self.rows for pair in zip(row, units, strict=True))
        cells = [f"{cell} {unit}" if unit and is_number(cell) else cell for cell, unit in pairs]
        own = Block([Row(0, cells)], separator=self.separator, title=title, name=name, axis=axis)
        self.unparsed.append(replace(own, verdict=verdict))

    def without_units_row(self, within: int | None = None) -> "Table":
        """A row of units below the header, or anywhere if it was a column, goes to `units`."""
        for index, row in enumerate(
            self.rows[:within] if self.header and len(self.rows) > 1 else []
        ):
            if not any(map(is_number, row[1:])):
                units = {self.label(k): str(row[k]) for k in self.columns if unit_of(f"({row[k]})")}
                if 2 * len(units) >= max(1, len(row) - row.count("") - 1):
                    if others := [k for k in self.columns if has_number(str(row[k]))]:
                        self.part([index], others).set_aside("", "the rest of the row of units")
                    kept = [i for i in range(len(self.rows)) if i != index]
                    return replace(self.part(kept), units=self.units | units)
        return self

    def label(self, index: int) -> str:
        """A column's header, which may be empty."""
        return self.header[index] if self.header else ""

    def unit(self, index: int) -> str | None:
        """That of a column, if it is stated."""
        return unit_of(self.label(index)) or unit_of(f"({self.units.get(self.label(index), '')})")

    def per(self, index: int) -> Per | None:
        """What a column's times are for, unless for a whole job."""
        return per_of(self.label(index)) or per_of(self.units.get(self.label(index), ""))

    def without_roles_row(self) -> "Table":
        """A row just below the header that holds nothing but roles goes to `roles`."""
        names = {name for role in ROLES for name in (role.name, role.name.rstrip("s"))}
        cells = {k: str(c) for k, c in enumerate(self.rows[0]) if c != ""}
        is_roles = all(
            own.lower().split()[-1] in names and not is_time(own) for own in cells.values()
        )
        if not self.header or len(self.rows) < 2 or len(cells) < 2 or not is_roles:
            return self
        roles = {self.label(k): given_role(own) for k, own in cells.items()}
        roles = {
            label: own._replace(reason="the row of roles says so") for label, own in roles.items()
        }
        return replace(self.part(range(1, len(self.rows))), roles=roles)

    def given_roles(self, options: ReadOptions, by_number: bool = True) -> dict[int, Verdict]:
        """By index, those that the user or a row of roles has given."""
        labels, found = {label.casefold() for label in self.header or []}, {}
        for k in self.columns:
            numbered = by_number and str(k + 1) not in labels and options.role_of(str(k + 1))
            if own := options.role_of(self.label(k)) or numbered or self.roles.get(self.label(k)):
                found[k] = own
        return found

    def question(self, index: int, doubt: str, *roles: Role | str) -> InputError:
        """A refusal about a column, with the flags that settle it."""
        title = self.title(index)
        return question(f"the column {title} (at {self.place(0, index)}) {doubt}", title, *roles)

    def title(self, index: int) -> str:
        """What to call a column in messages and flags."""
        return self.label(index) or str(index + 1)

    def unwanted(self, names: Sequence[str]) -> set[int]:
        """The columns to ignore. Other names may be those of keys, sheets or constraints."""
        labels = {label.casefold() for label in self.header or []}
        elsewhere = {part.title.casefold() for part in self.unparsed}
        own = [n for n in names if n.casefold() in labels or n.casefold() not in elsewhere]
        columns = (name for name in own if name.casefold() in labels or not constraint_of(name))
        return {self.find(name, "--ignore") for name in columns}

    def find(self, name: str, flag: str) -> int:
        """The column with this header or, failing that, this 1-based number."""
        labels = [label.casefold() for label in self.header or []]
        if name.strip().casefold() in labels:
            return labels.index(name.strip().casefold())
        if 1 <= (number := as_whole(name.strip()) or 0) <= len(self.columns):
            return number - 1
        known = ", ".join(map(self.title, self.columns[:30]))
        raise InputError(f"{flag} names the column {name!r}, but the columns are {known}")
