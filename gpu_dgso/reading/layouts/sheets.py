"""Choosing the reader for rows of cells, wherever they came from."""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import Block, Entry, Reading, ReadOptions, Row
from gpu_dgso.reading.cells.numerals import is_time
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.cells.units import is_skip
from gpu_dgso.reading.layouts.grid import find_table
from gpu_dgso.reading.layouts.long import is_long, read_long
from gpu_dgso.reading.layouts.sized import read_blocks
from gpu_dgso.reading.layouts.wide import read_wide
from gpu_dgso.reading.roles.columns import own_verdict
from gpu_dgso.reading.roles.problems import names_a_problem, stated
from gpu_dgso.reading.roles.processes import names_process
from gpu_dgso.reading.roles.registry import MACHINE, OTHER, TIME
from gpu_dgso.reading.roles.verdicts import symbol_of
from gpu_dgso.reading.vocabulary import Heading, heading_of
from gpu_dgso.support.limits import MAX_JOBS, MAX_MACHINES

_NUMBERED = Heading.ONE_MACHINE, Heading.ONE_JOB


def collected(rows: Iterable[Row], options: ReadOptions) -> list[Row]:
    """All the rows that hold more than dashes, unless they are sure to pass the limits."""
    found, cells = list[Row](), 0
    for row in (row for row in rows if not all(c == "" or is_skip(c) for c in row.cells)):
        found.append(row)
        cells += len(row.cells) + 1
        # So many rows of one length are all jobs, unless a header says that they are operations.
        endless = len(found) == 2 * MAX_JOBS and len({len(each.cells) for each in found}) == 1
        long = endless and (
            options.layout == "long" or Heading.JOB in map(heading_of, map(str, found[0].cells))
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


def likeness_to_times(sheet: Block, options: ReadOptions) -> int:
    """2 for a table of times, 1 for one whose numbers may as well be other facts, and else 0."""
    try:
        table = find_table(sheet, options).without_roles_row()
    except InputError:
        return int(any(sum(map(is_time, row.cells)) > 1 for row in sheet.rows))
    verdicts = {k: own_verdict(table, k) for k in table.columns} | table.given_roles(options, False)
    free = [table.label(k) for k, own in verdicts.items() if own.role in (MACHINE, TIME)]
    free = [label for label in free if not symbol_of(label) and not names_a_problem(label)]
    if not free or len(table.rows) < 2:
        return int(bool(free))
    has_facts = any(own.kind or own.role not in (OTHER, MACHINE) for own in verdicts.values())
    is_named = any(names_process(label) or heading_of(label) in _NUMBERED for label in free)
    return 1 + (
        is_long(table, options)
        or is_named
        or bool(table.roles)
        or (len(free) > 1 and not has_facts)
    )


def read_table(table: Table, options: ReadOptions) -> Reading:
    """A wide or a long table."""
    table = replace(table, unparsed=[*map(copy, table.unparsed)], warnings=[], twins={})
    table = table.without_roles_row()
    long = options.layout == "long" or (options.layout is None and is_long(table, options))
    return read_long(table.without_units_row(), options) if long else read_wide(table, options)
