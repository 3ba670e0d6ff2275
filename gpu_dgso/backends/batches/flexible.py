"""A flexible shop as the arrays that its kernels read, on either backend."""

from typing import Any, NamedTuple

import numpy as np

from gpu_dgso.backends.batches.justification import LARGEST_HORIZON
from gpu_dgso.problem.calendars import Calendar
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.shop import Shop
from gpu_dgso.support.arrays import Ints

NO_CALENDAR = -1


class ShopTables(NamedTuple):
    """All have one type, which also holds any time with a hold added."""

    times: Any
    """Machines × jobs."""
    releases: Any
    delays: Any
    """See `Shop.delays`."""
    rows: Any
    """Where each job's row of `delays` starts, and last that of a machine's first job."""
    edges: Any
    """Each stage's first machine, and last the number of machines."""
    free: Any
    calendars: Any
    """Where each machine's calendar starts in the next three tables, or `NO_CALENDAR`."""
    starts: Any
    """A calendar's starts come between -1 and the largest time, which end any search."""
    breaks: Any
    closed_before: Any


def shop_tables(shop: Shop) -> ShopTables:
    """Machines that share a calendar share its entries."""
    dtype = np.int32 if shop.horizon < LARGEST_HORIZON else np.int64
    machines, largest = shop.times.shape[1], np.iinfo(dtype).max
    closed = shop.closed or [None] * machines
    distinct = [own for own in dict.fromkeys(closed) if own]
    firsts = dict(zip(distinct, np.cumsum([0, *(len(own) + 2 for own in distinct)]), strict=False))
    periods = np.hstack([np.zeros((3, 1), np.int64), *(padded(own, largest) for own in distinct)])
    delays = shop.delays(dtype)
    tables = ShopTables(
        shop.marked_times.T,
        shop.releases,
        delays,
        shop.delay_rows * delays[0].size,
        [*(stage.start for stage in shop.stages), machines],
        shop.start.free if shop.start else np.zeros(machines),
        [1 + firsts[own] if own else NO_CALENDAR for own in closed],
        *periods,
    )
    return ShopTables._make(_writable(table, dtype) for table in tables)


def padded(calendar: Calendar, largest: int) -> Ints:
    """Its starts, breaks and closed time, as `ShopTables` has them."""
    table = np.array([calendar.starts, calendar.breaks, calendar.closed_before[1:]])
    return np.column_stack([(-1, -1, 0), table.clip(0, largest - 1), (largest, largest, 0)])


def schedules_nanoseconds(problem: Problem) -> int:
    """About how long a core takes for one schedule in each of eight lanes."""
    shop = problem.shop
    per_job = 5 + 16 * bool(problem.objective.is_sum or problem.cap)
    for stage, alike in zip(shop.stages, shop.identical_stages, strict=True):
        closed = sum(bool(shop.closed[k]) for k in stage) if shop.closed else 0
        usual = 15 + (5 + 5 * shop.has_delays) * len(stage) + 50 * closed
        per_job += 5 if alike and shop.has_queues and not shop.start else usual
    return 200 + per_job * len(shop.times)


def _writable(table: Any, dtype: Any) -> Any:
    """Numba would compile once more for an array that is not."""
    return np.require(table, dtype, ["C", "W"])
