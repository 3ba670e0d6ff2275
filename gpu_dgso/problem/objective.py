"""What an order costs, given when its jobs end."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpu_dgso.problem.calendars import ALWAYS_OPEN, Calendar
from gpu_dgso.problem.shop import Shop
from gpu_dgso.support.arrays import Array, Ints

MAKESPAN, FLOWTIME, TARDINESS = "makespan", "flowtime", "tardiness"
OBJECTIVES = {MAKESPAN: None, FLOWTIME: "release_dates", TARDINESS: "due_dates"}
"""For a sum, the argument of `Instance` with the dates from which jobs cost; "" for time 0."""


@dataclass(frozen=True, eq=False)
class Objective:
    """The latest end, or a sum in which a job costs its weight for each tick past its date."""

    name: str
    dates: Ints
    weights: Ints
    clock: Calendar = ALWAYS_OPEN
    """The shop's. The dates are its moments, and closed time counts as late too."""

    @property
    def is_sum(self) -> bool:
        """False for the makespan, which reads neither array."""
        return OBJECTIVES[self.name] is not None

    def reachable_dates(self, shop: Shop) -> Ints:
        """Each job's date, or its earliest end if that is later."""
        dates: Ints = np.maximum(self.dates, shop.releases + shop.times.sum(axis=1))
        return dates

    def cost(self, jobs: Array, ends: Ints) -> int:
        """If these jobs end at these working times. A makespan stays one, as that keeps ranks."""
        if not self.is_sum:
            return int(ends.max())
        return int(self.weights[jobs] @ np.maximum(0, self.clock.end_at(ends) - self.dates[jobs]))


class Cap(NamedTuple):
    """A second objective, whose cost may be so much at most."""

    objective: Objective
    most: int
