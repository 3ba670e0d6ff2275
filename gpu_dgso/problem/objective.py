"""What an order costs, given when its jobs end."""

from dataclasses import dataclass

import numpy as np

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

    @property
    def is_sum(self) -> bool:
        """False for the makespan, which reads neither array."""
        return OBJECTIVES[self.name] is not None

    def reachable_dates(self, shop: Shop) -> Ints:
        """Each job's date, or its earliest end if that is later."""
        dates: Ints = np.maximum(self.dates, shop.releases + shop.times.sum(axis=1))
        return dates

    def cost(self, jobs: Array, ends: Ints) -> int:
        """If these jobs end at these times."""
        if not self.is_sum:
            return int(ends.max())
        return int(self.weights[jobs] @ np.maximum(0, ends - self.dates[jobs]))
