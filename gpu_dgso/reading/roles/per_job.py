"""Roles with a number for each job, such as due dates."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import Block, Cell, Reading, Row, as_name
from gpu_dgso.reading.cells.amounts import to_amounts
from gpu_dgso.reading.cells.dates import (
    is_clock,
    is_date,
    is_serial,
    to_dates,
    with_clocks,
    without_serials,
)
from gpu_dgso.reading.cells.numerals import as_whole, is_number
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.cells.units import unit_of
from gpu_dgso.reading.roles.registry import DATES, DUE, FACTS, OTHER, RELEASE, WEIGHT, Role
from gpu_dgso.reading.roles.verdicts import GIVEN, Verdict, flag
from gpu_dgso.reading.words import key_of


def take_facts(blocks: list[Block], reading: Reading) -> list[Block]:
    """Add them to the constraints, and return the blocks that were used."""
    used = []
    for role in (role for role in FACTS if role.blank is not None):
        own = [block for block in blocks if block.role is role and set(block.cells) - {""}]
        own.sort(key=lambda block: (block.own_verdict.certainty != GIVEN, _holds_clocks(block)))
        while own:
            block, *own = own
            has_days = any(is_date(cell) or is_serial(cell) for cell in block.cells[:20])
            hours = [other for other in own if has_days and _holds_clocks(other)][:1]
            if reason := _take(role, block, hours, reading):
                block.verdict = Verdict(OTHER, reason)
                for other in hours:
                    other.verdict = Verdict.harmless(f"it goes with {block.title}")
                reading.lacks.setdefault(role.argument, f"{block.title} was left out: {reason}")
                own = [other for other in own if other not in hours]
                continue
            used += [block, *hours]
            for other in (other for other in own if other not in hours):
                other.verdict = Verdict(OTHER, f"{block.title} has its role", guess=role)
            break
    return used


def split_reldue(block: Block) -> list[Block]:
    """That section has a release date, due date, deadline and weight for each job, or -1."""
    if key_of(block.title) != "reldue" or {len(row.cells) for row in block.rows} != {4}:
        return [block]
    parts, names = [], ("release dates", "due dates", "deadlines", "weights")
    for k, (name, role) in enumerate(zip(names, (RELEASE, DUE, OTHER, WEIGHT), strict=True)):
        cells = ["" if str(row.cells[k]) == "-1" else row.cells[k] for row in block.rows]
        reason = "there is no such rule" if role is OTHER else "the section Reldue has it there"
        if set(cells) != {""}:
            own = Block([Row(0, cells)], title=name, name=f"the {name} in Reldue", axis="job")
            parts.append(replace(own, separator=block.separator, verdict=Verdict(role, reason)))
    return parts


def cells_by_job(block: Block, reading: Reading) -> list[Cell]:
    """A cell for each job: in their order, or each after its job's name, under any header."""
    cells, names = block.cells, reading.names()[0]
    if len(block.keys) == len(cells) == len(names) and set(block.keys) == set(names):
        return list(map(dict(zip(block.keys, cells, strict=True)).__getitem__, names))
    pairs = cells[2:] if len(block.rows) > 1 and as_name(cells[0]) not in names else cells
    given = dict(zip(map(as_name, pairs[::2]), pairs[1::2], strict=False))
    paired = not block.axis and 0 < 2 * len(given) == len(pairs) and given.keys() <= set(names)
    is_narrow = len(block.rows[0].cells) == 2 < len(cells)
    if paired and (len(cells) != len(names) or not is_number(cells[0]) or is_narrow):
        return [given.get(name, "") for name in names]
    if len(cells) != len(names) or block.axis in ("machine", "operation"):
        raise InputError(f"{block.title} must list a number for each of {len(names)} jobs")
    return cells


def _holds_clocks(block: Block) -> bool:
    return all(is_clock(cell) for cell in block.cells if cell != "")


def _take(role: Role, block: Block, hours: list[Block], reading: Reading) -> str | None:
    """Returns why the block cannot be used, if it cannot."""
    if block.axis in ("machine", "operation"):
        return f"it has a value for each {block.axis}, and only a job can have that role"
    try:
        cells = cells_by_job(block, reading)
        cells = without_serials(block.title, cells, reading) if DATES in role.cells else cells
        cells = with_clocks(cells, cells_by_job(hours[0], reading)) if hours else cells
        values = reading.constraints[role.argument] = _values(role, block, cells, reading)
    except InputError as error:
        # Only release dates change a makespan, so a fault in the others need stop nobody.
        if role is RELEASE and any(map(is_number, block.cells)):
            raise InputError(f"{error}; {flag(block.title, OTHER)} leaves it out") from None
        reason = str(error).removeprefix(block.title).strip(" ,")
        block.name = f"{block.name or block.title} ({reason})"
        return reason
    is_plain = all(is_number(cell) for cell in cells if cell != "")
    is_given = block.own_verdict.certainty == GIVEN
    if is_plain and not is_given and (doubt := role.doubt(values, reading.times)):
        advice = f"give {flag(block.title, role)} if it is right"
        reading.warnings.append(
            f"{block.title} is read in the unit of the times, but {doubt}; {advice}"
        )
    return None


def _values(role: Role, block: Block, cells: list[Cell], reading: Reading) -> Any:
    options, title = reading.options, block.title
    if DATES in role.cells:
        if (dates := to_dates(role is DUE, title, cells, reading)) is not None:
            return np.array([dates.get(cell, role.blank) for cell in cells])
        counts_days = re.search(r"(?i)\bday\b", title.replace("_", " ")) and not unit_of(title)
        is_whole = all(as_whole(cell) is not None for cell in cells if cell != "")
        is_given = block.own_verdict.certainty == GIVEN
        if counts_days and is_whole and not is_given and options.time_axis.unit not in (None, "d"):
            raise InputError(
                f"{title} counts days while the times are in {options.time_axis.unit}; write "
                "dates, or put '(d)' in its header if 2 means 48 hours from the start"
            )
    if not role.is_time:
        options = replace(options, plain=options.time_axis.unit)
    return to_amounts(Table.of_list(block, cells), options, role.blank).ravel()
