"""The rule that turns an order into a schedule in a flexible shop, one operation at a time.

- A job takes the machine of its stage on which it ends first. Of equal ones, it takes the one that
  has been free the longest, and then the first.
- If the shop `has_queues`, the first stage takes the jobs in the order, and each later stage as
  they arrive. Those that arrive together keep the order of the stage before.
- Otherwise each job passes all stages before the next one is placed. In no-wait flow, its
  operations are then moved up to its last.

A search can change single operations. It *pins* one to a machine, or gives it a *hold*, by which
it queues as if it had arrived that much later.

*Ranks* stand for any schedule. They are a jobs × machines table that rises along each machine's
sequence, with `SKIPPED` for the jobs that the machine does not get.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from functools import cache
from graphlib import TopologicalSorter
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gpu_dgso.problem.calendars import Calendar
from gpu_dgso.problem.schedule import Schedule
from gpu_dgso.problem.shop import BLOCKING, BUFFERED, NO_WAIT, SKIPPED, Shop
from gpu_dgso.support.arrays import Array

HOLDS, PINS = range(2)
"""The two stages × jobs tables of a search's *choices*."""
UNPINNED = -1
_LAST_ANSWERS = WeakKeyDictionary[Shop, tuple[object, tuple[Schedule, Array]]]()


class _Operation(NamedTuple):
    """The best of a job's alternatives sorts first."""

    end: int
    freed: int
    machine: int
    delay: int
    start: int


def dispatch(shop: Shop, order: Array, choices: Array | None = None) -> tuple[Schedule, Array]:
    """The schedule of some or all jobs, with a row for every job, and its ranks."""
    front, queue = _Front(shop, None if choices is None else choices[PINS]), order.tolist()
    if not shop.has_queues:
        return front.job_by_job(queue)
    for stage in range(len(shop.stages)):
        if stage:
            queue.sort(key=front.arrivals.__getitem__)
        if stage and choices is not None:
            queue.sort(key=(choices[HOLDS, stage] + np.array(front.arrivals)).__getitem__)
        front.serve(stage, queue)
    return front.schedule()


def replay(shop: Shop, ranks: Array) -> tuple[Schedule, Array]:
    """The same for given ranks. Without buffers, a `CycleError` says that no one order has them."""
    firsts = [stage.start for stage in shop.stages]
    machines = np.where(ranks == SKIPPED, UNPINNED, np.arange(ranks.shape[1]))
    front = _Front(shop, np.maximum.reduceat(machines, firsts, axis=1).T)
    if shop.flow == BUFFERED:
        for stage, own in enumerate(np.maximum.reduceat(ranks, firsts, axis=1).T):
            front.serve(stage, own.argsort(kind="stable").tolist())
        return front.schedule()
    jobs = TopologicalSorter[int](dict.fromkeys(range(len(ranks)), ()))
    for earlier, later in (pair for own in sequences_of(ranks) for pair in pairwise(own)):
        jobs.add(later, earlier)
    return front.job_by_job(jobs.static_order())


def scheduled(shop: Shop, order: Array, ranks: Array | None) -> tuple[Schedule, Array]:
    """`replay`, or without ranks `dispatch`. Both are slow, so each shop's last answer is kept."""
    key = ranks is None, (order.astype(np.uint16) if ranks is None else ranks).tobytes()
    if (known := _LAST_ANSWERS.get(shop)) is None or known[0] != key:
        answer = dispatch(shop, order) if ranks is None else replay(shop, ranks)
        known = _LAST_ANSWERS[shop] = key, answer
    return known[1]


def seconds_to_schedule(shop: Shop) -> float:
    """About how long that takes."""
    return (2e-6 * shop.work.size + 0.5e-6 * shop.times.size) * (1 + bool(shop.closed))


def complete(shop: Shop, order: Array, held: Array | None) -> Schedule:
    """The schedule of some jobs, each of which may block a machine from the start."""
    front = _Front(shop, None)
    for rank, job in enumerate(order.tolist()):
        front.route(job, rank, None if held is None else held[rank])
    return front.schedule()[0]


def sequences_of(ranks: Array) -> list[list[int]]:
    """The jobs of each machine, in its order."""
    return [own.argsort()[np.count_nonzero(own == SKIPPED) :].tolist() for own in ranks.T]


def ranks_of(sequences: Iterable[list[int]], shape: tuple[int, int]) -> Array:
    """The inverse."""
    ranks = np.full(shape, SKIPPED, np.int16)
    for machine, jobs in enumerate(sequences):
        ranks[jobs, machine] = range(len(jobs))
    return ranks


class _Front:
    """When each machine is free and each job arrives, after the operations so far."""

    def __init__(self, shop: Shop, pins: Array | None) -> None:
        self._shop, self._times, machines = shop, shop.marked_times.tolist(), shop.times.shape[1]
        self._pins = None if pins is None else pins.tolist()
        self._free = shop.start.free.tolist() if shop.start else [0] * machines
        self._last: list[int | None] = [None] * machines
        self._closed = list(map(cache(_Periods.of), shop.closed or [None] * machines))
        self._placed: list[tuple[int, ...]] = []
        self.arrivals: list[int] = shop.releases.tolist()

    def serve(self, stage: int, queue: list[int]) -> None:
        for rank, job in enumerate(queue):
            if operation := self._earliest(stage, job):
                self._place(job, rank, operation, operation.end)

    def job_by_job(self, order: Iterable[int]) -> tuple[Schedule, Array]:
        for rank, job in enumerate(order):
            self.route(job, rank)
        return self.schedule()

    def route(self, job: int, rank: int, held: int | None = None) -> None:
        stages, flow = range(len(self._shop.stages)), self._shop.flow
        route = [operation for stage in stages if (operation := self._earliest(stage, job))]
        leaves = self.arrivals[job]
        for own in reversed(route):
            if flow == NO_WAIT:
                own = own._replace(start=leaves - (own.end - own.start), end=leaves)
            self._place(job, rank, own, leaves if flow == BLOCKING else own.end)
            leaves = own.start
        if route and held is not None:
            self._free[held] = leaves

    def schedule(self) -> tuple[Schedule, Array]:
        jobs, machines, *columns = np.array(self._placed, np.int64).reshape(-1, 7).T
        ranks, *tables = np.zeros((5, *self._shop.times.shape), np.int64)
        ranks[:] = SKIPPED
        for table, column in zip((ranks, *tables), columns, strict=True):
            table[jobs, machines] = column
        return Schedule(ranks != SKIPPED, *tables), ranks.astype(np.int16)

    def _earliest(self, stage: int, job: int) -> _Operation | None:
        """The job's operation at a stage, which also moves its arrival on."""
        pin = self._pins[stage][job] if self._pins else UNPINNED
        times, arrival, options = self._times[job], self.arrivals[job], []
        for k in self._shop.stages[stage] if pin == UNPINNED else (pin,):
            if times[k] != SKIPPED:
                free, delay = self._free[k], self._delay(job, k) if self._shop.has_delays else 0
                if closed := self._closed[k]:
                    start, end = closed.span(free, delay, arrival, times[k])
                else:
                    end = (start := max(arrival, free + delay)) + times[k]
                options.append((end, free, k, delay, start))
        if not options:
            return None
        best = _Operation._make(min(options))
        self.arrivals[job] = best.end
        return best

    def _delay(self, job: int, k: int) -> int:
        shop, last = self._shop, self._last[k]
        delay = 0 if shop.setups is None else shop.setups.item(job, k)
        if last is None:
            return delay + (shop.start.changeovers.item(job, k) if shop.start else 0)
        if (matrices := shop.changeovers) is None:
            return delay
        return delay + matrices.item(k % len(matrices), shop.families[last], shop.families[job])

    def _place(self, job: int, rank: int, own: _Operation, leaves: int) -> None:
        self._free[own.machine], self._last[own.machine] = leaves, job
        self._placed.append((job, own.machine, rank, own.delay, own.start, own.end, leaves))


class _Periods(NamedTuple):
    """A calendar as lists, which are far quicker for one moment at a time."""

    starts: list[int]
    breaks: list[int]
    closed_before: list[int]

    @classmethod
    def of(cls, own: Calendar | None) -> "_Periods | None":
        if not own:
            return None
        return cls(own.starts.tolist(), own.breaks.tolist(), own.closed_before.tolist())

    def span(self, free: int, delay: int, arrival: int, time: int) -> tuple[int, int]:
        """An operation's start and end."""
        begun = max(self._worked(arrival), self._worked(free) + delay)
        start = begun + self.closed_before[bisect_right(self.breaks, begun)]
        end = begun + time + self.closed_before[bisect_left(self.breaks, begun + time)]
        return start, max(start, end)

    def _worked(self, time: int) -> int:
        begun = bisect_right(self.starts, time)
        return max(time - self.closed_before[begun], self.breaks[begun - 1]) if begun else time
