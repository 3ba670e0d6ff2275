"""What a search minimises, with the units that turn its integers back into the user's numbers."""

import hashlib
from dataclasses import dataclass

from gpu_dgso.problem import bounds, generic_bounds
from gpu_dgso.problem.schedule import Timetable, timetable_of, value_of
from gpu_dgso.problem.shop import Variant
from gpu_dgso.problem.ticks import Ticks
from gpu_dgso.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Problem:
    """An instance under one objective."""

    objective: str
    ticks: Ticks
    """The times, with 0 for a skipped machine."""
    worth: Ticks
    """The same table, with the unit of the objective's values."""
    variant: Variant | None
    """None for the plain makespan, which has kernels of its own."""

    def value_of(self, order: Array) -> int:
        """An order's value, worked out apart from any kernel."""
        return value_of(self.ticks.table, self.variant, order)

    def makespan_of(self, order: Array) -> float:
        """An order's makespan in the user's unit, whatever the objective."""
        return self.ticks.value(self.timetable(order).ends.max())

    def timetable(self, order: Array) -> Timetable:
        """When each operation of an order runs."""
        return timetable_of(self.ticks.table, self.variant, order)

    def lower_bound(self) -> int:
        """A value that no order can beat."""
        if self.variant is None:
            return bounds.lower_bound(self.ticks.table)
        return generic_bounds.lower_bound(self.variant)

    def fingerprint(self) -> str:
        """A digest that tells this problem from any other."""
        if self.variant is None:
            return self.ticks.fingerprint()
        units = f"{self.objective} {self.ticks.fingerprint()} {self.worth.value(1)}"
        return hashlib.sha256(units.encode() + self.variant.digest()).hexdigest()[:32]
