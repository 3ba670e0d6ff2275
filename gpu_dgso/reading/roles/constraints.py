"""The reader's rule: all that stands beside the times is used, or else named as left out."""

from copy import copy

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.problem.shop import FLOWS, SKIPPED
from gpu_dgso.problem.time_axis import UNITS
from gpu_dgso.reading.blocks import Block, Reading, as_name, distinct
from gpu_dgso.reading.cells.units import without_per
from gpu_dgso.reading.roles import problems
from gpu_dgso.reading.roles.accounts import account_for
from gpu_dgso.reading.roles.calendars import Calendars
from gpu_dgso.reading.roles.joins import SHEET, join_sheets
from gpu_dgso.reading.roles.parallel import settle_machines, take_counts, take_machine_sheets
from gpu_dgso.reading.roles.per_job import split_reldue, take_facts
from gpu_dgso.reading.roles.quantities import take_quantities
from gpu_dgso.reading.roles.registry import DELAYS, NAME, OTHER, QUANTITY
from gpu_dgso.reading.roles.setups import take_setups
from gpu_dgso.reading.roles.verdicts import OPEN, Verdict, question, symbol_of
from gpu_dgso.reading.words import key_of

_FLOWS = {key_of(flow): flow for flow in FLOWS}
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def with_constraints(reading: Reading) -> Reading:
    """Take what can be used out of `unparsed`, and account for every part."""
    if reading.options.time_axis.start and not reading.options.time_axis.unit:
        raise InputError("--start needs the unit of the times, such as --unit min")
    _check_size(reading)
    # The same entry of a file may be read again.
    reading.unparsed = [part for block in reading.unparsed for part in split_reldue(copy(block))]
    calendars = Calendars(reading)
    used = calendars.take_sheets() + take_machine_sheets(reading)
    join_sheets(reading)
    if (skipped := reading.times == SKIPPED).any():
        reading.times, reading.constraints["visits"] = np.maximum(reading.times, 0), ~skipped
    for block in (block for block in reading.unparsed if block not in used):
        _settle(block, reading)
    _check_roles(reading)
    offered = reading.options.wanted(reading.unparsed)
    parts = [block for block in offered if block.axis != SHEET or not block.verdict]
    parts = [block for block in parts if block not in used]
    used += take_counts(parts, reading)
    parts = [block for block in parts if block not in used]
    is_per_piece = reading.options.per or any(reading.pers)
    for block in parts:
        if not (is_per_piece and block.role is QUANTITY and block.axis != "machine"):
            problems.refuse_other_problems(block, reading)
    used += [block for block in parts if _takes(block, reading)]
    parts = [block for block in parts if block not in used and block.axis != SHEET]
    for take in (take_quantities, take_facts, take_setups):
        used += take(parts, reading)
    account_for(reading, used, offered)
    settle_machines(reading, used)
    calendars.settle()
    return reading


def _settle(block: Block, reading: Reading) -> None:
    """What the user said comes first, and a bare symbol counts if it has a value for each job."""
    verdict, symbol = block.own_verdict, symbol_of(block.title)
    if given := reading.options.role_of(block.title):
        block.verdict = given
    elif verdict.certainty == OPEN and verdict.guess in DELAYS and reading.options.wanted([block]):
        raise question(
            f"{block.name or block.title} {verdict.reason.removeprefix('it ')}",
            block.title,
            OTHER,
            verdict.guess,
        )
    elif (
        symbol
        and not block.verdict
        and len(block.rows) == 1
        and len(block.cells) == len(reading.times) > 1
    ):
        block.verdict = Verdict(symbol, "it is the usual symbol")


def _check_roles(reading: Reading) -> None:
    if unknown := sorted(reading.options.roles.keys() - reading.options.matched):
        titles = [
            *(part.name for part in reading.parts),
            *(block.title for block in reading.unparsed),
        ]
        known = ", ".join([title for title in dict.fromkeys(titles) if title][:40]) or "none"
        raise InputError(f"--role names {unknown[0]!r}, but the parts with a name are {known}")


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
    """Whether it is a size, names, a rule or a route that agrees with the times."""
    cells = block.cells
    if block.verdict and block.verdict.role is NAME and len(cells) == len(reading.times):
        reading.job_names = distinct(list(map(as_name, cells)), "")
        return True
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
        unit = UNITS.get(without_per(block.text).strip().lower())
        is_unit = key in problems.UNIT_KEYS and unit is not None and unit == reading.options.plain
        return is_unit or block.title == problems.PER_KEY
    return True
