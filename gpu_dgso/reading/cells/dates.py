"""Calendar dates as people write them."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import Cell, Reading, quoted
from gpu_dgso.reading.cells.units import is_skip
from gpu_dgso.reading.vocabulary import Constraint

_DATE = re.compile(
    r"(\d{4}|\d\d?)([./-])(\d\d?)\2(\d{4}|\d\d?)(?:[ T]+(\d\d?):(\d\d)(?::(\d\d))?)?"
)


def to_dates(
    constraint: Constraint, title: str, cells: list[Cell], reading: Reading
) -> dict[Cell, float] | None:
    """The time from the start to each cell, if they are calendar dates or times of its day."""
    given, time_axis = [c for c in cells if c != "" and not is_skip(c)], reading.options.time_axis
    day = f"{time_axis.start or datetime.max:%Y-%m-%d} "
    matches = [_DATE.fullmatch(str(cell)) or _DATE.fullmatch(day + str(cell)) for cell in given]
    if not matches or not matches[0]:
        return None
    if not time_axis.start:
        raise InputError("calendar dates need --start and --unit")
    moments = _moments(given, matches)
    if constraint == Constraint.DUE and not any(moment.hour or moment.minute for moment in moments):
        moments = [moment + timedelta(days=moment.year < 9999) for moment in moments]
        reading.notes.append(f"{title} means the end of that day")
    times = [time_axis.elapsed(moment) for moment in moments]
    if constraint == Constraint.DUE and (overdue := sum(time < 0 for time in times)):
        reading.notes.append(f"{overdue} overdue at the start, and counted as late from then")
    return {cell: max(0, time) for cell, time in zip(given, times, strict=True)}


def _moments(cells: list[Cell], matches: list[Any]) -> list[datetime]:
    """Dots put the day first; otherwise the dates must tell."""
    if None in matches:
        raise InputError(f"{quoted(cells[matches.index(None)])} is no date")
    readings = []
    for day_first in (True, False) if matches[0][2] != "." else (True,):
        with suppress(ValueError):
            readings.append([_moment(match, day_first) for match in matches])
    if not readings or readings[0] != readings[-1]:
        doubt = "may have the day or the month first" if readings else "are not all in the calendar"
        raise InputError(f"dates such as {quoted(cells[0])} {doubt}; write them like 2027-01-31")
    return readings[0]


def _moment(match: re.Match[str], day_first: bool) -> datetime:
    one, two, three, *clock = (int(match[group] or 0) for group in (1, 3, 4, 5, 6, 7))
    if len(match[1]) == 4:
        return datetime(one, two, three, *clock)  # type: ignore[arg-type]
    day, month = (one, two) if day_first else (two, one)
    return datetime(three + 2000 * (three < 100), month, day, *clock)  # type: ignore[arg-type]
