"""The costs of many orders in a flexible shop."""

import numpy as np

from gpu_dgso.backends.batches.flexible import ShopTables, schedules_nanoseconds
from gpu_dgso.backends.cpu.flexible.layout import LANES, Goals, Shape, Workspace, compiled_form
from gpu_dgso.backends.cpu.flexible.schedules import evaluate, plain_request
from gpu_dgso.native.jit import kernel
from gpu_dgso.native.memory import pointers
from gpu_dgso.native.threads import spread
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Ints, Orders


class FlexibleEvaluator:
    """Any thread may call it."""

    def __init__(self, problem: Problem) -> None:
        self.compiled, self.nanoseconds = compiled_form(problem), schedules_nanoseconds(problem)

    def evaluate(self, orders: Orders, threads: int) -> Ints:
        """The cost of each row, which may list only some of the jobs."""
        found = np.empty(len(orders), np.int64)

        def part(start: int, stop: int) -> None:
            rows = slice(start * LANES, stop * LANES)
            _evaluate(*self.compiled.with_workspace(), orders[rows], found[rows])

        spread(threads, -(-len(orders) // LANES), self.nanoseconds, part)
        return found


@kernel
def _evaluate(
    shape: Shape, arrays: ShopTables, goals: Goals, scratch: Workspace, orders: Orders, found: Ints
) -> None:
    (count, size), tables, space = orders.shape, pointers(arrays), pointers(scratch)
    for first in range(0, count, LANES):
        for lane in range(LANES):
            for place in range(size):
                space.jobs[place * LANES + lane] = orders[min(first + lane, count - 1), place]
        evaluate(shape, tables, pointers(goals), space, plain_request(tables, size))
        for lane in range(min(LANES, count - first)):
            found[first + lane] = space.costs[lane]
