"""Closed periods in ticks, and the working time between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpu_dgso.support.arrays import Ints


@dataclass(frozen=True, eq=False)
class Calendar:
    """Rising periods that lie apart. Each is closed at its start, and open again at its end.

    *Working time* is the open time since 0. The methods take a number or an array.
    """

    starts: Ints
    ends: Ints

    @classmethod
    def of(cls, starts: Ints, ends: Ints, count: int = 1) -> "Calendar":
        """The time that lies in at least `count` of some periods."""
        edges, places = np.unique(np.concatenate([starts, ends]), return_inverse=True)
        depths = np.bincount(places, np.repeat([1, -1], len(starts)), len(edges)).cumsum()
        turns = edges[np.diff(depths >= count, prepend=False)]
        return cls(turns[::2], turns[1::2])

    @classmethod
    def shared_by(cls, calendars: Sequence["Calendar"], count: int) -> "Calendar":
        """The time that at least `count` of them are closed."""
        starts, ends = zip(*((own.starts, own.ends) for own in calendars), strict=True)
        return cls.of(np.concatenate(starts), np.concatenate(ends), count)

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def closed_before(self) -> Ints:
        """The closed time before each period, and after the last."""
        return np.append(0, (self.ends - self.starts).cumsum())

    @cached_property
    def breaks(self) -> Ints:
        """The working time at each period."""
        breaks: Ints = self.starts - self.closed_before[:-1]
        return breaks

    def worked(self, time: Any) -> Any:
        """The working time at a moment."""
        begun = self.starts.searchsorted(time, "right")
        return np.maximum(time - self.closed_before[begun], np.append(0, self.breaks)[begun])

    def end_at(self, worked: Any) -> Any:
        """The first moment with this working time, which is when work ends there."""
        return worked + self.closed_before[self.breaks.searchsorted(worked)]

    def start_at(self, worked: Any) -> Any:
        """The last one, which is when work starts there."""
        return worked + self.closed_before[self.breaks.searchsorted(worked, "right")]

    def since(self, time: int) -> "Calendar":
        """The same, but open until then."""
        return Calendar.of(np.maximum(self.starts, time), np.maximum(self.ends, time))

    def within(self, clock: "Calendar") -> "Calendar":
        """Its periods in another calendar's working time."""
        return Calendar.of(clock.worked(self.starts), clock.worked(self.ends))


ALWAYS_OPEN = Calendar(np.empty(0, np.int64), np.empty(0, np.int64))
