"""Tables of changeovers or set-ups that stand beside the times."""

import re
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.reading.numerals import is_number, to_times
from gpu_dgso.reading.parts import Cell, Hints, Matrix, Reading, Row, Sheet, as_name, quoted
from gpu_dgso.reading.vocabulary import Fact, fact_of, subject_of, words_of
from gpu_dgso.support.arrays import Array
from gpu_dgso.support.limits import check_families


def read_matrices(title: str, sheet: Sheet, hints: Hints) -> list[Matrix]:
    """Square blocks of numbers, or labelled tables. A line of text may head each."""
    found, heading = list[Matrix](), ""
    for is_heading, group in groupby(sheet.rows, _is_heading):
        rows = list(group)
        if is_heading:
            heading = " ".join(str(cell) for cell in rows[-1].cells)
        else:
            found += _blocks(title, heading, rows, sheet, hints)
    return found


def announces_matrices(row: Row) -> bool:
    """Whether a line is a heading such as "Changeovers", and no sentence or row of a table."""
    words = " ".join(map(str, row.cells))
    return (
        fact_of(words) == Fact.SETUP
        and len(words.split()) < 4
        and not any(map(is_number, row.cells))
    )


def has_same_labels(rows: Iterable[Row]) -> bool:
    """Whether some rows begin a table with the same names across as down."""
    header, *body = [[c for c in row.cells if c != ""] for row in rows if not _is_heading(row)] or [
        []
    ]
    down = {row[0] for row in body}
    return len(down) > 1 and down <= set(header) and not any(map(is_number, down))


def _is_heading(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell != ""]
    return row.comment or (len(cells) == 1 and not is_number(cells[0]))


def _blocks(title: str, heading: str, rows: list[Row], sheet: Sheet, hints: Hints) -> list[Matrix]:
    indent = min(next(k for k, cell in enumerate(row.cells) if cell != "") for row in rows)
    width = max(len(row.cells) for row in rows) - indent
    table = [(row.cells[indent:] + [""] * width)[:width] for row in rows]
    labelled = len(table) > 1 and not all(
        is_number(c) or _is_gap(c) for c in table[0] + table[1][:1]
    )
    labelled |= (
        table[0][0] == ""
        and len(table) == width
        and is_number(table[-1][-1])
        and table[0][1:] == [row[0] for row in table[1:]]
    )
    if labelled and table[0][-1] == "":  # No corner, as between blanks.
        table[0] = ["", *table[0][:-1]]
    body = [row[labelled:] for row in table[labelled:]]
    down = [as_name(row[0]) for row in table[1:]] if labelled else []
    across = [as_name(cell) for cell in table[0][1:]] if labelled else []
    for index, row in enumerate(body):
        # Nothing is changed from a family to itself, so people leave that out.
        own = across.index(down[index]) if labelled and down[index] in across else index % len(row)
        row[own] = 0 if _is_gap(row[own]) else row[own]

    def place(row: int, column: int) -> str:
        return sheet.place(rows[row + labelled].number, column + labelled + indent)

    values = to_times(body, place, hints.decimal, sheet.separator)
    if labelled:
        return [Matrix(title, f"{heading} {table[0][0]}", values, down, across)]
    count = 1 if len(values) % width else len(values) // width
    return [Matrix(title, heading, block) for block in np.split(values, count)]


def _is_gap(cell: Cell) -> bool:
    return bool(re.fullmatch("[-–—xX]?", str(cell)))


def place_matrices(
    matrices: list[Matrix], reading: Reading, notes: list[str]
) -> tuple[dict[str, Any], str | None]:
    """`Instance`'s arguments for the matrices, and any column that gives the families."""
    jobs, machines = reading.times.shape
    job_names = reading.job_names or [str(job + 1) for job in range(jobs)]
    machine_names = reading.machine_names or [f"M{k + 1}" for k in range(machines)]
    facts: dict[str, Any] = {}
    setups = [m for m in matrices if _holds_setups(m, machine_names, jobs, len(matrices))]
    if setups:
        facts["setups"] = _arranged(setups[0], job_names, machine_names, optional=True)
    if not (changes := [matrix for matrix in matrices if matrix not in setups[:1]]):
        return facts, None
    column, families = _families(changes[0], reading.spare, job_names)
    labels = list(dict.fromkeys(families))
    check_families(len(labels), jobs, machines)
    tables = np.stack([_arranged(matrix, labels, labels) for matrix in changes])
    owners = [_machine_of(matrix, machine_names) for matrix in changes]
    if None not in owners and len(set(owners)) == len(owners):
        facts["changeovers"] = np.zeros((machines, *tables.shape[1:]), tables.dtype)
        facts["changeovers"][owners] = tables
        where = ", ".join(machine_names[k] for k in owners[:9] if k is not None)
    elif len(tables) in (1, machines):
        facts["changeovers"], where = tables if len(tables) > 1 else tables[0], "every machine"
    else:
        raise InputError(
            f"there are {len(tables)} tables of changeovers for {machines} machines; "
            "put a machine's name above each, or leave them out with --ignore changeovers"
        )
    notes.append(f"changeovers{f' by {column}' * bool(column)} on {where}, from row to column")
    return facts | ({"families": families} if column else {}), column


def _holds_setups(matrix: Matrix, machines: list[str], jobs: int, count: int) -> bool:
    """Whether a matrix has a column per machine, rather than per job or family."""
    if matrix.across:
        return set(matrix.across) <= set(machines)
    if matrix.values.shape != (jobs, len(machines)) or "changeover" in matrix.title.lower():
        return False
    if jobs != len(machines) or matrix.title == "setups":
        return jobs != len(machines) or count == 1
    if count == 1 and matrix.values.diagonal().any():
        raise InputError(
            f"{matrix.title!r} may be by job and machine, or from job to job; "
            "name it setups or changeovers"
        )
    return False


def _families(
    matrix: Matrix, spare: dict[str, list[Cell]], job_names: list[str]
) -> tuple[str | None, list[str]]:
    """The column whose entries the matrix names or, if it has no names, counts."""
    columns = {title: list(map(as_name, cells)) for title, cells in spare.items()}
    ranked = sorted(columns, key=lambda title: fact_of(title) != Fact.FAMILY)
    options = [
        (title, columns[title]) for title in ranked if matrix.down or fact_of(title) == Fact.FAMILY
    ]
    options.insert(sum(fact_of(title) == Fact.FAMILY for title in ranked), (None, job_names))  # type: ignore[arg-type]
    for title, labels in options:
        if (
            set(labels) <= set(matrix.down)
            if matrix.down
            else len(set(labels)) == len(matrix.values)
        ):
            return title, labels
    # Whatever comes closest gives the most useful error.
    return max(options, key=lambda option: len(set(option[1]) & set(matrix.down)))


def _arranged(matrix: Matrix, down: list[str], across: list[str], optional: bool = False) -> Array:
    """The values in the order of these labels. If they are `optional`, a missing column is zero."""
    if not matrix.down:
        if matrix.values.shape != (len(down), len(across)):
            size = " × ".join(map(str, matrix.values.shape))
            raise InputError(
                f"{matrix.title!r} holds {size} numbers, not {len(down)} × {len(across)}"
            )
        return matrix.values
    for kind, wanted, given in (("row", down, matrix.down), ("column", across, matrix.across)):
        for label in wanted:
            if given.count(label) != 1 and not (
                optional and kind == "column" and label not in given
            ):
                raise InputError(
                    f"{matrix.title!r} needs one {kind} for {quoted(label)}, "
                    f"and has {given.count(label)}"
                )
    padded = np.pad(matrix.values, [(0, 0), (0, 1)])
    columns = [matrix.across.index(label) if label in matrix.across else -1 for label in across]
    return padded[np.ix_([matrix.down.index(label) for label in down], columns)]


def _machine_of(matrix: Matrix, machines: list[str]) -> int | None:
    """The machine that a matrix's heading, corner or title names most fully."""
    words = set(words_of(f"{matrix.heading} {matrix.title}"))
    named = [k for k, name in enumerate(machines) if set() < set(subject_of(name)) <= words]
    return max(named, key=lambda k: len(subject_of(machines[k])), default=None)
