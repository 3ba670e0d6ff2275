"""Times as whole numbers of ticks, so that every search is exact integer arithmetic."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.problem.calendars import ALWAYS_OPEN, Calendar
from gpu_dgso.support.arrays import Array, Ints

SIGNIFICANT_DIGITS = 12
MAX_TOTAL = 2**62

# Ten to a higher power than this is not exact as a float.
_MAX_DECIMALS = 22


class Scale(NamedTuple):
    """One tick is `step / 10**decimals` of the user's unit."""

    step: int = 1
    decimals: int = 0
    clock: Calendar = ALWAYS_OPEN
    """If the ticks are a working time, its calendar. Their value is then a moment of that."""

    @property
    def tick(self) -> float:
        """Its length."""
        return Scale(self.step, self.decimals).value(1)

    def value(self, ticks: int) -> float:
        """A tick count in the user's unit: an `int` when all the times are whole."""
        scaled = int(self.clock.end_at(ticks) if self.clock else ticks) * self.step
        return scaled / int(10**self.decimals) if self.decimals else scaled

    def values(self, ticks: Array) -> Array:
        """The same as `value`, for an array."""
        scaled: Array = (self.clock.end_at(ticks) if self.clock else ticks) * self.step
        return scaled / 10.0**self.decimals if self.decimals else scaled

    def at_most(self, value: float) -> int:
        """The largest tick count that does not exceed `value`."""
        ticks = math.floor(Fraction(str(value)) * int(10**self.decimals) / self.step)
        return int(self.clock.worked(min(ticks, MAX_TOTAL))) if self.clock else ticks


def to_ticks(times: Array) -> tuple[Ints, Scale]:
    """Scale non-negative finite times to the smallest integers with the same ratios.

    Whole numbers are kept as they are. Other floats keep the decimals that give the largest time
    twelve significant digits, so short decimals are exact and binary noise disappears.
    """
    if float(times.sum(dtype=np.float64)) >= MAX_TOTAL:
        raise InputError("the times are too large: their sum must stay below 4.6e18")
    if 0 < times.max() < 10.0 ** (SIGNIFICANT_DIGITS - 1 - _MAX_DECIMALS):
        raise InputError("the times are too small: the largest must be at least 1e-11")
    decimals = most_decimals(times) * (times.dtype.kind == "f")
    (table,), scale = _reduced([_shifted(times, decimals)], decimals)
    if float(table.sum(dtype=np.float64)) * scale.step >= MAX_TOTAL:
        raise InputError("the times have too many digits for so large a table: round them")
    return table, scale


def on_one_scale(parts: list[Array], decimals: int) -> tuple[list[Ints], Scale]:
    """Arrays rounded to so many decimals. Those that need fewer stay exact, however large."""
    needs = (decimals_needed(part, decimals) for part in parts)
    tables = [_shifted(p, n) * 10 ** (decimals - n) for p, n in zip(parts, needs, strict=True)]
    return _reduced(tables, decimals)


def most_decimals(numbers: Array) -> int:
    """Those that give the largest number twelve significant digits."""
    magnitude = math.floor(math.log10(numbers.max() or 1))
    return min(max(0, SIGNIFICANT_DIGITS - 1 - magnitude), _MAX_DECIMALS)


def decimals_needed(numbers: Array, most: int) -> int:
    """The fewest decimals that lose nothing of the first `most`."""
    enough = (n for n in range(most) if is_exact(numbers, n, 0.5 * 10.0**-most))
    return next(enough, most)


def is_exact(numbers: Array, decimals: int, slack: float = 0) -> bool:
    """Whether so many decimals hold these numbers, apart from binary noise."""
    return numbers.dtype.kind != "f" or np.allclose(numbers.round(decimals), numbers, 1e-14, slack)


def _shifted(numbers: Array, decimals: int) -> Ints:
    whole = np.rint(numbers * 10.0**decimals) if numbers.dtype.kind == "f" else numbers
    return np.ascontiguousarray(whole, np.int64)


def _reduced(tables: list[Ints], decimals: int) -> tuple[list[Ints], Scale]:
    step = math.gcd(*(int(np.gcd.reduce(table, axis=None)) for table in tables))
    tables = [table // (step or 1) for table in tables]
    for table in tables:
        table.flags.writeable = False
    while decimals and step % 10 == 0:
        step, decimals = step // 10, decimals - 1
    return tables, Scale(step or 1, decimals)
