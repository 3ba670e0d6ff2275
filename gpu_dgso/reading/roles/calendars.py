"""Shifts and closed periods: from the user's options, and from sheets."""

from collections import defaultdict
from typing import Any

from gpu_dgso.errors import InputError
from gpu_dgso.problem.stages import identical_machines
from gpu_dgso.reading.blocks import Block, Reading
from gpu_dgso.reading.cells import periods
from gpu_dgso.reading.cells.periods import Period, Shift
from gpu_dgso.reading.roles.calendar_sheets import CalendarSheet, calendar_table
from gpu_dgso.reading.roles.joins import SHEET
from gpu_dgso.reading.roles.parallel import columns_named
from gpu_dgso.reading.roles.registry import CALENDAR, CLOSED, OTHER, SHIFTS
from gpu_dgso.reading.roles.verdicts import Verdict, flag
from gpu_dgso.reading.words import words_of


class Calendars:
    """What has been read so far. Each entry goes with a machine's or stage's name, or with None."""

    def __init__(self, reading: Reading) -> None:
        self._reading, self._axis = reading, reading.options.time_axis
        self._shifts = defaultdict[Any, list[Shift]](list)
        self._closed = defaultdict[Any, list[Period]](list)

    def take_sheets(self) -> list[Block]:
        """Returns those that were used, and says of other calendars why they were not."""
        used = []
        for sheet in self._reading.options.wanted(self._reading.unparsed):
            is_named = sheet.role in (SHIFTS, CLOSED) or sheet.own_verdict.kind is CALENDAR
            if (is_named or sheet.axis == SHEET) and (table := calendar_table(sheet)):
                try:
                    verdict = self._take(sheet, CalendarSheet(table), is_named)
                except InputError as error:
                    way_out = f"{flag(sheet.title, OTHER)} leaves it out"
                    raise InputError(f"{sheet.name or sheet.title}: {error}; {way_out}") from None
                if verdict:
                    sheet.axis, sheet.verdict = "", verdict
                    used += [sheet] * (verdict.role is not OTHER)
            if sheet.role in (SHIFTS, CLOSED) and sheet not in used:
                raise InputError(
                    f"{sheet.name or sheet.title} has no columns From and To, nor Date"
                )
        return used

    def settle(self) -> None:
        """Add the options, and leave the argument of `Instance` in the constraints."""
        options, given = self._reading.options, defaultdict[Any, list[Shift]](list)
        if options.shifts and not self._axis.start:
            raise InputError(
                'shifts need the moment when the plan starts: --start "2027-01-04 06:00"'
            )
        for who, text in options.shifts:
            given[who] += periods.read_shifts(str(text))
        for who, period in options.closed:
            self._closed[who] += periods.read_period(period, self._axis)
        machines, stages = _machines(self._reading)
        shifts: list[list[Shift] | None] = [None] * len(machines)
        closed: list[list[Period]] = [[] for _ in machines]
        # A machine's shifts replace its stage's, and those the shop's. So do options a sheet's.
        entries = [*self._shifts.items(), *given.items()]
        reached = [(_named(who, machines, stages), who, own) for who, own in entries]
        for which, _, own in sorted(reached, key=lambda row: (row[1] is not None, -len(row[0]))):
            for k in which:
                shifts[k] = own
        if self._shifts and (idle := [machines[k] for k, own in enumerate(shifts) if own is None]):
            self._reading.warnings.append(
                f"no shifts are given for {', '.join(idle[:9])}, so they work round the clock"
            )
        for k, hours in enumerate(shifts):
            closed[k] += [] if hours is None else periods.weekly(periods.outside(hours), self._axis)
        for who, spans in self._closed.items():
            for k in _named(who, machines, stages):
                closed[k] += spans
        if any(closed):
            self._reading.constraints["closed"] = closed

    def _take(self, sheet: Block, columns: CalendarSheet, is_named: bool) -> Verdict | None:
        is_closed = sheet.role is CLOSED or (
            sheet.role is not SHIFTS and bool(CLOSED.words.intersection(words_of(sheet.title)))
        )
        is_weekly = columns.are_weekly and (is_named or columns.are_weekdays)
        if not (is_weekly or (is_closed and columns.firsts)):
            return None
        if not self._axis.start and (is_weekly or not columns.are_numbers(self._reading)):
            if sheet.role in (SHIFTS, CLOSED):
                raise InputError(
                    'a calendar needs the start of the plan, as in --start "2027-01-04 06:00"'
                )
            return Verdict(OTHER, "a calendar needs --start, so machines work round the clock")
        if is_weekly:
            for who, shifts in columns.shifts():
                if is_closed:
                    self._closed[who] += periods.weekly(shifts, self._axis)
                else:
                    self._shifts[who] += shifts
        else:
            for who, spans in columns.dated(sheet, self._reading):
                self._closed[who] += spans
        for label in columns.unused():
            self._reading.warnings.append(
                f"{label} in {sheet.name} is left out: no rule goes by it"
            )
        return Verdict(CLOSED if is_closed else SHIFTS, "its name and its columns say so")


def _machines(reading: Reading) -> tuple[list[str], list[str]]:
    """Each machine's name and stage, as `Instance` will have them."""
    names, constraints = reading.names()[1], reading.constraints
    groups = identical_machines(constraints.get("parallel", [1] * len(names)), names)
    pairs = zip(groups, constraints.get("stages", names), strict=True)
    return [own for group in groups for own in group], [own for group, own in pairs for _ in group]


def _named(who: Any, machines: list[str], stages: list[str]) -> list[int]:
    if who is None or isinstance(who, int):
        return [*range(len(machines))][slice(who, None if who is None else who + 1)]
    # A whole name goes before a part of one: "paint" is the stage, and not its machine "Paint 1".
    wanted = who.strip().casefold()
    for names in machines, stages:
        if found := [k for k, own in enumerate(names) if own.casefold() == wanted]:
            return found
    if found := columns_named(who, stages) or columns_named(who, machines):
        return found
    known = ", ".join([*dict.fromkeys([*machines, *stages])][:30])
    raise InputError(f"the calendar names {who!r}, but the machines and stages are {known}")
