"""Which columns of a wide table are machines."""

import re
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import Cell, ReadOptions, quoted
from gpu_dgso.reading.cells.numerals import counts_up, is_number, is_time
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.cells.units import FOREIGN, UNSURE, is_measure, is_skip
from gpu_dgso.reading.roles.problems import JOB_SHOP, is_route
from gpu_dgso.reading.vocabulary import Role, is_doubtful, mentions_total, role_of
from gpu_dgso.support.arrays import Array

_NO_TIMES = (Role.JOB, Role.MACHINE, Role.STEP, Role.OTHER, Role.TOTAL, Role.STATISTIC)
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[./-]\d\d?[./-]\d{2,4}.*")
# From this many rows on, a pattern in a column is no coincidence.
_SURE = 6


@dataclass
class Columns:
    """Column indices by use. The others have a title, and a name for notes."""

    machines: list[int]
    names: int | None
    others: dict[int, tuple[str, str]]


def sort_columns(table: Table, options: ReadOptions, ignore: list[str]) -> Columns:
    """Judge each column by its header and the kind of its cells, unless the user named it."""
    unwanted = table.unwanted(ignore)
    machines = [table.find(n, "--machines") for n in options.machines]
    if len(set(machines)) < len(machines):
        raise InputError("--machines names a column twice")
    machines = machines or [index for index in table.columns if _holds_times(table, index)]
    if not (machines := [index for index in machines if index not in unwanted]):
        raise InputError("no column holds times; name the columns that do with --machines")
    others = [index for index in table.columns if index not in machines]
    for index in [] if options.machines else others:
        inside = machines[0] < index < machines[-1] and index not in unwanted
        if inside and is_doubtful(table.label(index)) and all(map(is_time, table.column(index))):
            _ask(table, index, "lies between two machines, and may be one")
    ranks = {index: rank for index in others if (rank := _naming_rank(table, index))}
    names = max(ranks, key=ranks.__getitem__, default=None)
    if names is not None and not options.machines:
        _refuse_times_in_names(table, names)
    # A column that the user named by its number must not come back under its title.
    numbered = table.unwanted([name for name in ignore if name.isdigit()])
    own = {k: table.label(k) for k in others}
    labels = {k: (own[k] * (k not in numbered), own[k] or f"column {k + 1}") for k in others}
    return Columns(machines, names, {k: label for k, label in labels.items() if k != names})


def _holds_times(table: Table, index: int) -> bool:
    role, unit = role_of(table.label(index)), table.unit(index)
    # Several columns in "m" are machines in minutes, and one alone is a length.
    metres = unit == UNSURE and [table.unit(k) for k in table.columns].count(UNSURE) < 2
    if unit == FOREIGN or metres or role in _NO_TIMES:
        return False
    if role == Role.ONE_MACHINE or (index and is_number(table.rows[0][index])):
        return True
    cells = [cell for cell in table.column(index) if cell != "" and not is_skip(cell)]
    numbers = sum(map(is_time, cells))
    if not cells and index and "" not in table.column(index):
        return True
    if index == 0:
        unnamed_corner = table.header is not None and not table.label(0) and any(table.header)
        return 2 * numbers > len(cells) and not unnamed_corner
    # Cells such as "5-6" or "~30" are meant as times, and must be refused rather than left out.
    meant = (text for text in map(str, cells) if re.match(r"=|\W?\d", text))
    return numbers > 0 or any(not _DATE.fullmatch(text) and not is_measure(text) for text in meant)


def _refuse_times_in_names(table: Table, index: int) -> None:
    """With the wrong separator, each name ends in a number: "|7", "row1=7" or "Desk 7"."""
    pattern = r"(.*?)([\s=,;|:(\[{]+)[\d.]+"
    found = [re.fullmatch(pattern, str(cell)) for cell in table.column(index)]
    label, split = table.label(index), [match for match in found if match]
    plain = table.header and (role_of(label) == Role.JOB or not re.search(r"[\s=,;|:]", label))
    series = len({match[1] for match in split}) == 1 and all(m[1] and m[2] == " " for m in split)
    if len(split) == len(found) and not plain and not series:
        name = quoted(table.rows[0][index])
        doubt = f"{table.place(0, index)}: the name {name} may end in a time"
        raise InputError(f"{doubt}; separate all cells alike, or head the names with 'Job'")


def _naming_rank(table: Table, index: int) -> int:
    """How well a column serves as job names; 0 for not at all."""
    role, cells = role_of(table.label(index)), table.column(index)
    distinct, text = len(set(cells)) == len(cells), not all(map(is_number, cells))
    if role == Role.JOB:
        return 2 + 2 * distinct + text
    possible = index == 0 and role not in (Role.OTHER, Role.TOTAL)
    return (1 + 3 * (distinct and text)) * possible


def without_suspects(table: Table, columns: Columns, times: Array, options: ReadOptions) -> Array:
    """Set aside or refuse a column whose numbers look like ids, totals or due dates."""
    if options.machines:
        return times
    _refuse_long_layout(table, options)
    routes = {tuple(row[::2]) for row in times.tolist()}
    paired = len(times) > 2 < times.shape[1] and times.shape[1] % 2 == 0
    if paired and all(is_route([*route]) for route in routes):
        same = "; list the columns of the times with --machines"
        raise InputError(
            "each row pairs machines with times" + (same if len(routes) == 1 else f": {JOB_SHOP}")
        )
    for position in reversed(range(times.shape[1])):
        index = columns.machines[position]
        suspect = times.shape[1] > 1 and role_of(table.label(index)) != Role.ONE_MACHINE
        if kind := suspect and _suspicion(table, columns, times, position, options):
            columns.machines.remove(index)
            times = np.delete(times, position, axis=1)
            if kind == "ids" and columns.names is None:
                columns.names = index
            else:
                label = table.label(index) or f"column {index + 1}"
                columns.others[index] = "", f"{label} ({kind})"
    labels = [table.label(index) for index in columns.machines]
    numbered = [role_of(label) == Role.ONE_MACHINE for label in labels]
    if table.header and not all(labels):
        _ask(table, columns.machines[labels.index("")], "has numbers but no header")
    if sum(numbered) >= max(2, len(labels) / 2) and not all(numbered):
        _ask(table, columns.machines[numbered.index(False)], "is not named like the other machines")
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
    table: Table, columns: Columns, times: Array, position: int, options: ReadOptions
) -> str | None:
    index, (jobs, machines) = columns.machines[position], times.shape
    if position not in (0, machines - 1) and not mentions_total(table.label(index)):
        return None
    own, label = times[:, position].clip(0), table.label(index)
    rest = times.clip(0).sum(axis=1) - own
    sums = machines > 2 and jobs > 1 and own.any() and np.allclose(own, rest, rtol=1e-9, atol=0)
    if sums and options.totals is not False:
        if options.totals or mentions_total(label) or (table.header and jobs >= _SURE):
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
        shuffled = jobs >= _SURE and is_route(own.tolist())
        rising = jobs >= _SURE + 2 and bool((np.diff(own) > 0).all()) and columns.names is None
        if counting or shuffled or (rising and label):
            _ask(table, index, "may number the jobs")
    timed = table.unit(index) or not is_number(table.rows[0][index])
    if min(machines, jobs) > 2 and not timed and _towers(own, rest, labelled=bool(label)):
        _ask(table, index, "is far larger than the others, like ids or due dates")
    return None


def _towers(own: Array, rest: Array, labelled: bool) -> bool:
    """Whether a column of varied numbers exceeds all the others together, in every row."""
    if len(set(own)) <= len(own) / 2:
        return False
    if len(own) < _SURE:
        return bool(own.min() > 10 * rest.max())
    return bool((own > (rest if labelled else rest.max())).all())


def _refuse_long_layout(table: Table, options: ReadOptions) -> None:
    """Two columns that pair each job with each machine mean one row per operation."""
    if options.layout or not 3 <= len(table.rows[0]) <= 4:
        return
    first: list[Cell] = table.column(0)
    jobs, machines = set(first), set(table.column(1))
    pairs = set(zip(first, table.column(1), strict=True))
    if min(len(jobs), len(machines)) > 1 and len(pairs) == len(first) == len(jobs) * len(machines):
        raise InputError(
            "the first two columns may give a job and a machine for each time; "
            "give --layout long if they do (with --rows machines if the machine comes first), "
            "or --layout wide if each row is a job"
        )


def _ask(table: Table, index: int, doubt: str) -> NoReturn:
    title = table.title(index)
    raise InputError(
        f"the column {title} (at {table.place(0, index)}) {doubt}; "
        f"leave it out with --ignore {title!r}, "
        "or list all the machines' columns with --machines"
    )
