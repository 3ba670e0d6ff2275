"""Tables of changeovers or set-ups that stand beside the times."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

from gpu_dgso.reading.blocks import SPACE, Block, ReadOptions, Row, as_name
from gpu_dgso.reading.cells.amounts import to_amounts
from gpu_dgso.reading.cells.numerals import is_number, is_time
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.cells.units import is_skip, unit_of
from gpu_dgso.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Matrix:
    """Numbers under the name of their sheet, key or section, with any labels that they have."""

    title: str
    heading: str
    values: Array
    down: list[str]
    across: list[str]


def read_matrices(sheet: Block, options: ReadOptions) -> list[Matrix]:
    """Blocks of numbers, or labelled tables. A line of text may head each."""
    found, heading = list[Matrix](), ""
    for is_heading, group in groupby(sheet.rows, lambda row: is_heading_of(row, sheet)):
        rows = list(group)
        if is_heading:
            heading = " ".join(row.text for row in rows)
        else:
            found.append(_matrix(heading, rows, sheet, options))
    return found


def has_same_labels(rows: Iterable[Row]) -> bool:
    """Whether some rows begin a table with the same names across as down."""
    filled = ([cell for cell in row.cells if cell != ""] for row in rows)
    header, *body = [cells for cells in filled if len(cells) > 1] or [[]]
    down = {row[0] for row in body}
    return len(down) > 1 and down <= set(header) and not any(map(is_number, down))


def is_heading_of(row: Row, sheet: Block) -> bool:
    """Whether a row holds no labels or numbers of a matrix."""
    cells = [cell for cell in row.cells if cell != ""]
    numbered = sheet.separator == SPACE and row.text.lower().startswith("machine ")
    return row.comment or numbered or (len(cells) == 1 and not is_time(cells[0]))


def _matrix(heading: str, rows: list[Row], sheet: Block, options: ReadOptions) -> Matrix:
    indent = min(next((k for k, c in enumerate(row.cells) if c != ""), 0) for row in rows)
    width = max(len(row.cells) for row in rows) - indent
    table = [(row.cells[indent:] + [""] * width)[:width] for row in rows]
    edges = [*table[0], table[-1][0]]
    labelled = len(table) > 1 and not all(is_time(c) or c in ("", "x", "X") for c in edges)
    labelled |= len(table) > 1 and table[0] == ["", *(row[0] for row in table[1:])]
    if labelled and table[0][-1] == "":  # No corner, as between blanks.
        table[0] = ["", *table[0][:-1]]
    body = [row[labelled:] for row in table[labelled:]]
    down = [as_name(row[0]) for row in table[1:]] if labelled else []
    across = [as_name(cell) for cell in table[0][1:]] if labelled else []
    for index, row in enumerate(body):
        # Nothing is changed from a family to itself, so people leave that out.
        own = across.index(down[index]) if labelled and down[index] in across else index % len(row)
        row[own] = 0 if is_skip(row[own]) or row[own] in ("", "x", "X") else row[own]

    def place(row: int, column: int) -> str:
        return sheet.place(rows[row + labelled].number, column + labelled + indent)

    heading += f" {table[0][0]}" * labelled
    unit = unit_of(heading.strip()) or unit_of(sheet.title) or ""
    units = dict.fromkeys(["", *across], unit)
    cells = Table(across or None, body, place, sheet.separator, units=units)
    return Matrix(sheet.title, heading, to_amounts(cells, options), down, across)
