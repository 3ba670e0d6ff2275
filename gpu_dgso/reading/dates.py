"""Calendar dates as people write them."""

import re
from contextlib import suppress
from datetime import datetime

from gpu_dgso.errors import InputError
from gpu_dgso.reading.parts import Cell, quoted

_DATE = re.compile(
    r"(\d{4}|\d\d?)([./-])(\d\d?)\2(\d{4}|\d\d?)(?:[ T]+(\d\d?):(\d\d)(?::(\d\d))?)?"
)


def to_moments(cells: list[Cell]) -> list[datetime] | None:
    """None if the first cell is no date. Dots put the day first; otherwise the dates must tell."""
    matches = [_DATE.fullmatch(str(cell)) for cell in cells]
    if not matches or not matches[0]:
        return None
    if None in matches:
        raise InputError(f"{quoted(cells[matches.index(None)])} is no date")
    readings = []
    for day_first in (True, False) if matches[0][2] != "." else (True,):
        with suppress(ValueError):
            readings.append([_moment(match, day_first) for match in matches if match])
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
