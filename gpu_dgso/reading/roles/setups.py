"""Matching set-ups and changeovers with the jobs, families and machines."""

import re
from dataclasses import replace

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import Block, Reading, Row, as_name, has_number, quoted
from gpu_dgso.reading.cells.amounts import to_amounts
from gpu_dgso.reading.cells.numerals import is_time
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.roles.matrices import Matrix, is_heading_of, read_matrices
from gpu_dgso.reading.roles.processes import is_process
from gpu_dgso.reading.roles.registry import CHANGEOVERS, DELAYS, FAMILY, LAG, MONEY, SETUP
from gpu_dgso.reading.roles.verdicts import (
    GIVEN,
    Verdict,
    constraint_of,
    flag,
    question,
    subject_of,
    verdict_of,
)
from gpu_dgso.reading.words import words_of
from gpu_dgso.support.arrays import Array
from gpu_dgso.support.limits import check_families


def take_setups(blocks: list[Block], reading: Reading) -> list[Block]:
    """Add them to the constraints, and return the blocks that were used."""
    own = [block for block in blocks if block.role in DELAYS and any(map(is_time, block.cells))]
    jobs, machines = reading.names()
    changes: list[Matrix] = []
    for block in list(own):
        if foreign := _foreign_unit(block):
            block.verdict, own = foreign, [other for other in own if other is not block]
            continue
        if len(block.rows) == 1:
            own = own if _takes_list(block, reading) else [p for p in own if p is not block]
            continue
        texts = [row for row in block.rows if is_heading_of(row, block) and has_number(row.text)]
        reading.unparsed += [replace(block, rows=[row], name=quoted(row.text)) for row in texts]
        found = read_matrices(block, reading.options)
        if (
            not verdict_of(block.title)
            and not block.own_verdict.title
            and all({*m.down} <= {*machines} for m in found)
        ):
            block.verdict = Verdict.of_kind(LAG)._replace(
                reason="it goes from machine to machine, and there is no such rule"
            )
            own = [other for other in own if other is not block]
            continue
        for matrix in (
            replace(each, title=block.own_verdict.title or each.title) for each in found
        ):
            is_setups = _holds_setups(matrix, machines, len(jobs), len(found))
            block.verdict = block.own_verdict._replace(role=SETUP if is_setups else CHANGEOVERS)
            if is_setups:
                _add(reading, _arranged(matrix, jobs, machines, reading, optional=True))
            else:
                count, extra = divmod(len(matrix.values), matrix.values.shape[1])
                pieces = np.split(matrix.values, 1 if extra or matrix.down else count)
                changes += [replace(matrix, values=values) for values in pieces]
    return own + (_take_changeovers(changes, blocks, reading) if changes else [])


def _foreign_unit(block: Block) -> Verdict | None:
    """A heading or a corner such as "EUR" says that a table of changeovers holds no times."""
    if len(block.rows) == 1 or block.own_verdict.certainty == GIVEN:
        return None
    rows = [row for row in block.rows[:3] if not any(map(is_time, row.cells))]
    words = (
        next(str(cell) for cell in row.cells if cell != "") for row in rows if row.text.strip()
    )
    is_money = any((own := verdict_of(word)) and own.kind is MONEY for word in words)
    return Verdict.of_kind(MONEY)._replace(matters=True) if is_money else None


def _add(reading: Reading, setups: Array) -> None:
    if np.any(setups * reading.constraints.get("setups", 0)):
        raise InputError("the set-ups are given twice; leave one out with --ignore")
    if setups.any():
        reading.constraints["setups"] = setups + reading.constraints.get("setups", 0)


def _takes_list(block: Block, reading: Reading) -> bool:
    """A column such as "Saw setup", or a set-up for each machine or each operation."""
    (jobs, machines), count = reading.names(), len(block.cells)
    subject = subject_of(block.own_verdict.title or block.title)
    is_given = block.own_verdict.certainty == GIVEN
    block.verdict = block.own_verdict._replace(role=SETUP)
    values = to_amounts(Table.of_list(block, block.cells), reading.options, 0).T
    subjects = [subject_of(name) for name in machines]
    fits = [len(machines) == 1 or (bool(subject) and subject in (its, its[1:])) for its in subjects]
    if block.axis == "operation":
        _add(reading, values.reshape(reading.times.shape))
    elif block.axis == "machine" or (not subject and len(jobs) != count == len(machines)):
        _add(reading, np.broadcast_to(values, reading.times.shape))
    elif sum(fits) == 1 and count == len(jobs):
        _add(reading, values.T * fits)
    elif is_given and not subject and count == len(jobs):
        _add(reading, values.T * np.ones(len(machines), int))
    elif reading.options.machines or not values.any():
        return False
    elif count != len(jobs):
        raise InputError(f"{block.title!r} must be a table of numbers, or one for each machine")
    else:
        doubt = f"{block.title!r} is a set-up that names no machine, or is for every machine"
        raise question(doubt, block.title, f"{machines[0]} setup", SETUP)
    return True


def _take_changeovers(changes: list[Matrix], blocks: list[Block], reading: Reading) -> list[Block]:
    jobs, machines = reading.names()
    column, families = _families(changes[0], blocks, jobs)
    labels = list(dict.fromkeys(families))
    check_families(len(labels), len(jobs), len(machines))
    changes = [_with_labels(matrix, labels) for matrix in changes]
    tables = np.stack([_arranged(matrix, labels, labels, reading) for matrix in changes])
    found = tables = _without_gaps(tables, labels, changes[0].title, reading)
    owners = [k for matrix in changes if (k := _machine_of(matrix, machines)) is not None]
    if len(set(owners)) == len(changes):
        found = np.zeros((len(machines), *tables.shape[1:]), tables.dtype)
        found[owners], where = tables, ", ".join(machines[k] for k in owners[:9])
    elif len(tables) in (1, len(machines)):
        found, where = tables if len(tables) > 1 else tables[0], "every machine"
        if len(tables) == 1 < len(machines):
            _check_title(changes[0], machines, column)
    else:
        count = f"there are {len(tables)} tables of changeovers for {len(machines)} machines"
        raise InputError(f"{count}; put a machine's name above each")
    by = f" by {column.title}" if column else ""
    reading.notes.append(f"changeovers{by} on {where}, {changes[0].note}")
    reading.constraints |= {"changeovers": found} | ({"families": families} if column else {})
    if column and column.role is not FAMILY:
        column.verdict = Verdict(FAMILY, "the changeovers name its entries")
    return [column] if column else []


def _with_labels(matrix: Matrix, labels: list[str]) -> Matrix:
    """A list of pairs need not name a family that has no changeovers, if it names most."""
    missing = [label for label in labels if label not in matrix.down]
    if matrix.note != "as listed" or 2 * len(missing) >= len(labels):
        return matrix
    values = np.pad(matrix.values, (0, len(missing)), constant_values=np.nan)
    np.fill_diagonal(values, np.nan_to_num(values.diagonal()))
    return replace(
        matrix, values=values, down=matrix.down + missing, across=matrix.across + missing
    )


def _without_gaps(tables: Array, labels: list[str], title: str, reading: Reading) -> Array:
    """The pairs that a list lacks take no time, unless it may mean each pair both ways."""
    if tables.dtype.kind != "f" or not (gaps := np.isnan(tables)).any():
        return tables
    _, source, target = (labels[index % len(labels)] for index in np.argwhere(gaps)[0])
    lack = f"{title!r} has no row from {quoted(source)} to {quoted(target)}"
    if ((gaps != gaps.swapaxes(1, 2)) | np.eye(len(labels), dtype=bool)).all():
        raise InputError(
            f"{lack}, so its times may be meant for both directions; "
            "list both directions, with 0 where there is no changeover"
        )
    reading.warnings.append(f"{lack}, and all {gaps.sum()} such changeovers are taken as 0")
    return np.nan_to_num(tables)


def _check_title(matrix: Matrix, machines: list[str], column: Block | None) -> None:
    """One table is for every machine, unless it names a process that is not spelled like any."""
    own = {*words_of(column.title)} if column else set()
    words = [word for word in words_of(f"{matrix.title} {matrix.heading}") if word not in own]
    stems = {word[:4]: name for name in machines for word in subject_of(name) if len(word) > 3}
    for word in words:
        is_cleaning = re.match("clean|wash|rins|prep|machin", word)
        if (word[:4] in stems or is_process(word)) and not is_cleaning and not constraint_of(word):
            title = matrix.title
            doubt = f"it is not clear which machine {title!r} is for, as none is called {word!r}"
            raise question(
                doubt, title, f"{stems.get(word[:4], machines[0])} changeovers", CHANGEOVERS
            )


def _holds_setups(matrix: Matrix, machines: list[str], jobs: int, count: int) -> bool:
    """Whether a matrix has a column per machine, rather than per job or family."""
    if matrix.across:
        return matrix.note == Matrix.note and set(matrix.across) <= set(machines)
    if matrix.values.shape != (jobs, len(machines)) or "changeover" in matrix.title.lower():
        return False
    if jobs != len(machines) or matrix.title == "setups":
        return jobs != len(machines) or count == 1
    if count == 1 and matrix.values.diagonal().any():
        doubt = "may be by job and machine, or from job to job; name it setups or changeovers"
        raise InputError(
            f"{matrix.title!r} {doubt}, or give "
            f"{flag(matrix.title, SETUP)} or {flag(matrix.title, CHANGEOVERS)}"
        )
    return False


def _families(
    matrix: Matrix, blocks: list[Block], jobs: list[str]
) -> tuple[Block | None, list[str]]:
    """The column whose entries the matrix names or, if it has no names, counts."""
    columns = [(p, list(map(as_name, p.cells))) for p in blocks if len(p.cells) == len(jobs)]
    named = [option for option in columns if option[0].role is FAMILY]
    named = [option for option in named if option[0].own_verdict.certainty == GIVEN] or named
    options = [*named, (None, jobs), *(columns if matrix.down else [])]
    for block, labels in options:
        own = set(labels)
        if own <= set(matrix.down) if matrix.down else len(own) == len(matrix.values):
            return block, labels
    # Whatever comes closest gives the most useful error.
    return max(options, key=lambda option: len(set(option[1]) & set(matrix.down)))


def _arranged(
    matrix: Matrix, down: list[str], across: list[str], reading: Reading, optional: bool = False
) -> Array:
    """The values in the order of these labels. If they are `optional`, a missing column is zero."""
    if not matrix.down:
        if matrix.values.shape != (len(down), len(across)):
            size = " × ".join(map(str, matrix.values.shape))
            raise InputError(
                f"{matrix.title!r} holds {size} numbers, not {len(down)} × {len(across)}"
            )
        return matrix.values
    for kind, wanted, given, lines in (
        ("row", down, matrix.down, matrix.values),
        ("column", across, matrix.across, matrix.values.T),
    ):
        for label in wanted:
            if given.count(label) not in (1, int(not optional or kind == "row")):
                found = f"one {kind} for {quoted(label)}, and has {given.count(label)}"
                raise InputError(f"{matrix.title!r} needs {found}")
        for label in sorted(set(given) - set(wanted)):
            row = Row(0, lines[np.equal(given, label)].ravel().tolist())
            reading.unparsed.append(Block([row], name=f"{label} in {matrix.title}"))
    padded = np.pad(matrix.values, [(0, 0), (0, 1)])
    columns = [matrix.across.index(label) if label in matrix.across else -1 for label in across]
    return padded[np.ix_([matrix.down.index(label) for label in down], columns)]


def _machine_of(matrix: Matrix, machines: list[str]) -> int | None:
    """The machine that a matrix's heading, corner or title names most fully."""
    words = set(words_of(f"{matrix.title} {matrix.heading}")) | set(words_of(matrix.heading))
    named = [k for k, name in enumerate(machines) if set() < set(subject_of(name)) <= words]
    return max(named, key=lambda k: len(subject_of(machines[k])), default=None)
