"""Calendar dates as people and spreadsheets write them."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache

from dateutil import parser

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import Cell, Reading, quoted
from gpu_dgso.reading.cells.numerals import is_number, roughly
from gpu_dgso.reading.cells.units import is_skip

_CLOCK = r"(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)?(?: ?([AaPp])\.?[Mm]\.?)?"
_DATE = re.compile(
    rf"(?:[^\W\d]{{2,9}}\.?,? )?(\d{{4}}|\d\d?)([./-]) ?(\d\d?)\2 ?(\d{{4}}|\d\d?)"
    rf"(?:,?[ T]+{_CLOCK}(?: ?(?:Z|UTC|[+-]\d\d:?\d\d))?)?"
)
# Beside the English names: German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = """januar janv janvier ene enero gen gennaio janeiro januari
    februar févr février febrero febbraio fev fevereiro februari
    mär märz mrz mars marzo março mrt maart
    avr avril abr abril aprile
    mai mayo mag maggio maio mei
    juni juin junio giu giugno junho
    juli juil juillet julio lug luglio julho
    août ago agosto augustus
    septembre septiembre set settembre setembro
    okt oktober octobre octubre ott ottobre out outubro
    novembre noviembre novembro
    dez dezember déc décembre dic diciembre dicembre dezembro"""
# Days from a spreadsheet's day 0 to the years 2000 and 2100, and seconds from 1970 to those.
_DAY_ZERO, _SERIALS, _STAMPS = datetime(1899, 12, 30), (36526, 73051), (9.4e8, 4.1e9)
_LONGEST_PLAN = timedelta(days=730)


class _Names(parser.parserinfo):
    MONTHS = [  # noqa: RUF012 (as in the base class)
        (*english, *others.split())  # type: ignore[misc]
        for english, others in zip(parser.parserinfo.MONTHS, _MONTHS.split("\n"), strict=True)
    ]
    JUMP = [*parser.parserinfo.JUMP, "de"]  # noqa: RUF012


_NAMES = _Names(dayfirst=True)


def is_date(cell: Cell) -> bool:
    """Whether a cell is a day of the calendar, in figures or with the month's name."""
    return isinstance(cell, str) and bool(_DATE.fullmatch(cell) or _by_name(cell, 2000))


def is_clock(cell: Cell) -> bool:
    """Whether a cell could be a time of day."""
    return bool((match := re.fullmatch(_CLOCK, str(cell))) and int(match[1]) <= 24)


def is_serial(cell: Cell) -> bool:
    """Whether a cell is a number that could stand for a date."""
    return is_number(cell) and _of_number(roughly(cell)) is not None


def with_clocks(days: list[Cell], clocks: list[Cell]) -> list[Cell]:
    """Dates and their times of day, which stand in two columns."""
    pairs = zip(days, clocks, strict=True)
    return [
        f"{str(day).removesuffix(' 00:00:00')} {at}" if day and at else day for day, at in pairs
    ]


def without_serials(title: str, cells: list[Cell], reading: Reading) -> list[Cell]:
    """The same cells; or as dates, if they are a spreadsheet's serials, 20270517 or Unix times.

    Such numbers could be times too. They are dates if they lie close together, and either lie near
    the start or are more than all the work.
    """
    given, start = [c for c in cells if c != "" and not is_skip(c)], reading.options.time_axis.start
    if not given or not all(map(is_number, given)):
        return cells
    moments = {cell: moment for cell in given if (moment := _of_number(roughly(cell)))}
    if (
        moments.keys() != set(given)
        or max(moments.values()) - min(moments.values()) > _LONGEST_PLAN
    ):
        return cells
    is_near = start is not None and abs(min(moments.values()) - start) < _LONGEST_PLAN
    if not is_near and min(map(roughly, given)) <= reading.times.sum():
        return cells
    reading.notes += [f"{title} holds dates written as numbers"] * bool(start)
    return [str(moments.get(cell, cell)) for cell in cells]


def to_dates(
    is_due: bool, title: str, cells: list[Cell], reading: Reading
) -> dict[Cell, float] | None:
    """The time from the start to each cell, if they are calendar dates or times of its day."""
    given, time_axis = [c for c in cells if c != "" and not is_skip(c)], reading.options.time_axis
    if not given or not (is_date(given[0]) or is_clock(given[0])):
        return None
    if not time_axis.start:
        raise InputError("calendar dates need --start and --unit")
    day, distinct = f"{time_axis.start:%Y-%m-%d} ", list(dict.fromkeys(given))
    moments = to_moments([day * is_clock(cell) + str(cell) for cell in distinct], time_axis.start)
    if is_due:
        # A date alone is its day's end. A spreadsheet writes midnight for one, though.
        are_days = not any(moment.hour or moment.minute for moment in moments)
        ends = [are_days or ":" not in str(cell) for cell in distinct]
        pairs = zip(moments, ends, strict=True)
        moments = [moment + timedelta(days=end and moment.year < 9999) for moment, end in pairs]
        reading.notes += [f"{title} means the end of that day"] * any(ends)
    times = dict(zip(distinct, map(time_axis.elapsed, moments), strict=True))
    if is_due and (overdue := sum(times[cell] < 0 for cell in given)):
        reading.notes.append(f"{overdue} overdue at the start, and counted as late from then")
    return {cell: max(0, time) for cell, time in times.items()}


def _of_number(number: float) -> datetime | None:
    if _SERIALS[0] <= number < _SERIALS[1]:
        return _DAY_ZERO + timedelta(minutes=round(number * 1440))
    if _STAMPS[0] <= number < _STAMPS[1]:
        return datetime(1970, 1, 1) + timedelta(seconds=round(number))
    with suppress(ValueError):
        return datetime.strptime(f"{number:.0f}", "%Y%m%d") if 2e7 < number < 2.1e7 else None
    return None


def to_moments(texts: list[str], start: datetime) -> list[datetime]:
    """Each date as a moment. Dots put the day first; otherwise the dates in figures must tell."""
    matches, named = {text: _DATE.fullmatch(text) for text in texts}, dict[str, datetime]()
    for text in (text for text, match in matches.items() if not match):
        # Without a year, it is the one that is nearest to the start.
        years = filter(None, (_by_name(text, start.year + step) for step in (0, 1, -1)))
        if not (moment := min(years, key=lambda own: abs(own - start), default=None)):
            raise InputError(f"{quoted(text)} is no date")
        named[text] = moment
    figures, readings = {text: match for text, match in matches.items() if match}, []
    for day_first in (True, False) if not any(m[2] == "." for m in figures.values()) else (True,):
        with suppress(ValueError):
            readings.append({text: _moment(match, day_first) for text, match in figures.items()})
    if not readings or readings[0] != readings[-1]:
        doubt = "may have the day or the month first" if readings else "are not all in the calendar"
        raise InputError(
            f"dates such as {quoted(next(iter(figures)))} {doubt}; write them like 2027-01-31"
        )
    return list(map((named | readings[0]).__getitem__, texts))


def _moment(match: re.Match[str], day_first: bool) -> datetime:
    one, two, three, hour, minute, second = (int(match[group] or 0) for group in (1, 3, 4, 5, 6, 7))
    if hour > (12 if match[8] else 24):
        raise ValueError
    hour = hour % 12 + 12 * (match[8] in "Pp") if match[8] else hour
    day, month = (one, two) if day_first else (two, one)
    date = (one, two, three) if len(match[1]) == 4 else (three + 2000 * (three < 100), month, day)
    return datetime(*date, 0, minute, second) + timedelta(hours=hour)


@lru_cache(maxsize=4096)
def _by_name(text: str, year: int) -> datetime | None:
    """A date with its month's name. It must have a day, and gets this year if it has none."""
    if len(text) > 40 or not re.search(r"\d", text):
        return None
    if not any(map(_NAMES.month, re.findall(r"[^\W\d_]{3,}", text))):
        return None
    with suppress(ValueError, OverflowError):
        one, two = (
            parser.parse(text, _NAMES, default=datetime(year, 1, day), ignoretz=True)
            for day in (1, 2)
        )
        return one if one == two else None
    return None
