"""Wide tables: a row per job and a column per machine, or the other way round."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import (
    Cell,
    Part,
    Reading,
    ReadOptions,
    as_name,
    distinct,
    has_number,
    quoted,
)
from gpu_dgso.reading.cells.amounts import to_times
from gpu_dgso.reading.cells.numerals import is_number, is_time
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.layouts.headers import CORNERS
from gpu_dgso.reading.roles.columns import Columns, sort_columns
from gpu_dgso.reading.roles.processes import names_process
from gpu_dgso.reading.roles.registry import DUE, MACHINE, NAME, OTHER
from gpu_dgso.reading.roles.resemblance import check_resemblance
from gpu_dgso.reading.roles.rows import check_edge_rows, other_rows
from gpu_dgso.reading.roles.suspects import without_suspects
from gpu_dgso.reading.roles.verdicts import Verdict, constraint_of
from gpu_dgso.reading.vocabulary import Heading, heading_of, mentions_total
from gpu_dgso.support.arrays import Array
from gpu_dgso.support.limits import check_size


def read_wide(table: Table, options: ReadOptions) -> Reading:
    """The times in a table. Its other rows and columns go to `unparsed`."""
    shape = len(table.rows), sum(map(is_time, table.rows[0]))
    rows = (
        options.rows
        or ("jobs" if table.roles else None)
        or _evident_orientation(table)
        or options.rows_by_size(*shape)
    )
    whole = (_transposed(table) if rows == "machines" else table).without_units_row()
    others = other_rows(whole, options, rows == "machines")
    check_size(len(whole.rows) - len(others), 1)
    table = whole.part([index for index in range(len(whole.rows)) if index not in others])
    labels = {row.label.casefold() for row in others.values()}
    ignored = [name for name in options.ignore if name.casefold() not in labels]
    columns = sort_columns(table, options, ignored)
    check_size(len(table.rows), len(columns.machines))
    times, options = to_times(table.part(None, columns.machines), options)
    times = without_suspects(table, columns, times, options)
    times = check_resemblance(table, columns, times, options)
    names = None if columns.names is None else list(map(as_name, table.column(columns.names)))
    around, table.unparsed[:] = list(table.unparsed), []
    while options.totals is not False and _ends_with_summary(table, times.clip(0), names, options):
        name = f"the last row ({names.pop() or 'totals'})" if names else "the last row"
        times, options = times[:-1], replace(options, totals=None)
        table.part([len(times)]).set_aside(
            "", name, verdict=Verdict.harmless("it sums the others up")
        )
    check_edge_rows(table, names or [], times, options)
    if table.claimed and not Counter(table.claimed) <= Counter(times.shape):
        size, found = (" × ".join(map(str, each)) for each in (table.claimed, times.shape))
        raise InputError(f"the size above the table, {size}, does not fit its {found} times")
    parts = _set_aside(table.part(range(len(times))), columns)
    for index, (label, verdict) in others.items():
        whole.part([index], columns.machines).set_aside(
            label, f"the row {label}", "machine", verdict
        )
        rest = (k for k in whole.columns if k not in columns.machines and k != columns.names)
        if more := [k for k in rest if has_number(str(whole.rows[index][k]))]:
            whole.part([index], more).set_aside("", f"the row {label}")
    machines = table.header and distinct([table.label(index) for index in columns.machines], "M")
    names = names and distinct(names, "")
    reading = Reading(times, options, [], names, machines, table.unparsed + around, parts=parts)
    reading.pers, reading.warnings = list(map(table.per, columns.machines)), table.warnings
    reading.twins = table.twins
    return reading.oriented(rows or "jobs", rows is not None)


def _set_aside(table: Table, columns: Columns) -> list[Part]:
    """Put the other columns in `unparsed`, and return the parts that the names and times are."""
    parts = []
    for index, verdict in columns.verdicts.items():
        name = table.label(index) or f"column {index + 1}"
        if index in columns.machines:
            parts.append(Part(name, MACHINE.name, verdict.reason))
        elif index == columns.names:
            reason = verdict.reason if verdict.role is NAME else "it tells the jobs apart"
            parts.append(Part(name, NAME.name, reason))
        else:
            name += f" ({verdict.title})" * bool(verdict.title and verdict.role is OTHER)
            table.part(None, [index]).set_aside(table.title(index), name, "job", verdict)
    return parts


def _evident_orientation(table: Table) -> str | None:
    def mostly(role: Heading, labels: list[Cell] | list[str]) -> bool:
        return 2 * sum(heading_of(str(label)) == role for label in labels[:50]) > len(labels[:50])

    down, across = table.column(0), (table.header or [])[1:] or table.header or []
    jobs = mostly(Heading.ONE_JOB, down) or mostly(Heading.ONE_MACHINE, across)
    machines = mostly(Heading.ONE_MACHINE, down) or mostly(Heading.ONE_JOB, across)
    # P1, T1 or S1 down the side may as well be products, tasks or shipments.
    if (
        machines
        and not mostly(Heading.ONE_JOB, across)
        and re.match(r"(?i)[pts]\W?\d", str(down[0]))
    ):
        machines = False
    corner = heading_of(re.split(r"[\\/]", table.label(0))[0])
    numbered = mostly(Heading.ONE_JOB, across) or all(map(is_number, across))
    if machines and not jobs and corner == Heading.JOB and not numbered:
        raise InputError(
            f"the column {quoted(table.label(0))} holds names such as {quoted(down[0])}, which "
            "look like machines; give --rows jobs or --rows machines"
        )
    if jobs == machines:
        jobs = corner == Heading.JOB or any(heading_of(label) == Heading.OTHER for label in across)
        machines = corner in (Heading.MACHINE, Heading.STEP)
    if not jobs and not machines:
        # Processes are machines, and a due date belongs to a job.
        sides = [[str(label) for label in labels[:50]] for labels in (down, across)]
        shares = [sum(map(names_process, labels)) / max(1, len(labels)) for labels in sides]
        has_facts = any(constraint_of(label) is DUE for label in sides[0])
        jobs = shares[1] >= 0.5 and shares[0] < 0.5 and not has_facts
        machines = (shares[0] >= 0.5 or has_facts) and shares[1] < 0.5 and len(sides[0]) > 1
    return "machines" if machines else "jobs" if jobs else None


def _transposed(table: Table) -> Table:
    """The same table with a job per row. The old header becomes a first column of names."""
    first, corner = table.column(0), heading_of(table.label(0))
    by_corner = corner in CORNERS or not table.label(0)
    labelled = not all(map(is_number, first)) or (table.header is not None and by_corner)
    named = table.header is not None
    header = [str(cell) for cell in first] if labelled else [f"M{k + 1}" for k in range(len(first))]
    rows = [[table.label(k)] * named + table.column(k) for k in table.columns[labelled:]]
    if not rows:
        raise InputError("no column holds times")
    return replace(
        table,
        header=["job"] * named + header if labelled or named else None,
        rows=rows,
        place=lambda row, column: table.place(max(0, column - named), row + labelled),
    )


def _ends_with_summary(
    table: Table, times: Array, names: list[str] | None, options: ReadOptions
) -> bool:
    if options.totals:
        return len(times) > 1 and _is_sum(times)
    label = names[-1] if names else ""
    if len(times) > 2 and heading_of(label) == Heading.STATISTIC:
        body = times[[heading_of(name) != Heading.STATISTIC for name in names or []]]
        summaries = (np.mean, np.median, np.max, np.min) if len(body) else ()
        return any(np.allclose(each(body, axis=0), times[-1], atol=0.51) for each in summaries)
    if len(times) < 3 or not _is_sum(times) or not times[-1].any():
        return False
    if names and (not label or mentions_total(label)):
        return True
    if times.shape[1] < 2 or (heading_of(label) == Heading.ONE_JOB):
        return False
    raise InputError(
        f"the last row, at {table.place(len(times) - 1, 0)}{f' ({quoted(label)})' * bool(label)}, "
        "is the sum of the others; give --totals if it is a total, or --no-totals if it is a job"
    )


def _is_sum(times: Array) -> bool:
    return bool(np.allclose(times[:-1].sum(axis=0), times[-1], rtol=1e-9, atol=0))
