"""The reader's rule: all that stands beside the times is used, or else named as left out."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.problem.shop import FLOWS, SKIPPED
from gpu_dgso.problem.time_axis import UNITS
from gpu_dgso.reading.blocks import Block, Reading, as_name, distinct
from gpu_dgso.reading.cells.amounts import to_amounts
from gpu_dgso.reading.cells.dates import to_dates
from gpu_dgso.reading.cells.numerals import is_number
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.roles import problems
from gpu_dgso.reading.roles.setups import take_setups
from gpu_dgso.reading.vocabulary import Constraint, constraint_of, key_of

_BLANKS = {Constraint.DUE: math.inf, Constraint.RELEASE: 0, Constraint.WEIGHT: 1}
_FLOWS = {key_of(flow): flow for flow in FLOWS}
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_MOST_LINES, _MOST_MACHINES = 3, 30


def with_constraints(reading: Reading) -> Reading:
    """Take what can be used out of `unparsed`, and write the notes."""
    if reading.options.time_axis.start and not reading.options.time_axis.unit:
        raise InputError("--start needs the unit of the times, such as --unit min")
    if (skipped := reading.times == SKIPPED).any():
        reading.times, reading.constraints["visits"] = np.maximum(reading.times, 0), ~skipped
    offered = reading.options.wanted(reading.unparsed)
    for block in offered:
        problems.refuse_other_problems(block, reading.times.shape[1])
    _check_size(reading)
    used = [block for block in offered if _takes(block, reading)]
    used += take_setups(offered, reading)
    reading.unparsed = [block for block in reading.unparsed if block not in used]
    if names := reading.machine_names:
        more = ", ..." * (len(names) > _MOST_MACHINES)
        reading.notes.insert(1, f"route: {', '.join(names[:_MOST_MACHINES])}{more}")
    names = [block.name or block.title for block in reading.unparsed]
    if len(lines := [name for name in names if name[0] in "'\""]) > _MOST_LINES:
        names = [name for name in names if name[0] not in "'\""] + lines[: _MOST_LINES - 1]
        names.append(f"{len(lines) - _MOST_LINES + 1} more lines (`gpu-dgso show` lists them)")
    reading.notes += ["ignored: " + ", ".join(dict.fromkeys(names))] * bool(names)
    return reading


def _check_size(reading: Reading) -> None:
    options, (jobs, machines) = reading.options, reading.times.shape
    for kind, count in (("jobs", jobs), ("machines", machines)):
        # The user may have left some out.
        given = options.size.get(kind, count)
        chosen = options.machines or options.ignore or options.rows
        if given != count and not (chosen and (given > count or options.rows)):
            found = f"{jobs} jobs × {machines} machines"
            raise InputError(f"it states {given} {kind}, but its times are {found}")


def _takes(block: Block, reading: Reading) -> bool:
    constraint, cells, constraints = constraint_of(block.title), block.cells, reading.constraints
    if constraint in _BLANKS and constraint.value not in constraints and set(cells) - {""}:
        try:
            constraints[constraint.value] = _per_job(constraint, block, reading)
        except InputError as error:
            # Only release dates change a makespan, so a fault in the others need stop nobody.
            if constraint == Constraint.RELEASE and any(map(is_number, cells)):
                raise
            block.name = f"{block.title} ({str(error).removeprefix(block.title).strip(' ,')})"
        return constraint.value in constraints
    if kind := problems.counted(block):
        field, count = kind[:-1] + "_names", reading.times.shape[kind == "machines"]
        names = list(map(as_name, cells))
        if len(names) == count and names != ["1"] and not getattr(reading, field):
            setattr(reading, field, distinct(names, "M" * (kind == "machines")))
        return names in ([str(count)], getattr(reading, field))
    return _takes_rule(block, reading) or problems.takes_routes(block, reading)


def _takes_rule(block: Block, reading: Reading) -> bool:
    key, constraints, shape = key_of(block.title), reading.constraints, reading.times.shape
    flags = [_FLAGS.get(str(cell).lower()) for cell in block.cells[: reading.times.size + 1]]
    widths = [len(row.cells) for row in block.rows]
    if key == "visits" and None not in flags and widths == [shape[1]] * shape[0]:
        constraints["visits"] = np.reshape(np.array(flags), shape) & constraints.get("visits", True)
    elif (key in _FLOWS and flags == [True]) or (key == "flow" and key_of(block.text) in _FLOWS):
        flow = _FLOWS.get(key) or _FLOWS[key_of(block.text)]
        if constraints.setdefault("flow", flow) != flow:
            raise InputError(
                f"it states both {' and '.join(sorted((flow, constraints['flow'])))} flow"
            )
    else:
        unit = UNITS.get(block.text.lower())
        return key in problems.UNIT_KEYS and unit is not None and unit == reading.options.plain
    return True


def _per_job(constraint: Constraint, block: Block, reading: Reading) -> Any:
    """A number for each job: in their order, or each after its job's name, under any header."""
    cells, names, options = block.cells, reading.names()[0], reading.options
    pairs = cells[2:] if len(block.rows) > 1 and as_name(cells[0]) not in names else cells
    given = dict(zip(map(as_name, pairs[::2]), pairs[1::2], strict=False))
    paired = not block.axis and 0 < 2 * len(given) == len(pairs) and given.keys() <= set(names)
    if paired and (
        len(cells) != len(names)
        or not is_number(cells[0])
        or len(block.rows[0].cells) == 2 < len(cells)
    ):
        cells = [given.get(name, "") for name in names]
    if len(cells) != len(names):
        raise InputError(f"{block.title} must list a number for each of {len(names)} jobs")
    if constraint == Constraint.WEIGHT:
        options = replace(options, plain=options.time_axis.unit)
    elif (dates := to_dates(constraint, block.title, cells, reading)) is not None:
        return np.array([dates.get(cell, _BLANKS[constraint]) for cell in cells])
    return to_amounts(Table.of_list(block, cells), options, _BLANKS[constraint]).ravel()
