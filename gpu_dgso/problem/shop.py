"""A shop's times and rules, in ticks. docs/reference/shops.md gives the rules."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpu_dgso.problem.calendars import ALWAYS_OPEN, Calendar
from gpu_dgso.support.arrays import Array, Ints

FLOWS = BUFFERED, BLOCKING, NO_WAIT = "buffered", "blocking", "no-wait"
SKIPPED = -1


class Start(NamedTuple):
    """The machines as earlier work leaves them."""

    free: Ints
    changeovers: Ints
    """Jobs × machines: the one that a job needs if it is the machine's next."""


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
    counts: tuple[int, ...] | None = None
    """The machines of each stage, if any has several. `visits` then says which a job can use."""
    clock: Calendar = ALWAYS_OPEN
    """When all machines are closed. Every other time here is a working time of this calendar."""
    closed: tuple[Calendar, ...] | None = None
    """When each machine is closed besides."""
    start: Start | None = None
    """With one, a job may visit no machine. It then ends at its release date."""

    @cached_property
    def stages(self) -> list[range]:
        """The machines of each."""
        edges = np.cumsum([0, *(self.counts or [1] * self.times.shape[1])]).tolist()
        return [range(*pair) for pair in pairwise(edges)]

    @property
    def is_flexible(self) -> bool:
        """Whether an order needs `dispatch` to become a schedule."""
        return bool(self.counts or self.closed or self.start)

    @property
    def has_queues(self) -> bool:
        """Whether each stage takes jobs as they arrive, and not in one common order."""
        return bool(self.counts) and self.flow == BUFFERED

    @cached_property
    def least_times(self) -> Ints:
        """Jobs × stages: the shortest on any machine, or `SKIPPED`."""
        # As an unsigned number, `SKIPPED` is the largest.
        firsts, times = [stage.start for stage in self.stages], self.marked_times.view(np.uint64)
        return np.minimum.reduceat(times, firsts, axis=1).view(np.int64)

    @cached_property
    def work(self) -> Ints:
        """The same with 0 for a skipped stage. Without parallel machines, these are the times."""
        return np.maximum(self.least_times, 0) if self.counts else self.times

    @cached_property
    def identical_stages(self) -> list[bool]:
        """Whether every job takes a stage's machines alike, with no delay or closed period."""
        varies = (self.marked_times == SKIPPED).any(axis=0)
        for extra in self.setups, self.start and self.start.changeovers:
            varies |= False if extra is None else extra.any(axis=0)
        varies |= False if self.changeovers is None else self.changeovers.any(axis=(1, 2))
        varies |= [bool(own) for own in self.closed] if self.closed else False
        return [
            not (varies[stage].any() or np.ptp(self.times[:, stage], axis=1).any())
            for stage in self.stages
        ]

    def with_clock(self) -> "Shop":
        """The same shop, with the time that all machines are closed taken out of its times."""
        if not self.closed:
            return self
        # An operation of no time can come at either side of a closed period, and its job's end too.
        latest = np.where(self.least_times != SKIPPED, np.arange(len(self.stages)), -1).max(axis=1)
        is_last = np.repeat(range(len(self.stages)), list(map(len, self.stages))) == latest[:, None]
        if (is_last & (self.marked_times == 0)).any():
            return self
        distinct = dict.fromkeys(self.closed)
        clock = Calendar.shared_by([*distinct], len(distinct))
        within = {own: own.within(clock) for own in distinct}
        return replace(
            self,
            clock=clock,
            closed=tuple(map(within.__getitem__, self.closed)) if any(within.values()) else None,
            releases=clock.worked(self.releases),
            start=self.start and self.start._replace(free=clock.worked(self.start.free)),
        )

    def mirrored(self) -> "Shop":
        """Run backwards. It has the same schedules if `Traits.has_mirror` holds."""
        visits = None if self.visits is None else self.visits[:, ::-1]
        matrices = None if self.changeovers is None else self.changeovers[::-1].swapaxes(1, 2)
        own = self.releases, self.families, self.flow, visits, None, matrices
        return Shop(self.times[:, ::-1].copy(), *own, self.counts and self.counts[::-1])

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
        rules = self.has_delays or self.skips or self.releases.any() or self.is_flexible
        return self.flow == BUFFERED and not rules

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
        if self.start:
            table[-1, :jobs] += self.start.changeovers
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
        if self.start:
            total += int(self.start.free.max() + self.start.changeovers.max(axis=0).sum())
        if self.closed:
            total += int(Calendar.shared_by([*dict.fromkeys(self.closed)], 1).closed_before[-1])
        return total
