"""Choosing the reader for rows of cells, wherever they came from."""

from collections.abc import Iterable
from dataclasses import replace

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import Block, Entry, Reading, ReadOptions, Row
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.cells.units import is_skip
from gpu_dgso.reading.layouts.grid import find_table
from gpu_dgso.reading.layouts.long import is_long, read_long
from gpu_dgso.reading.layouts.sized import read_blocks
from gpu_dgso.reading.layouts.wide import read_wide
from gpu_dgso.reading.roles.problems import stated
from gpu_dgso.reading.vocabulary import Role, role_of
from gpu_dgso.support.limits import MAX_JOBS, MAX_MACHINES


def collected(rows: Iterable[Row], options: ReadOptions) -> list[Row]:
    """All the rows that hold more than dashes, unless they are sure to pass the limits."""
    found, cells = list[Row](), 0
    for row in (row for row in rows if not all(c == "" or is_skip(c) for c in row.cells)):
        found.append(row)
        cells += len(row.cells) + 1
        # So many rows of one length are all jobs, unless a header says that they are operations.
        endless = len(found) == 2 * MAX_JOBS and len({len(each.cells) for each in found}) == 1
        long = endless and (
            options.layout == "long" or Role.JOB in map(role_of, map(str, found[0].cells))
        )
        if (endless and not long) or cells > 5 * MAX_JOBS * MAX_MACHINES:
            raise InputError(f"it is past the limit of {MAX_JOBS:,} jobs × {MAX_MACHINES} machines")
    return found


def read_sheet(sheet: Block, options: ReadOptions, around: Iterable[Block] = ()) -> list[Entry]:
    """The instances of a benchmark file, or the one of a table."""
    free = options.header is not False and not options.layout
    if free and (entries := read_blocks(sheet, options)):
        entries[0].read().unparsed += around
        return entries
    table = find_table(sheet, options)
    table.unparsed += around
    return [Entry(lambda: read_table(table, stated(table.unparsed, options)))]


def read_table(table: Table, options: ReadOptions) -> Reading:
    """A wide or a long table."""
    table = replace(table, unparsed=list(table.unparsed))
    long = options.layout == "long" or (options.layout is None and is_long(table))
    return read_long(table.without_units_row(), options) if long else read_wide(table, options)
