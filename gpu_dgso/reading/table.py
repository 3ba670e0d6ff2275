"""A rectangle of cells, with its header."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from gpu_dgso.errors import InputError
from gpu_dgso.reading.numerals import as_whole
from gpu_dgso.reading.parts import Cell
from gpu_dgso.reading.vocabulary import fact_of


@dataclass
class Table:
    """A rectangle of cells. `place(row, column)` names one by its indices in `rows`."""

    header: list[str] | None
    rows: list[list[Cell]]
    place: Callable[[int, int], str]
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
    claimed: tuple[int, ...] = ()
    """The sizes that a line above the table gives."""

    def column(self, index: int) -> list[Cell]:
        """One column's cells."""
        return [row[index] for row in self.rows]

    def part(self, kept: list[int]) -> "Table":
        """Some of the rows."""
        rows = [self.rows[index] for index in kept]
        return replace(self, rows=rows, place=lambda row, column: self.place(kept[row], column))

    def label(self, index: int) -> str:
        """A column's header, which may be empty."""
        return self.header[index] if self.header else ""

    def title(self, index: int) -> str:
        """What to call a column in messages and flags."""
        return self.label(index) or str(index + 1)

    def unwanted(self, names: tuple[str, ...]) -> set[int]:
        """The columns to ignore. A constraint's name that is no column's means its whole kind."""
        labels = {label.casefold() for label in self.header or []}
        columns = [name for name in names if name.casefold() in labels or not fact_of(name)]
        kinds = {fact_of(name) for name in names if name not in columns}
        of_a_kind = {k for k, label in enumerate(self.header or []) if fact_of(label) in kinds}
        return of_a_kind | {self.find(name, "--ignore") for name in columns}

    def find(self, name: str, flag: str) -> int:
        """The column with this header or, failing that, this 1-based number."""
        labels = [label.casefold() for label in self.header or []]
        if name.strip().casefold() in labels:
            return labels.index(name.strip().casefold())
        if 1 <= (number := as_whole(name.strip()) or 0) <= len(self.rows[0]):
            return number - 1
        known = ", ".join(map(self.title, range(min(30, len(self.rows[0])))))
        raise InputError(f"{flag} names the column {name!r}, but the columns are {known}")
