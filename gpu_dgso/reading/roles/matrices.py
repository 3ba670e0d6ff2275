"""Tables of changeovers or set-ups that stand beside the times."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import SPACE, Block, Cell, ReadOptions, Row, as_name, quoted
from gpu_dgso.reading.cells.amounts import to_amounts
from gpu_dgso.reading.cells.dates import is_clock, is_date
from gpu_dgso.reading.cells.numerals import is_number, is_time
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.cells.units import is_skip, unit_of
from gpu_dgso.reading.roles.columns import own_verdict
from gpu_dgso.reading.roles.registry import DELAYS, MACHINE
from gpu_dgso.reading.vocabulary import Heading, heading_of
from gpu_dgso.reading.words import words_of
from gpu_dgso.support.arrays import Array

_SIDES = "from|previous|prev|predecessor|von|de|desde", "to|next|successor|nach|vers|hacia"
_OWNERS = Heading.MACHINE, Heading.STEP


@dataclass(frozen=True, eq=False)
class Matrix:
    """Numbers under the name of their sheet, key or section, with any labels that they have."""

    title: str
    heading: str
    values: Array
    down: list[str]
    across: list[str]
    note: str = "from row to column"
    """How it was read, if it holds changeovers."""


def read_matrices(sheet: Block, options: ReadOptions) -> list[Matrix]:
    """Blocks of numbers, labelled tables, or lists of pairs. A line of text may head each."""
    found, heading, above = list[Matrix](), "", list[Row]()
    for is_heading, group in groupby(sheet.rows, lambda row: is_heading_of(row, sheet)):
        rows = list(group)
        if is_heading:
            heading, above = " ".join(row.text for row in rows), rows
        elif lists_pairs(rows):
            found += _listed(heading, rows, sheet, options)
        else:
            matrix = _matrix(heading, rows, sheet, options)
            if _is_from_columns(matrix, above, rows):
                turned = matrix.values.T, matrix.across, matrix.down, "from column to row"
                matrix = Matrix(matrix.title, matrix.heading, *turned)
            found.append(matrix)
    return found


def lists_pairs(rows: list[Row]) -> bool:
    """Whether some rows begin a table with a column From and a column To, which hold no dates."""
    header, *body = [row.cells for row in rows if len(row.cells) > 2] or [[]]
    ends = [_column_of(side, header) for side in _SIDES]
    if not body or None in ends or ends[0] == ends[1]:
        return False
    cells = [body[0][k] for k in ends if k is not None and k < len(body[0])]
    return len(cells) == 2 and not any(is_date(cell) or is_clock(cell) for cell in cells)


def _column_of(side: str, header: list[Cell]) -> int | None:
    matches = (
        re.fullmatch(rf"({side})( \w+)?|\w+ ({side})", " ".join(words_of(str(c)))) for c in header
    )
    return next((k for k, match in enumerate(matches) if match), None)


def _listed(heading: str, rows: list[Row], sheet: Block, options: ReadOptions) -> list[Matrix]:
    """A matrix for each column of times, and each machine that a column names. NaN is no row."""
    whole = Table.of(sheet, rows)
    table = replace(whole, header=list(map(str, whole.rows[0]))).part(range(1, len(rows)))
    ends = [_column_of(side, whole.rows[0]) or 0 for side in _SIDES]
    sources, targets = (list(map(as_name, table.column(k))) for k in ends)
    others = [k for k in table.columns if k not in ends]
    owner = next((k for k in others if heading_of(table.label(k)) in _OWNERS), None)
    owners = [""] * len(sources) if owner is None else list(map(as_name, table.column(owner)))
    if len(set(keys := list(zip(owners, sources, targets, strict=True)))) < len(keys):
        (_, source, target), _ = Counter(keys).most_common(1)[0]
        raise InputError(f"{sheet.title!r} has two rows from {quoted(source)} to {quoted(target)}")
    labels, found = list(dict.fromkeys(sources + targets)), []
    places = {label: place for place, label in enumerate(labels)}
    for k in (k for k in others if own_verdict(table, k).role in (MACHINE, *DELAYS)):
        units = {table.label(k): unit_of(heading) or unit_of(sheet.title) or ""}
        times = to_amounts(replace(table, units=units).part(None, [k]), options).ravel()
        for machine in dict.fromkeys(owners):
            values = np.where(np.eye(len(labels)), 0, np.nan)
            for (own, source, target), time in zip(keys, times, strict=True):
                if own == machine:
                    values[places[source], places[target]] = time
            words = f"{heading} {machine} {table.label(k)}"
            found.append(Matrix(sheet.title, words, values, labels, labels, "as listed"))
    return found


def _is_from_columns(matrix: Matrix, above: list[Row], rows: list[Row]) -> bool:
    """Whether a changeover comes from the label across, by the corner or a line above."""
    text = f"{matrix.title} {matrix.heading}".lower()
    source, target = (rf"\b(?:{side})\b" for side in _SIDES)
    for side, is_source in (source, True), (target, False):
        if match := re.search(rf"{side}\W{{0,3}}(?:(col|across|[→⇒])|row|down|[↓⇓])", text):
            return is_source == bool(match[1])
    if match := re.search(rf"\b(?:(col)\w*|rows?)\W{{1,3}}(?:(?:are|is) )?{source}", text):
        return bool(match[1])
    if match := re.search(rf"({target})\s*[\\/|]\s*{source}|{source}\s*[\\/|]\s*{target}", text):
        return bool(match[1])
    # A word that stands over the columns says what those are.
    corner = min(next(k for k, cell in enumerate(row.cells) if cell != "") for row in rows)
    return any(
        re.fullmatch(source, row.text.lower()) and len(row.cells) > corner + 1 for row in above
    )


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
