"""Times as whole numbers of ticks, so that every search is exact integer arithmetic."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.support.arrays import Array, Ints

SIGNIFICANT_DIGITS = 12
MAX_TOTAL = 2**62

# Ten to a higher power than this is not exact as a float.
_MAX_DECIMALS = 22


class Scale(NamedTuple):
    """One tick is `step / 10**decimals` of the user's unit."""

    step: int = 1
    decimals: int = 0

    def value(self, ticks: int) -> float:
        """A tick count in the user's unit: an `int` when all the times are whole."""
        scaled = int(ticks) * self.step
        return scaled / int(10**self.decimals) if self.decimals else scaled

    def values(self, ticks: Array) -> Array:
        """The same as `value`, for an array."""
        scaled: Array = ticks * self.step
        return scaled / 10.0**self.decimals if self.decimals else scaled

    def at_most(self, value: float) -> int:
        """The largest tick count that does not exceed `value`."""
        return math.floor(Fraction(str(value)) * int(10**self.decimals) / self.step)


def to_ticks(times: Array) -> tuple[Ints, Scale]:
    """Scale non-negative finite times to the smallest integers with the same ratios.

    Whole numbers are kept as they are. Other floats keep the decimals that give the largest time
    twelve significant digits, so short decimals are exact and binary noise disappears.
    """
    if float(times.sum(dtype=np.float64)) >= MAX_TOTAL:
        raise InputError("the times are too large: their sum must stay below 4.6e18")
    decimals, largest = 0, float(times.max())
    if times.dtype.kind == "f" and largest > 0:
        decimals = max(0, SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(largest)))
        if decimals > _MAX_DECIMALS:
            raise InputError("the times are too small: the largest must be at least 1e-11")
        if np.array_equal(times, np.rint(times)):
            decimals = 0
        times = np.rint(times * 10.0**decimals)
    table = np.ascontiguousarray(times, np.int64)
    step = int(np.gcd.reduce(table, axis=None)) or 1
    table = table // step
    while decimals and step % 10 == 0:
        step, decimals = step // 10, decimals - 1
    if float(table.sum(dtype=np.float64)) * step >= MAX_TOTAL:
        raise InputError("the times have too many digits for so large a table: round them")
    table.flags.writeable = False
    return table, Scale(step, decimals)
