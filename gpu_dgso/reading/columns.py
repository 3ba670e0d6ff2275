"""Which columns of a wide table are machines."""

import re
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.reading.numerals import counts_up, is_number
from gpu_dgso.reading.parts import Cell, Hints
from gpu_dgso.reading.table import Table
from gpu_dgso.reading.vocabulary import Role, mentions_total, role_of
from gpu_dgso.support.arrays import Array

_NO_TIMES = (Role.JOB, Role.MACHINE, Role.STEP, Role.OTHER, Role.TOTAL, Role.STATISTIC)
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[./-]\d\d?[./-]\d{2,4}.*")
# From this many rows on, a pattern in a column is no coincidence.
_SURE = 6


@dataclass
class Columns:
    """Column indices by use."""

    machines: list[int]
    names: int | None
    ignored: list[str]
    spare: list[int]
    """Those of the ignored that the user has not named."""


def sort_columns(table: Table, hints: Hints) -> Columns:
    """Judge each column by its header and the kind of its cells, unless the user named it."""
    everything = range(len(table.rows[0]))
    unwanted = table.unwanted(hints.ignore)
    machines = [table.find(name, "--machines") for name in hints.machines]
    if len(set(machines)) < len(machines):
        raise InputError("--machines names a column twice")
    machines = [
        i
        for i in machines or everything
        if i not in unwanted and (hints.machines or _holds_times(table, i))
    ]
    if not machines:
        raise InputError("no column holds times; name the columns that do with --machines")
    others = [index for index in everything if index not in machines]
    ranks = {index: rank for index in others if (rank := _naming_rank(table, index))}
    names = max(ranks, key=ranks.__getitem__, default=None)
    ignored = [table.label(i) or f"column {i + 1}" for i in others if i != names]
    return Columns(
        machines, names, ignored, [i for i in others if i != names and i not in unwanted]
    )


def _holds_times(table: Table, index: int) -> bool:
    role = role_of(table.label(index))
    if role == Role.ONE_MACHINE:
        return True
    if role in _NO_TIMES:
        return False
    cells = [cell for cell in table.column(index) if cell != ""]
    numbers = sum(map(is_number, cells))
    if index == 0:
        unnamed_corner = table.header is not None and not table.label(0) and any(table.header)
        return 2 * numbers > len(cells) and not unnamed_corner
    # Cells such as "5 min" or "0:30" are meant as times, and must be refused rather than left out.
    return numbers > 0 or any(
        re.match(r"=|\W?\d", str(c)) and not _DATE.fullmatch(str(c)) for c in cells
    )


def _naming_rank(table: Table, index: int) -> int:
    """How well a column serves as job names; 0 for not at all."""
    role, cells = role_of(table.label(index)), table.column(index)
    distinct, text = len(set(cells)) == len(cells), not all(map(is_number, cells))
    if role == Role.JOB:
        return 2 + 2 * distinct + text
    return (
        (1 + 3 * (distinct and text)) * (role != Role.OTHER and index == 0) * (role != Role.TOTAL)
    )


def check_suspects(table: Table, columns: Columns, times: Array, hints: Hints) -> Array:
    """Drop or refuse a column whose numbers look like ids, totals or due dates.

    Returns the times of the machines that remain in `columns`.
    """
    if hints.machines:
        return times
    _refuse_long_layout(table, hints)
    for position in reversed(range(times.shape[1])):
        index = columns.machines[position]
        if times.shape[1] > 1 and role_of(table.label(index)) != Role.ONE_MACHINE:
            kind = _suspicion(table, columns, times, position, hints)
            if kind:
                columns.machines.remove(index)
                times = np.delete(times, position, axis=1)
                if kind == "ids" and columns.names is None:
                    columns.names = index
                else:
                    columns.ignored.append(
                        f"{table.label(index) or f'column {index + 1}'} ({kind})"
                    )
    labels = [table.label(index) for index in columns.machines]
    numbered = [role_of(label) == Role.ONE_MACHINE for label in labels]
    if table.header and not all(labels):
        _ask(table, columns.machines[labels.index("")], "has numbers but no header")
    if sum(numbered) >= max(2, len(labels) / 2) and not all(numbered):
        _ask(
            table,
            columns.machines[numbered.index(False)],
            "is not named like the machines beside it",
        )
    check_machine_numbers(labels)
    return times


def check_machine_numbers(names: list[str]) -> None:
    """Refuse a series such as M1, M10, M2, where the order and the numbers tell two stories."""
    series = [re.fullmatch(r"(\D*)([0-9]{1,9})", name) for name in names]
    numbers = [int(match[2]) for match in series if match]
    if len({match and match[1] for match in series}) == 1 and numbers != sorted(numbers):
        raise InputError(
            f"the machines come as {', '.join(names[:12])}, against their numbers; "
            "give the order in which jobs visit them with --machines"
        )


def _suspicion(
    table: Table, columns: Columns, times: Array, position: int, hints: Hints
) -> str | None:
    index, (jobs, machines) = columns.machines[position], times.shape
    if position not in (0, machines - 1) and not mentions_total(table.label(index)):
        return None
    own, label = times[:, position], table.label(index)
    rest = times.sum(axis=1) - own
    if (
        machines > 2
        and jobs > 1
        and own.any()
        and hints.totals is not False
        and np.allclose(own, rest, rtol=1e-9, atol=0)
    ):
        if hints.totals or mentions_total(label) or (table.header and jobs >= _SURE):
            return "totals"
        raise InputError(
            f"the column {table.title(index)} is the sum of the others; "
            "give --totals if it is a total, or --no-totals if it is a machine"
        )
    if mentions_total(label):
        _ask(table, index, "may be a total")
    if position == 0 and jobs > 2 and not is_number(label):
        if counts_up(table.column(index)) and label and jobs >= _SURE:
            return "ids"
        counting = counts_up(table.column(index), (0, 1)) and jobs > 2 + bool(label)
        shuffled = (
            jobs >= _SURE
            and np.array_equal(np.sort(own) - own.min(), np.arange(jobs))
            and own.min() <= 1
        )
        rising = jobs >= _SURE + 2 and bool((np.diff(own) > 0).all()) and columns.names is None
        if counting or shuffled or (rising and label):
            _ask(table, index, "may number the jobs")
    if min(machines, jobs) > 2 and _towers(own, rest, labelled=bool(label)):
        _ask(table, index, "is far larger than the others, like ids or due dates")
    return None


def _towers(own: Array, rest: Array, labelled: bool) -> bool:
    """Whether a column of varied numbers exceeds all the others together, in every row."""
    if len(set(own)) <= len(own) / 2:
        return False
    if len(own) < _SURE:
        return bool(own.min() > 10 * rest.max())
    return bool((own > (rest if labelled else rest.max())).all())


def _refuse_long_layout(table: Table, hints: Hints) -> None:
    """Two columns that pair each job with each machine mean one row per operation."""
    if hints.layout or not 3 <= len(table.rows[0]) <= 4:
        return
    first: list[Cell] = table.column(0)
    jobs, machines = set(first), set(table.column(1))
    pairs = set(zip(first, table.column(1), strict=True))
    if min(len(jobs), len(machines)) > 1 and len(pairs) == len(first) == len(jobs) * len(machines):
        raise InputError(
            "the first two columns may give a job and a machine for each time; "
            "give --layout long if they do, or --layout wide if each row is a job"
        )


def _ask(table: Table, index: int, doubt: str) -> NoReturn:
    title = table.title(index)
    raise InputError(
        f"the column {title} (at {table.place(0, index)}) {doubt}; "
        f"leave it out with --ignore {title!r}, "
        "or list all the machines' columns with --machines"
    )
