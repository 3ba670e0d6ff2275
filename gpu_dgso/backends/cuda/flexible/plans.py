"""Specialising `schedules.cu` for a problem."""

from typing import Any

import numpy as np

from gpu_dgso.backends.batches.flexible import padded, shop_tables
from gpu_dgso.backends.cuda.sources import Source
from gpu_dgso.problem.calendars import ALWAYS_OPEN
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.shop import BLOCKING, NO_WAIT


class SchedulePlan:
    """As `MakespanPlan`, for a flexible shop without a cap."""

    def __init__(self, problem: Problem) -> None:
        shop, goal, tables = problem.shop, problem.objective, shop_tables(problem.shop)
        (jobs, machines), dtype = shop.times.shape, tables.times.dtype
        sizes = np.array([len(own) + 2 for own in shop.closed or [ALWAYS_OPEN]], dtype)
        clock = np.append(len(shop.clock) + 2, padded(shop.clock, 2**62)[1:])
        self.tables = [*tables, sizes, np.array([goal.dates, goal.weights], np.int64), clock]
        self.source = Source.of(
            "flexible/schedules",
            TIME="int" if dtype == np.int32 else "int64",
            MACHINES=machines,
            STAGES=len(shop.stages),
            HAS_QUEUES=int(shop.has_queues),
            BLOCKING=int(shop.flow == BLOCKING),
            NO_WAIT=int(shop.flow == NO_WAIT),
            HAS_DELAYS=int(shop.has_delays),
            HAS_CLOSED=int(bool(shop.closed)),
            IS_SUM=int(goal.is_sum),
        )
        places = jobs * (1 + shop.has_queues)
        self.scratch: list[tuple[int, Any]] = [(places, np.uint16), (places, dtype.type)]
