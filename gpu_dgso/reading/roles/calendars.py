"""Shifts and closed periods: from the user's options, and from sheets."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from gpu_dgso.errors import InputError
from gpu_dgso.problem.stages import identical_machines
from gpu_dgso.reading.blocks import Block, Cell, Reading, as_name
from gpu_dgso.reading.cells import periods
from gpu_dgso.reading.cells.dates import is_clock, is_date, to_moments, with_clocks, without_serials
from gpu_dgso.reading.cells.numerals import is_number, roughly
from gpu_dgso.reading.cells.periods import Period, Shift
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.cells.units import is_skip
from gpu_dgso.reading.roles.joins import SHEET, table_of
from gpu_dgso.reading.roles.parallel import columns_named
from gpu_dgso.reading.roles.registry import CALENDAR, CLOSED, OTHER, SHIFTS
from gpu_dgso.reading.roles.verdicts import Verdict, flag
from gpu_dgso.reading.vocabulary import Heading, heading_of
from gpu_dgso.reading.words import word_set, words_of

_FROM = word_set("from start starts begin opens open von beginn")
_TO = word_set("to end ends until till closes close finish bis ende")
_ABOUT = word_set("reason shift name why cause holiday type grund schicht")
_EVERY_MACHINE = word_set("all * everything shop plant factory alle") | {"", "all machines"}
_OFF = word_set("closed off no n false 0 frei") | {""}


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
            if (is_named or sheet.axis == SHEET) and (table := _table_of(sheet)):
                try:
                    verdict = self._take(sheet, _Columns(table), is_named)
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
        for k, hours in enumerate(shifts):
            closed[k] += [] if hours is None else periods.weekly(periods.outside(hours), self._axis)
        for who, spans in self._closed.items():
            for k in _named(who, machines, stages):
                closed[k] += spans
        if any(closed):
            self._reading.constraints["closed"] = closed

    def _take(self, sheet: Block, columns: "_Columns", is_named: bool) -> Verdict | None:
        is_closed = sheet.role is CLOSED or (
            sheet.role is not SHIFTS and bool(CLOSED.words.intersection(words_of(sheet.title)))
        )
        is_weekly = columns.are_weekly and (is_named or bool(columns.days))
        if not (is_weekly or (is_closed and columns.firsts)):
            return None
        if not self._axis.start and (is_weekly or not columns.are_numbers(self._reading)):
            if sheet.role in (SHIFTS, CLOSED):
                raise InputError("a calendar needs --start")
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


class _Columns:
    """Those of a sheet of shifts or of closed periods."""

    def __init__(self, table: Table) -> None:
        self._table = table
        words = [set(words_of(table.label(k))) for k in table.columns]
        cells = [[str(own) for own in table.column(k) if own != ""] for k in table.columns]
        self.firsts, self.lasts = (
            [k for k in table.columns if words[k] & own] for own in (_FROM, _TO)
        )
        self.firsts = [k for k in self.firsts if cells[k]]
        self.marks = {k: days for k in table.columns if (days := periods.weekdays(table.label(k)))}
        free = [k for k in table.columns if cells[k] and k not in (*self.firsts, *self.lasts)]
        self.dates = [k for k in free if all(map(is_date, cells[k]))][:1]
        self.days = [
            k
            for k in free
            if words[k] & {"day", "days", "weekday", "tag"} or all(map(periods.weekdays, cells[k]))
        ]
        self.days = [k for k in self.days if k not in self.dates and k not in self.marks][:1]
        names = Heading.MACHINE, Heading.STEP
        self.who = [k for k in free if heading_of(table.label(k)) in names and k not in self.days]
        clocks = [own for k in self.firsts for own in cells[k] if not _is_off(own)]
        self.are_weekly = bool(clocks) and not self.dates and len(self.firsts) == len(self.lasts)
        self.are_weekly &= all(
            is_clock(own) or (is_number(own) and bool(self.days)) for own in clocks
        )
        self.firsts = self.dates + self.firsts

    def are_numbers(self, reading: Reading) -> bool:
        """Whether the periods are plain times."""
        cells = self._cells(self.firsts[0], reading)
        return bool(self.lasts) and all(is_number(own) for own in cells if own != "")

    def shifts(self) -> Iterator[tuple[str | None, list[Shift]]]:
        """For each row."""
        for row in self._table.rows:
            marked = (self._table.label(k) for k in self.marks if not _is_off(row[k]))
            days = " ".join([*(str(row[k]) for k in self.days), *marked])
            pairs = [(row[a], row[b]) for a, b in zip(self.firsts, self.lasts, strict=True)]
            hours = [
                f"{as_name(a)}-{as_name(b)}" for a, b in pairs if not (_is_off(a) and _is_off(b))
            ]
            if hours and self.days and not days:
                raise InputError(f"the shift {hours[0]} has no day")
            works = hours and (days or not self.marks)
            yield self._who(row), periods.read_shifts(f"{days} {' '.join(hours)}") if works else []

    def dated(self, sheet: Block, reading: Reading) -> Iterator[tuple[str | None, list[Period]]]:
        """For each row. If none has a time of day, the last day is closed too."""
        axis, firsts = reading.options.time_axis, self._joined(self.firsts, reading)
        lasts = self._joined(self.lasts, reading) if self.lasts else [""] * len(firsts)
        rows = [own for own in zip(self._table.rows, firsts, lasts, strict=True) if any(own[1:])]
        if self.are_numbers(reading):
            for row, first, last in rows:
                yield self._who(row), [(roughly(first), roughly(last))]
            return
        assert axis.start
        texts = list(dict.fromkeys(str(c) for own in rows for c in own[1:] if is_date(c)))
        moments = dict(zip(texts, to_moments(texts, axis.start), strict=True))
        are_days = not any(own.hour or own.minute for own in moments.values())
        for row, first, last in rows:
            start, end = moments.get(str(first)), moments.get(str(last or first))
            if start is None or (end is None and not is_clock(last)):
                raise InputError(f"from {first!r} to {last!r} is no period with dates")
            if end is None:
                yield self._who(row), periods.read_period((start, last), axis)
                continue
            is_whole = not (end.hour or end.minute) and (
                are_days or end == start or ":" not in str(last)
            )
            if are_days and end > start and ":" in str(last):
                reading.notes.append(f"{sheet.title} includes all of {end:%Y-%m-%d}")
            yield self._who(row), periods.between(start, end + timedelta(days=is_whole), axis)

    def unused(self) -> list[str]:
        """The headers of any other columns, but for remarks."""
        table, used = self._table, {*self.firsts, *self.lasts, *self.days, *self.marks, *self.who}
        labels = (table.label(k) for k in table.columns if k not in used)
        free = (own for own in labels if not _ABOUT.intersection(words_of(own)))
        return [own or "a column" for own in free if Verdict.unused(own, "").matters]

    def _cells(self, index: int, reading: Reading) -> list[Cell]:
        return without_serials(self._table.label(index), self._table.column(index), reading)

    def _joined(self, indices: list[int], reading: Reading) -> list[Cell]:
        """A date may have its time of day in the next such column."""
        cells = [self._cells(index, reading) for index in indices]
        if len(cells) > 2 or (
            cells[1:] and not all(is_clock(own) for own in cells[1] if own != "")
        ):
            raise InputError(f"it has several columns like {self._table.label(indices[-1])}")
        return with_clocks(*cells) if cells[1:] else cells[0]

    def _who(self, row: list[Cell]) -> str | None:
        """With both a stage and a machine, the machine."""
        by_detail = sorted(self.who, key=lambda k: "machine" not in words_of(self._table.label(k)))
        names = (as_name(row[k]) for k in by_detail)
        return next((own for own in names if own.casefold() not in _EVERY_MACHINE), None)


def _is_off(cell: Cell) -> bool:
    return is_skip(cell) or as_name(cell).casefold() in _OFF


def _table_of(sheet: Block) -> Table | None:
    """A list of holidays may be a single column, with or without a header."""
    if sheet.rows[1:] and (table := table_of(sheet)) and not any(map(is_date, table.header or [])):
        return table
    if not (dated := [row for row in sheet.rows if row.cells and is_date(row.cells[0])]):
        return None
    table = Table.of(sheet, dated)
    table.header = ["Date", *["Name"] * (len(table.columns) - 1)]
    is_plain = not any(is_date(cell) or is_clock(cell) for row in dated for cell in row.cells[1:])
    return table if is_plain and len(dated) >= len(sheet.rows) - 1 else None


def _machines(reading: Reading) -> tuple[list[str], list[str]]:
    """Each machine's name and stage, as `Instance` will have them."""
    names, constraints = reading.names()[1], reading.constraints
    groups = identical_machines(constraints.get("parallel", [1] * len(names)), names)
    pairs = zip(groups, constraints.get("stages", names), strict=True)
    return [own for group in groups for own in group], [own for group, own in pairs for _ in group]


def _named(who: Any, machines: list[str], stages: list[str]) -> list[int]:
    if who is None or isinstance(who, int):
        return [*range(len(machines))][slice(who, None if who is None else who + 1)]
    if found := columns_named(who, stages) if who in stages else columns_named(who, machines):
        return found
    if found := columns_named(who, stages):
        return found
    known = ", ".join([*dict.fromkeys([*machines, *stages])][:30])
    raise InputError(f"the calendar names {who!r}, but the machines and stages are {known}")
