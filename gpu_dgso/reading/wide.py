"""Wide tables: a row per job and a column per machine, or the other way round."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.reading.columns import Columns, check_suspects, sort_columns
from gpu_dgso.reading.headers import CORNERS
from gpu_dgso.reading.numerals import is_number, to_times
from gpu_dgso.reading.parts import Cell, Hints, Reading, as_name, orientation_note, quoted
from gpu_dgso.reading.table import Table
from gpu_dgso.reading.vocabulary import Fact, Role, fact_of, mentions_total, role_of, subject_of
from gpu_dgso.support.arrays import Array
from gpu_dgso.support.limits import check_size


def read_wide(table: Table, hints: Hints) -> Reading:
    """The times in a table, without its id, due-date and total columns and its total rows."""
    orientation = hints.rows or _evident_orientation(table)
    if orientation == "machines":
        table = _transposed(table)
    columns = sort_columns(table, hints)
    table, common = _without_setup_row(
        _without_labelled_totals(table, columns, hints), columns, hints
    )
    check_size(len(table.rows), len(columns.machines))
    times = to_times(
        [[row[index] for index in columns.machines] for row in table.rows],
        lambda row, column: table.place(row, columns.machines[column]),
        hints.decimal,
        table.separator,
    )
    times = check_suspects(table, columns, times, hints)
    names = (
        None if columns.names is None else [as_name(cell) for cell in table.column(columns.names)]
    )
    while hints.totals is not False and _ends_with_summary(table, times, names, hints):
        columns.ignored.append(
            f"the last row ({names[-1] or 'totals'})" if names else "the last row"
        )
        times, names, hints = times[:-1], names and names[:-1], replace(hints, totals=None)
    if table.claimed and not Counter(table.claimed) <= Counter(times.shape):
        raise InputError(
            f"the size above the table, {' × '.join(map(str, table.claimed))}, does not fit its "
            f"{times.shape[0]} jobs × {times.shape[1]} machines"
        )
    notes = [orientation_note(orientation == "machines", orientation is not None), *table.notes]
    table = replace(table, rows=table.rows[: len(times)])
    setups = _setups(table, columns, hints)
    if common is not None:
        row = to_times(
            [[common.rows[0][i] or 0 for i in columns.machines]],
            lambda _, k: common.place(0, columns.machines[k]),
            hints.decimal,
            table.separator,
        )
        setups = np.broadcast_to(row, times.shape) + (0 if setups is None else setups)
    facts = {} if setups is None or not setups.any() else {"setups": setups}
    spare = {
        table.label(i): table.column(i) for i in columns.spare if table.label(i) in columns.ignored
    }
    machines = [table.label(index) for index in columns.machines] if table.header else None
    labels = _distinct(names, ""), _distinct(machines, "M")
    return Reading(times, tuple(notes), *labels, tuple(columns.ignored), spare, facts=facts)


def _evident_orientation(table: Table) -> str | None:
    def mostly(role: Role, labels: list[Cell] | list[str]) -> bool:
        return 2 * sum(role_of(str(label)) == role for label in labels[:50]) > len(labels[:50])

    down, across = table.column(0), (table.header or [])[1:] or table.header or []
    jobs = mostly(Role.ONE_JOB, down) or mostly(Role.ONE_MACHINE, across)
    machines = mostly(Role.ONE_MACHINE, down) or mostly(Role.ONE_JOB, across)
    # P1, T1 or S1 down the side may as well be products, tasks or shipments.
    if machines and not mostly(Role.ONE_JOB, across) and re.match(r"(?i)[pts]\W?\d", str(down[0])):
        machines = False
    corner = role_of(re.split(r"[\\/]", table.label(0))[0])
    numbered = mostly(Role.ONE_JOB, across) or all(map(is_number, across))
    if machines and not jobs and corner == Role.JOB and not numbered:
        raise InputError(
            f"the column {quoted(table.label(0))} holds names such as {quoted(down[0])}, which "
            "look like machines; give --rows jobs or --rows machines"
        )
    if jobs == machines:
        jobs = corner == Role.JOB or any(role_of(label) == Role.OTHER for label in across)
        machines = corner in (Role.MACHINE, Role.STEP)
    return "machines" if machines else "jobs" if jobs else None


def _transposed(table: Table) -> Table:
    """The same table with a job per row. The old header becomes a first column of names."""
    first, corner = table.column(0), role_of(table.label(0))
    by_corner = corner in CORNERS or not table.label(0)
    labelled = not all(map(is_number, first)) or (table.header is not None and by_corner)
    kept = [
        index
        for index in range(labelled, len(table.rows[0]))
        if role_of(table.label(index)) != Role.OTHER
        and (
            role_of(table.label(index)) == Role.ONE_JOB
            or any(re.match(r"[\d=]", str(cell)) for cell in table.column(index))
        )
    ]
    if not kept:
        raise InputError("no column holds times")
    dropped = [
        table.title(index) for index in range(labelled, len(table.rows[0])) if index not in kept
    ]
    named = table.header is not None
    header = [str(cell) for cell in first] if labelled else [f"M{k + 1}" for k in range(len(first))]
    return Table(
        ["job"] * named + header if labelled or named else None,
        [[table.label(index)] * named + table.column(index) for index in kept],
        lambda row, column: table.place(max(0, column - named), kept[row]),
        table.separator,
        table.notes + ["ignored: " + ", ".join(dropped)] * bool(dropped),
        table.claimed,
    )


def _without_labelled_totals(table: Table, columns: Columns, hints: Hints) -> Table:
    others = [
        index for index in range(len(table.rows[0])) if index not in columns.machines or index == 0
    ]
    kept = []
    for index, row in enumerate(table.rows):
        labels = [str(row[other]) for other in others[:2] if role_of(str(row[other])) == Role.TOTAL]
        if labels and hints.totals is not False:
            columns.ignored.append(f"the row {labels[0]}")
        else:
            kept.append(index)
    return table.part(kept)


def _ends_with_summary(table: Table, times: Array, names: list[str] | None, hints: Hints) -> bool:
    if hints.totals:
        return len(times) > 1 and _is_sum(times)
    label = names[-1] if names else ""
    if len(times) > 2 and role_of(label) == Role.STATISTIC:
        body = times[[role_of(name) != Role.STATISTIC for name in names or []]]
        summaries = (np.mean, np.median, np.max, np.min) if len(body) else ()
        return any(
            np.allclose(summary(body, axis=0), times[-1], atol=0.51) for summary in summaries
        )
    if len(times) < 3 or not _is_sum(times) or not times[-1].any():
        return False
    if names and (not label or mentions_total(label)):
        return True
    if times.shape[1] < 2 or (role_of(label) == Role.ONE_JOB):
        return False
    raise InputError(
        f"the last row, at {table.place(len(times) - 1, 0)}{f' ({quoted(label)})' * bool(label)}, "
        "is the sum of the others; give --totals if it is a total, or --no-totals if it is a job"
    )


def _is_sum(times: Array) -> bool:
    return bool(np.allclose(times[:-1].sum(axis=0), times[-1], rtol=1e-9, atol=0))


def _without_setup_row(table: Table, columns: Columns, hints: Hints) -> tuple[Table, Table | None]:
    """The table of the jobs, and that of a row which gives the same set-up before each."""
    names = [] if columns.names is None else table.column(columns.names)
    own = [
        i
        for i, name in enumerate(names)
        if fact_of(str(name)) == Fact.SETUP and not subject_of(str(name))
    ]
    if len(own) != 1 or len(names) < 2:
        return table, None
    jobs = table.part([index for index in range(len(names)) if index != own[0]])
    if Fact.SETUP in map(fact_of, hints.ignore):
        columns.ignored.append(f"the row {names[own[0]]}")
        return jobs, None
    return jobs, table.part(own)


def _setups(table: Table, columns: Columns, hints: Hints) -> Array | None:
    """Those in columns such as "Saw setup", which are then no longer among the ignored."""
    own = [i for i in columns.spare if fact_of(table.label(i)) == Fact.SETUP]
    if not own:
        return None
    subjects, places = [subject_of(table.label(index)) for index in columns.machines], {}
    for index in own:
        subject = subject_of(table.label(index))
        fits = [
            k
            for k, its in enumerate(subjects)
            if subject in (its, its[1:]) and (subject or len(subjects) == 1)
        ]
        if len(fits) == 1 and fits[0] not in places:
            places[fits[0]] = index
        elif not hints.machines:
            raise InputError(
                f"the column {table.title(index)} is a set-up that names no machine; call it "
                f"'{table.label(columns.machines[0])} setup' or the like, "
                "or leave it out with --ignore"
            )
    for index in places.values():
        columns.ignored.remove(table.label(index))
    rows = [
        [row[places[k]] or 0 if k in places else 0 for k in range(len(subjects))]
        for row in table.rows
    ]
    return to_times(
        rows, lambda row, k: table.place(row, places[k]), hints.decimal, table.separator
    )


def _distinct(names: list[str] | None, prefix: str) -> list[str] | None:
    """An empty name becomes the number of its place, and a repeated one gets a count."""
    if names is None:
        return None
    found: dict[str, None] = {}
    uses: Counter[str] = Counter()
    for number, name in enumerate(names, 1):
        name = unique = name or f"{prefix}{number}"
        while unique in found:
            uses[name] += 1
            unique = f"{name} ({uses[name] + 1})"
        found[unique] = None
    return list(found)
