"""A schedule by the clock, as people read it."""

from typing import NamedTuple

import numpy as np

from gpu_dgso.problem.schedule import Schedule
from gpu_dgso.problem.shop import BLOCKING, Shop
from gpu_dgso.support.arrays import Array, Ints


class Timetable(NamedTuple):
    """As `Schedule`, but closed time counts, so that an operation may last longer than its time."""

    visited: Array
    setup_starts: Ints
    """A set-up is done as late as it can be."""
    starts: Ints
    ends: Ints
    leaves: Ints

    def rows(self, which: Array) -> "Timetable":
        """Some of them."""
        return Timetable._make(table[which] for table in self)

    def joined(self, other: "Timetable") -> "Timetable":
        """With the operations of another."""
        pairs = zip(other, self, strict=True)
        return Timetable._make(np.where(other.visited, *pair) for pair in pairs)

    @property
    def first_starts(self) -> Ints:
        """When each job starts."""
        starts: Ints = self.starts.min(axis=1, where=self.visited, initial=self.starts.max())
        return starts


def on_the_clock(shop: Shop, schedule: Schedule) -> Timetable:
    """From working times to moments."""
    visited, setups, starts, ends, leaves = schedule
    setup_starts = starts - setups
    for k, own in enumerate(shop.closed or ()):
        setup_starts[:, k] = own.start_at(own.worked(starts[:, k]) - setups[:, k])
    if clock := shop.clock:
        setup_starts, starts = clock.start_at(setup_starts), clock.start_at(starts)
        ends = np.maximum(starts, clock.end_at(ends))
        is_last = visited[:, ::-1].cumsum(axis=1)[:, ::-1] == 1
        leaves = np.where(is_last | (shop.flow != BLOCKING), ends, clock.start_at(leaves))
    return Timetable(visited, *(table * visited for table in (setup_starts, starts, ends, leaves)))
