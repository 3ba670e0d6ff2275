"""Choosing the reader for rows of cells, wherever they came from."""

from collections.abc import Iterable
from dataclasses import replace

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import Entry, Hints, Reading, Row, Sheet
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.cells.units import is_skip
from gpu_dgso.reading.layouts.grid import find_table
from gpu_dgso.reading.layouts.long import is_long, read_long
from gpu_dgso.reading.layouts.sized import read_blocks
from gpu_dgso.reading.layouts.wide import read_wide
from gpu_dgso.reading.roles.problems import stated
from gpu_dgso.reading.vocabulary import Role, role_of
from gpu_dgso.support.limits import MAX_JOBS, MAX_MACHINES


def collected(rows: Iterable[Row], hints: Hints) -> list[Row]:
    """All the rows that hold more than dashes, unless they are sure to pass the limits."""
    found, cells = list[Row](), 0
    for row in (row for row in rows if not all(c == "" or is_skip(c) for c in row.cells)):
        found.append(row)
        cells += len(row.cells) + 1
        # So many rows of one length are all jobs, unless a header says that they are operations.
        endless = len(found) == 2 * MAX_JOBS and len({len(each.cells) for each in found}) == 1
        long = endless and (
            hints.layout == "long" or Role.JOB in map(role_of, map(str, found[0].cells))
        )
        if (endless and not long) or cells > 5 * MAX_JOBS * MAX_MACHINES:
            raise InputError(f"it is past the limit of {MAX_JOBS:,} jobs × {MAX_MACHINES} machines")
    return found


def read_sheet(sheet: Sheet, hints: Hints, around: Iterable[Sheet] = ()) -> list[Entry]:
    """The instances of a benchmark file, or the one of a table."""
    if hints.header is not False and not hints.layout and (entries := read_blocks(sheet, hints)):
        entries[0].read().rest += around
        return entries
    table = find_table(sheet, hints)
    table.rest += around
    return [Entry(lambda: read_table(table, stated(table.rest, hints)))]


def read_table(table: Table, hints: Hints) -> Reading:
    """A wide or a long table."""
    table = replace(table, rest=list(table.rest))
    long = hints.layout == "long" or (hints.layout is None and is_long(table))
    return read_long(table.without_units_row(), hints) if long else read_wide(table, hints)
