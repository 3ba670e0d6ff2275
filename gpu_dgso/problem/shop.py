"""A shop's times and rules, in ticks. docs/shops.md gives the rules."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpu_dgso.support.arrays import Array, Ints

FLOWS = BUFFERED, BLOCKING, NO_WAIT = "buffered", "blocking", "no-wait"
SKIPPED = -1


@dataclass(frozen=True, eq=False)
class Shop:
    """All that decides when an order's operations run. None means that a rule does not apply."""

    times: Ints
    """Jobs × machines, with 0 where a job does not visit."""
    releases: Ints
    families: Ints
    flow: str = BUFFERED
    visits: Array | None = None
    setups: Ints | None = None
    changeovers: Ints | None = None
    """One matrix, or one per machine."""

    @property
    def skips(self) -> bool:
        """Whether any job skips a machine."""
        return self.visits is not None

    @property
    def has_delays(self) -> bool:
        """Whether machines need time before jobs, for a set-up or a changeover."""
        return self.setups is not None or self.changeovers is not None

    @cached_property
    def is_plain(self) -> bool:
        """Whether the times are all there is to it."""
        return self.flow == BUFFERED and not (self.has_delays or self.skips or self.releases.any())

    @cached_property
    def marked_times(self) -> Ints:
        """The times, with `SKIPPED` where a job does not visit."""
        return self.times if self.visits is None else np.where(self.visits, self.times, SKIPPED)

    @cached_property
    def delay_rows(self) -> Ints:
        """Each job's row of `delays`, and last that of a machine that has had no job."""
        if self.changeovers is None:
            return np.zeros(len(self.times) + 1, np.int64)
        return np.append(self.families, self.changeovers.shape[1])

    def delays(self, dtype: type) -> Array:
        """Rows × (jobs + 1) × machines: set-up plus changeover before each job, and before none."""
        if not self.has_delays:
            return np.zeros((1, 1, 1), dtype)
        (jobs, machines), count = self.times.shape, self.delay_rows[-1] + 1
        table: Array = np.zeros((count, jobs + 1, machines), dtype)
        if self.setups is not None:
            table[:, :jobs] = self.setups
        if self.changeovers is not None:
            for row in range(count - 1):
                table[row, :jobs] += self.changeovers[:, row, self.families].T
        return table

    @cached_property
    def horizon(self) -> int:
        """No job of any order ends later."""
        total: int = self.releases.max().item() + self.times.sum().item()
        if self.setups is not None:
            total += self.setups.sum().item()
        if self.changeovers is not None:
            longest = self.changeovers.max(axis=1).sum(axis=0)[self.families]
            total += sum(longest.tolist()) * (self.times.shape[1] // len(self.changeovers))
        return total
