"""Parallel machines: from the user's option, a sheet of machines, or a count for each stage."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import Block, Reading, as_name, distinct
from gpu_dgso.reading.cells.numerals import as_whole, is_time
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.cells.units import unit_of
from gpu_dgso.reading.roles.joins import SHEET, table_of
from gpu_dgso.reading.roles.problems import counts_machines, names_machine_counts
from gpu_dgso.reading.roles.registry import DELAYS, PARALLEL_MACHINES
from gpu_dgso.reading.roles.verdicts import Verdict, subject_of
from gpu_dgso.reading.vocabulary import Heading, heading_of
from gpu_dgso.reading.words import key_of, words_of

_Groups = dict[int, Any]
"""By column: how many identical machines it stands for, or their names."""


def take_machine_sheets(reading: Reading) -> list[Block]:
    """Take sheets that list each stage's machines or count them, before any sheet is joined."""
    used = []
    for sheet in reading.options.wanted(reading.unparsed):
        is_named = sheet.role is PARALLEL_MACHINES or names_machine_counts(sheet.title)
        if (sheet.axis == SHEET or (is_named and sheet.rows[1:])) and _takes_sheet(sheet, reading):
            sheet.axis = ""
            sheet.verdict = Verdict(PARALLEL_MACHINES, "it gives each stage's machines")
            used.append(sheet)
    return used


def take_counts(blocks: list[Block], reading: Reading) -> list[Block]:
    """The same for lists with a count or a stage's label for each column."""
    used, columns = [], reading.times.shape[1]
    for block in (own for own in blocks if len(own.cells) == columns and own.axis != "job"):
        labels = list(map(as_name, block.cells))
        if block.role is PARALLEL_MACHINES or counts_machines(block, columns):
            _add(reading, "parallel", dict(enumerate(as_whole(own) or own for own in block.cells)))
        elif re.fullmatch("stages?", key_of(block.title)) and _has_runs(labels):
            _add(reading, "stages", labels)
        else:
            continue
        block.verdict = Verdict(PARALLEL_MACHINES, "it gives each stage's machines")
        used.append(block)
    return used


def settle_machines(reading: Reading, used: list[Block]) -> None:
    """Add the user's option, and leave the arguments of `Instance` in the constraints."""
    names, constraints = reading.names()[1], reading.constraints
    groups, stages = constraints.pop("parallel", {}), constraints.pop("stages", None)
    labels = stages or distinct(list(map(_without_unit, names)), "M")
    for name, count in _given(reading.options.parallel, names):
        if len(own := columns_named(name, names)) > 1 and count == len(own):
            if own[-1] - own[0] >= count:
                raise InputError(
                    f"--parallel makes one stage of {name!r}, but its columns are apart"
                )
            labels[own[0] : own[-1] + 1] = [name] * count
        elif len(own) == 1:
            groups[own[0]] = count
        else:
            found = (
                f"{len(own)} columns have that name"
                if own
                else f"the machines are {', '.join(names[:30])}"
            )
            raise InputError(f"--parallel gives {count} machines to {name!r}, but {found}")
    for k, name in enumerate(names):
        if name in reading.twins and labels[k] != labels[k - 1]:
            raise reading.twins[name]
    if len(set(labels)) < len(labels):
        constraints["stages"] = labels
    if any(own != 1 for own in groups.values()):
        _check_delays(groups, names, used)
        constraints["parallel"] = [groups.get(k, 1) for k in range(len(names))]
        reading.machine_names = distinct(list(map(_without_unit, names)), "M")


def columns_named(name: str, names: Sequence[str]) -> list[int]:
    """Those with this name, whatever its case and unit; or else those that add a number to it."""
    wanted = subject_of(name)
    for fits in (
        lambda own: own.strip().casefold() == name.strip().casefold(),
        lambda own: wanted and subject_of(own) == wanted,
        lambda own: wanted and subject_of(own)[:-1] == wanted and _is_mark(subject_of(own)[-1]),
    ):
        if found := [k for k, own in enumerate(names) if fits(own)]:
            return found
    return []


def _is_mark(word: str) -> bool:
    return word.isdigit() or len(word) == 1


def _has_runs(labels: list[str]) -> bool:
    """Whether some labels repeat, and only beside one another. Small counts may do so too."""
    runs = [label for n, label in enumerate(labels) if not n or label != labels[n - 1]]
    is_numbered = runs in (list(map(str, range(first, first + len(runs)))) for first in (0, 1))
    return len(set(runs)) == len(runs) < len(labels) and (is_numbered or not is_time(labels[0]))


def _without_unit(name: str) -> str:
    return (re.sub(r"\s*[(\[].*[)\]]", "", name) if unit_of(name) else name) or name


def _given(option: Sequence[tuple[str | None, Any]], names: list[str]) -> list[tuple[str, Any]]:
    counts = [count for name, count in option if name is None]
    if counts and len(counts) != len(names):
        raise InputError(f"--parallel lists {len(counts)} counts for {len(names)} stages")
    named = [(name, count) for name, count in option if name is not None]
    return [*zip(names, counts, strict=False), *named]


def _add(reading: Reading, name: str, value: Any) -> None:
    if reading.constraints.setdefault(name, value) != value:
        raise InputError("the machines of the stages are given twice; leave one out with --ignore")


def _takes_sheet(sheet: Block, reading: Reading) -> bool:
    names, table = reading.names()[1], table_of(sheet)
    if table is None or any(columns_named(own, names) for own in table.header or []):
        return _takes_bare_counts(sheet, reading)
    found = {
        k: [columns_named(as_name(own), names) for own in table.column(k)] for k in table.columns
    }
    is_label = (Heading.MACHINE, Heading.STEP).__contains__
    labels = [k for k in table.columns if is_label(heading_of(table.label(k)))]
    counts = [k for k in table.columns if names_machine_counts(table.label(k), or_bare=True)]
    labels = [k for k in labels if k not in counts or not all(map(is_time, table.column(k)))]
    counts = [k for k in counts if k not in labels and None not in map(as_whole, table.column(k))]
    keys = sorted(labels, key=lambda k: -sum(len(own) == 1 for own in found[k]))
    others = counts or keys[1:]
    if not keys or not others or 2 * sum(map(bool, found[keys[0]])) < len(table.rows):
        return False
    key, other = keys[0], others[0]
    rows = zip(table.column(key), table.column(other), found[key], strict=True)
    if not _takes_rows(
        [(as_name(a), as_name(b), own) for a, b, own in rows], bool(counts), sheet, reading
    ):
        return False
    _set_rest_aside(table, {key, other}, sheet, reading)
    return True


def _takes_bare_counts(sheet: Block, reading: Reading) -> bool:
    """A sheet called Machines may have only a name and a count in each row."""
    names, rows = reading.names()[1], [row.cells for row in sheet.rows]
    is_titled = sheet.role is PARALLEL_MACHINES or names_machine_counts(sheet.title)
    if not is_titled or not all(len(row) == 2 and as_whole(row[1]) for row in rows):
        return False
    found = [(as_name(a), as_name(b), columns_named(as_name(a), names)) for a, b in rows]
    return all(own for *_, own in found) and _takes_rows(found, True, sheet, reading)


def _takes_rows(
    rows: list[tuple[str, str, list[int]]], are_counts: bool, sheet: Block, reading: Reading
) -> bool:
    """Each row has a column's name, then its count, a machine of it or its stage."""
    members, names = defaultdict[int, list[str]](list), reading.names()[1]
    for _, entry, own in (row for row in rows if row[1] and len(row[2]) == 1):
        members[own[0]].append(entry)
    firsts = [own[0] for own in members.values()]
    if are_counts:
        _add(reading, "parallel", {k: sum(map(int, own)) for k, own in members.items()})
    elif any(own[1:] for own in members.values()):
        _add(reading, "parallel", dict(members))
    elif len(set(firsts)) < len(firsts):
        _add(reading, "stages", [members.get(k, [name])[0] for k, name in enumerate(names)])
    else:
        return False
    if lost := [f"{name} {entry}".strip() for name, entry, own in rows if len(own) != 1]:
        reading.warnings.append(
            f"{sheet.name} has rows that name no column of the times, and are left out: "
            + ", ".join(lost[:9])
        )
    return True


def _set_rest_aside(table: Table, used: set[int], sheet: Block, reading: Reading) -> None:
    for k in (k for k in table.columns if k not in used):
        own = table.part(None, [k])
        own.unparsed = reading.unparsed
        name = f"{table.label(k) or f'column {k + 1}'} in {sheet.name}"
        own.set_aside(
            "",
            name,
            verdict=Verdict.unused(
                table.label(k), "the machines of a stage share its column's times"
            ),
        )


def _check_delays(groups: _Groups, names: list[str], used: list[Block]) -> None:
    """A set-up or changeover goes with a column, and so with all machines that it stands for."""
    for block in (own for own in used if own.role in DELAYS):
        words = set(words_of(block.title))
        for k, group in groups.items():
            own = group if isinstance(group, list) else [f"{names[k]} {n}" for n in range(1, 10)]
            stage = set(subject_of(names[k]))
            is_shared = len(own) > 1 and group != 1
            if is_shared and any(
                stage < {*stage, *words_of(name)} <= stage | words for name in own
            ):
                raise InputError(
                    f"{block.title!r} is for one machine of {names[k]}, whose machines share a "
                    "column; give each machine a column of its own"
                )
