"""Shifts and closed periods as people write them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from numbers import Real
from typing import Any

from gpu_dgso.errors import InputError
from gpu_dgso.problem.time_axis import SECONDS, TimeAxis
from gpu_dgso.reading.cells.dates import is_clock, is_date, to_moments

Period = tuple[float, ...]
"""As `Instance` takes it."""
Shift = tuple[int, int]
"""A start and an end, in seconds from the start of a Monday."""

_DAY, _WEEK = 86_400, 604_800
_DAYS = """monday mon mo montag lundi lunes
    tuesday tue tues tu dienstag di mardi martes
    wednesday wed we mittwoch mi mercredi miércoles
    thursday thu thur thurs th donnerstag do jeudi jueves
    friday fri fr freitag vendredi viernes
    saturday sat sa samstag samedi sábado
    sunday sun su sonntag so dimanche domingo"""
_NUMBERS = {name: day for day, line in enumerate(_DAYS.split("\n")) for name in line.split()}
_GROUPS = {"daily": "mon-sun", "everyday": "mon-sun", "weekday": "mon-fri", "weekend": "sat-sun"}
_TO = r"\s*(?:[-–—]|\.\.|\b(?:to|until|bis)\b)\s*"
_TIME = r"(\d\d?)(?:[:.h](\d\d)(?::(\d\d))?)? ?([ap]m)?"
_TOKEN = re.compile(rf"{_TIME}{_TO}{_TIME}|([^\W\d]+)\.?(?:{_TO}([^\W\d]+)\.?)?|[\s,;&+:/]+")
_NUMBER = r"\d+(?:\.\d+)?"
_SHIFT_FORM = 'shifts are written like "Mon-Fri 06:00-22:00" or "Mon-Thu 6-14, 14-22; Fri 6-14"'
_PERIOD_FORM = 'write it like "2027-03-26", "2027-03-24 10:00 to 14:00" or "480 to 600"'


def weekdays(text: str) -> list[int] | None:
    """The days that a text such as "Mon-Wed, Fri" lists, from 0 for Monday, if it does."""
    try:
        shifts = read_shifts(text) if not re.search(r"\d", text) else []
    except InputError:
        return None
    return [start // _DAY for start, _ in shifts] or None


def read_shifts(text: str) -> list[Shift]:
    """Days come before their hours. Days alone are whole, and hours alone are for every day."""
    groups: list[tuple[list[int], list[Shift]]] = []
    words = re.sub(r"every day", "everyday", text.lower()).replace(" and ", ",")
    words = re.sub(rf"\b({'|'.join(_GROUPS)})s?\b", lambda match: _GROUPS[match[1]], words)
    for token in _TOKEN.finditer(words) if not _TOKEN.sub("", words) else ():
        if token[9]:
            groups += [([], [])] * (not groups or bool(groups[-1][1]))
            groups[-1][0].extend(_days(token[9], token[10] or token[9], text))
        elif token[1]:
            groups = groups or [([], [])]
            groups[-1][1].append(_hours(token.groups()[:8], text))
    if not groups or (groups[1:] and not groups[0][0]):
        raise InputError(f"{_SHIFT_FORM}; not {text!r}")
    return [
        (day * _DAY + start, day * _DAY + end)
        for days, hours in groups
        for day in days or range(7)
        for start, end in hours or [(0, _DAY)]
    ]


def outside(shifts: Iterable[Shift]) -> list[Shift]:
    """The rest of the week."""
    found, reached, own = [], 0, [*shifts]
    for start, end in [*sorted(own + [(0, end - _WEEK) for _, end in own]), (_WEEK, _WEEK)]:
        found += [(reached, start)] * (reached < start)
        reached = max(reached, end)
    return found


def weekly(spans: Iterable[Shift], axis: TimeAxis) -> list[Period]:
    """Periods that repeat each week, from the start on."""
    assert axis.start
    monday = datetime.combine(axis.start, datetime.min.time()) - timedelta(axis.start.weekday())
    offset, unit, found = (axis.start - monday).total_seconds(), SECONDS[str(axis.unit)], []
    for start, end in spans:
        start, end = (first := int((start - offset) % _WEEK)), first + end - start
        found += [(start, min(end, _WEEK)), *[(0, end - _WEEK)] * (end > _WEEK)]
    return [tuple(round(time / unit, 6) for time in (*span, _WEEK)) for span in found]


def read_period(given: Any, axis: TimeAxis) -> list[Period]:
    """A day, a text or a pair, unless it is over by the start. A last day is closed as a whole."""
    ends = list(given) if isinstance(given, list | tuple) else _ends(given)
    if all(isinstance(end, Real) for end in ends):
        return [tuple(ends)]
    texts = [end.isoformat() if isinstance(end, date) else str(end).strip() for end in ends]
    if len(texts) != 2 or not is_date(texts[0]) or not (is_date(texts[1]) or is_clock(texts[1])):
        raise InputError(f"{given!r} is no closed period; {_PERIOD_FORM}")
    if not axis.start:
        raise InputError(f"the closed period {given!r} has dates, and so needs --start")
    if is_clock(texts[1]):
        (first,) = to_moments(texts[:1], axis.start)
        (last,) = to_moments([f"{first:%Y-%m-%d} {texts[1]}"], axis.start)
        return between(first, last + timedelta(days=last < first), axis)
    first, last = to_moments(texts, axis.start)
    return between(first, last + timedelta(days=":" not in texts[1] and last.year < 9999), axis)


def between(first: datetime, last: datetime, axis: TimeAxis) -> list[Period]:
    """The same for two moments."""
    if last <= first:
        raise InputError(f"a closed period must end after it starts, not go from {first} to {last}")
    start, end = axis.elapsed(first), axis.elapsed(last)
    return [(max(0, start), end)] * (end > 0)


def _ends(given: Any) -> list[Any]:
    if not isinstance(given, str):
        return [given, given] if type(given) is date else [given, ""]
    if match := re.fullmatch(rf"\s*({_NUMBER}){_TO}({_NUMBER})\s*", given):
        return [float(match[1]), float(match[2])]
    # Dates have dashes and slashes of their own, so only some of these can part two.
    for match in re.finditer(rf"{_TO}|/", given):
        first, last = given[: match.start()].strip(), given[match.end() :].strip()
        if is_date(first) and (is_date(last) or (is_clock(last) and ":" in first)):
            return [first, last]
    return [given, given * (":" not in given)]


def _days(first: str, last: str, text: str) -> list[int]:
    numbers = [_NUMBERS.get(name, _NUMBERS.get(name.removesuffix("s"))) for name in (first, last)]
    if numbers[0] is None or numbers[1] is None:
        raise InputError(f"{_SHIFT_FORM}; not {text!r}")
    return [(numbers[0] + step) % 7 for step in range((numbers[1] - numbers[0]) % 7 + 1)]


def _hours(groups: tuple[str | None, ...], text: str) -> Shift:
    """A night shift ends on the next day."""
    times = []
    for *figures, half in groups[:4], groups[4:]:
        hour, minute, second = (int(own or 0) for own in figures)
        times.append(
            3600 * (hour % 12 + 12 * (half == "pm") if half else hour) + 60 * minute + second
        )
        if times[-1] > _DAY or max(minute, second) > 59 or (half and hour > 12):
            raise InputError(f"{text!r} has a time that no clock shows")
    start, end = times
    if start in (end, _DAY):
        raise InputError(f"{text!r} has a shift of no length; a whole day is 00:00-24:00")
    return start, end + _DAY * (end < start)
