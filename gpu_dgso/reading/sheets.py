"""Choosing the reader for rows of cells, wherever they came from."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

from gpu_dgso.reading.grid import find_table
from gpu_dgso.reading.long import is_long, read_long
from gpu_dgso.reading.matrices import announces_matrices, read_matrices
from gpu_dgso.reading.numerals import is_number
from gpu_dgso.reading.parts import Entry, Hints, Reading, Row, Sheet
from gpu_dgso.reading.sized import read_blocks, starts_with_size
from gpu_dgso.reading.table import Table
from gpu_dgso.reading.wide import read_wide

# Enough to see past the preamble of OR-Library's file.
_HEAD_ROWS = 200


def read_sheet(sheet: Sheet, hints: Hints) -> list[Entry]:
    """The instances of a benchmark file, or the one of a table."""
    rows = iter(sheet.rows)
    head = list(islice(rows, _HEAD_ROWS))
    sheet = replace(sheet, rows=chain(head, rows))
    if hints.header is not False and not hints.layout and starts_with_size(head, sheet.separator):
        return read_blocks(sheet, hints)
    return [Entry(lambda: _read_sections(sheet, hints))]


def _read_sections(sheet: Sheet, hints: Hints) -> Reading:
    """A table, and the changeovers below it if a line announces them."""
    rows, titles = iter(sheet.rows), list[str]()

    def above() -> Iterator[Row]:
        started = False
        for row in rows:
            if started and announces_matrices(row):
                titles.append(" ".join(map(str, row.cells)).strip(" :="))
                return
            started = started or any(map(is_number, row.cells))
            yield row

    reading = read_table(find_table(replace(sheet, rows=above()), hints), hints)
    matrices = read_matrices(titles[0], replace(sheet, rows=rows), hints) if titles else ()
    return replace(reading, matrices=tuple(matrices))


def read_table(table: Table, hints: Hints) -> Reading:
    """A wide or a long table."""
    long = hints.layout == "long" or (hints.layout is None and is_long(table))
    return read_long(table, hints) if long else read_wide(table, hints)
