"""The unit of an instance's times, and the moment from which its line runs round the clock."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.support.arrays import Array

SECONDS = {"ms": 0.001, "s": 1, "min": 60, "h": 3600, "d": 86_400, "wk": 604_800}
_SPELLINGS = {
    "ms": "msec millisecond milliseconds",
    "s": "sec secs second seconds sek 秒",
    "min": "mins minute minutes minuten minutos мин 分 分钟",
    "h": "hr hrs hour hours std stunden heures horas ч 小时",
    "d": "day days tage",
    "wk": "week weeks",
}
UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}


@dataclass(frozen=True)
class TimeAxis:
    """Either may be unknown, but a start is of no use without a unit."""

    unit: str | None = None
    start: datetime | None = None

    @classmethod
    def parse(cls, unit: object, start: object) -> "TimeAxis":
        """Check both, which may be text as typed."""
        if unit is not None and str(unit).lower() not in UNITS:
            raise InputError(f"unit must be one of {', '.join(SECONDS)}; not {unit!r}")
        return cls(UNITS.get(str(unit).lower()), moment_of("start", start))

    def words(self, never_closes: bool) -> list[str]:
        """What is known, for people to read."""
        since = (
            f", {'round the clock ' * never_closes}from {self.start:%Y-%m-%d %H:%M}"
            if self.start
            else ""
        )
        return [f"times in {self.unit}{since}"] if self.unit else []

    def record(self) -> dict[str, str]:
        """What is known, as `parse` takes it."""
        known = {"unit": self.unit, "start": self.start}
        return {name: str(value) for name, value in known.items() if value}

    def elapsed(self, moment: datetime) -> float:
        """The time from the start to a moment."""
        assert self.start
        return round((moment - self.start).total_seconds() / SECONDS[str(self.unit)], 6)

    def text(self, time: float) -> str:
        """One time for people to read: to the minute, if there is a start."""
        moment = self.moments(np.array(time))
        return f"{moment.item():%Y-%m-%d %H:%M}" if self.start and moment.item() else str(time)

    def moments(self, times: Array) -> Array:
        """Times as clock times, to the second, if there is a start. Infinity becomes NaT."""
        if not self.start or not self.unit:
            return times
        seconds = np.rint(np.asarray(times, np.float64) * SECONDS[self.unit])
        known = seconds < (datetime.max - self.start) // timedelta(seconds=1)
        offsets = np.where(known, seconds, 0).astype("timedelta64[s]")
        found = np.datetime64(self.start, "s") + offsets
        return np.where(known, found, np.datetime64("NaT"))


def moment_of(name: str, given: object) -> datetime | None:
    """A date, or a date and time, which may be text as typed."""
    if given is None:
        return None
    try:
        text = given.isoformat() if isinstance(given, date) else str(given)
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f'{name} must be written like "2027-01-04 06:00", not {given!r}') from None
    return moment.replace(tzinfo=None)
