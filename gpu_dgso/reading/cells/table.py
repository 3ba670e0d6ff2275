"""A rectangle of cells, with its header."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from gpu_dgso.errors import InputError
from gpu_dgso.problem.time_axis import SECONDS
from gpu_dgso.reading.blocks import Block, Cell, Row, has_number
from gpu_dgso.reading.cells.numerals import as_whole, is_number
from gpu_dgso.reading.cells.units import unit_of
from gpu_dgso.reading.vocabulary import constraint_of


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
    """By label, those that the labels do not state themselves."""
    claimed: tuple[int, ...] = ()
    """The sizes that a line above the table gives, in either order."""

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

    def set_aside(self, title: str, name: str = "", axis: str = "") -> None:
        """Add these cells to `unparsed`, as one row. Each takes its column's unit along."""
        units = [unit if unit in SECONDS else None for unit in map(self.unit, self.columns)]
        pairs = (pair for row in self.rows for pair in zip(row, units, strict=True))
        cells = [f"{cell} {unit}" if unit and is_number(cell) else cell for cell, unit in pairs]
        own = Block([Row(0, cells)], separator=self.separator, title=title, name=name, axis=axis)
        self.unparsed.append(own)

    def without_units_row(self) -> "Table":
        """A row of units below the header, or anywhere if it was a column, goes to `units`."""
        for index, row in enumerate(self.rows if self.header and len(self.rows) > 1 else []):
            if not any(map(is_number, row[1:])):
                units = {self.label(k): u for k in self.columns if (u := unit_of(f"({row[k]})"))}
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
        return unit_of(self.label(index)) or self.units.get(self.label(index))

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
