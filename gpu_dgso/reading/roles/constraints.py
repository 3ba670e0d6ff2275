"""The reader's rule: all that stands beside the times is used, or else named as left out."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.problem.shop import FLOWS, SKIPPED
from gpu_dgso.problem.time_axis import UNITS
from gpu_dgso.reading.blocks import Reading, Sheet, as_name, distinct
from gpu_dgso.reading.cells.amounts import to_amounts
from gpu_dgso.reading.cells.dates import to_dates
from gpu_dgso.reading.cells.numerals import is_number
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.roles import problems
from gpu_dgso.reading.roles.setups import take_setups
from gpu_dgso.reading.vocabulary import Fact, fact_of, key_of

_BLANKS = {Fact.DUE: math.inf, Fact.RELEASE: 0, Fact.WEIGHT: 1}
_FLOWS = {key_of(flow): flow for flow in FLOWS}
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_MOST_LINES, _MOST_MACHINES = 3, 30


def with_facts(reading: Reading) -> Reading:
    """Take what can be used out of `rest`, and write the notes."""
    if reading.hints.calendar.start and not reading.hints.calendar.unit:
        raise InputError("--start needs the unit of the times, such as --unit min")
    if (skipped := reading.times == SKIPPED).any():
        reading.times, reading.facts["visits"] = np.maximum(reading.times, 0), ~skipped
    offered = reading.hints.wanted(reading.rest)
    for part in offered:
        problems.refuse_other_problems(part, reading.times.shape[1])
    _check_size(reading)
    used = [part for part in offered if _takes(part, reading)]
    used += take_setups(offered, reading)
    reading.rest = [part for part in reading.rest if part not in used]
    if names := reading.machine_names:
        more = ", ..." * (len(names) > _MOST_MACHINES)
        reading.notes.insert(1, f"route: {', '.join(names[:_MOST_MACHINES])}{more}")
    names = [part.name or part.title for part in reading.rest]
    if len(lines := [name for name in names if name[0] in "'\""]) > _MOST_LINES:
        names = [name for name in names if name[0] not in "'\""] + lines[: _MOST_LINES - 1]
        names.append(f"{len(lines) - _MOST_LINES + 1} more lines (`gpu-dgso show` lists them)")
    reading.notes += ["ignored: " + ", ".join(dict.fromkeys(names))] * bool(names)
    return reading


def _check_size(reading: Reading) -> None:
    hints, (jobs, machines) = reading.hints, reading.times.shape
    for kind, count in (("jobs", jobs), ("machines", machines)):
        # The user may have left some out.
        given, chosen = hints.size.get(kind, count), hints.machines or hints.ignore or hints.rows
        if given != count and not (chosen and (given > count or hints.rows)):
            found = f"{jobs} jobs × {machines} machines"
            raise InputError(f"it states {given} {kind}, but its times are {found}")


def _takes(part: Sheet, reading: Reading) -> bool:
    fact, cells, facts = fact_of(part.title), part.cells, reading.facts
    if fact in _BLANKS and fact.value not in facts and set(cells) - {""}:
        try:
            facts[fact.value] = _per_job(fact, part, reading)
        except InputError as error:
            # Only release dates change a makespan, so a fault in the others need stop nobody.
            if fact == Fact.RELEASE and any(map(is_number, cells)):
                raise
            part.name = f"{part.title} ({str(error).removeprefix(part.title).strip(' ,')})"
        return fact.value in facts
    if kind := problems.counted(part):
        field, count = kind[:-1] + "_names", reading.times.shape[kind == "machines"]
        names = list(map(as_name, cells))
        if len(names) == count and names != ["1"] and not getattr(reading, field):
            setattr(reading, field, distinct(names, "M" * (kind == "machines")))
        return names in ([str(count)], getattr(reading, field))
    return _takes_rule(part, reading) or problems.takes_routes(part, reading)


def _takes_rule(part: Sheet, reading: Reading) -> bool:
    key, facts, shape = key_of(part.title), reading.facts, reading.times.shape
    flags = [_FLAGS.get(str(cell).lower()) for cell in part.cells[: reading.times.size + 1]]
    if (
        key == "visits"
        and None not in flags
        and [len(r.cells) for r in part.rows] == [shape[1]] * shape[0]
    ):
        facts["visits"] = np.reshape(np.array(flags), shape) & facts.get("visits", True)
    elif (key in _FLOWS and flags == [True]) or (key == "flow" and key_of(part.text) in _FLOWS):
        flow = _FLOWS.get(key) or _FLOWS[key_of(part.text)]
        if facts.setdefault("flow", flow) != flow:
            raise InputError(f"it states both {' and '.join(sorted((flow, facts['flow'])))} flow")
    else:
        return (
            key in problems.UNIT_KEYS
            and UNITS.get(part.text.lower()) == reading.hints.plain is not None
        )
    return True


def _per_job(fact: Fact, part: Sheet, reading: Reading) -> Any:
    """A number for each job: in their order, or each after its job's name, under any header."""
    cells, names, hints = part.cells, reading.names()[0], reading.hints
    pairs = cells[2:] if len(part.rows) > 1 and as_name(cells[0]) not in names else cells
    given = dict(zip(map(as_name, pairs[::2]), pairs[1::2], strict=False))
    paired = not part.axis and 0 < 2 * len(given) == len(pairs) and given.keys() <= set(names)
    if paired and (
        len(cells) != len(names)
        or not is_number(cells[0])
        or len(part.rows[0].cells) == 2 < len(cells)
    ):
        cells = [given.get(name, "") for name in names]
    if len(cells) != len(names):
        raise InputError(f"{part.title} must list a number for each of {len(names)} jobs")
    if fact == Fact.WEIGHT:
        hints = replace(hints, plain=hints.calendar.unit)
    elif (dates := to_dates(fact, part.title, cells, reading)) is not None:
        return np.array([dates.get(cell, _BLANKS[fact]) for cell in cells])
    return to_amounts(Table.of_list(part, cells), hints, _BLANKS[fact]).ravel()
