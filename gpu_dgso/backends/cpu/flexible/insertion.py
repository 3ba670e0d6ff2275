"""Iterated greedy search in a flexible shop, by the rules in `backends.batches.ig`."""

import numpy as np

from gpu_dgso.backends.batches.flexible import ShopTables
from gpu_dgso.backends.batches.ig import IgBatch, IgRules
from gpu_dgso.backends.cpu.flexible.layout import LANES, Compiled, Goals, Shape, Workspace
from gpu_dgso.backends.cpu.flexible.moves import MOVE_CELLS, TARGET, write_trials
from gpu_dgso.backends.cpu.flexible.schedules import evaluate, plain_request
from gpu_dgso.backends.cpu.ig_steps import end_sweep, start_sweep
from gpu_dgso.native.jit import kernel
from gpu_dgso.native.memory import pointer, pointers
from gpu_dgso.native.scalars import i64
from gpu_dgso.support.arrays import Array, Orders


def run_ig(compiled: Compiled, searches: IgBatch) -> None:
    """Advance some searches in place, on the calling thread."""
    shape, tables, goals, space = compiled.with_workspace()
    moves, costs = np.zeros(MOVE_CELLS, tables.times.dtype), np.empty(shape.jobs + LANES, np.int64)
    own = searches.orders, searches.states, searches.rules, searches.steps
    _run_ig(shape, tables, goals, space, moves, costs, *own)


@kernel
def _run_ig(
    shape: Shape,
    arrays: ShopTables,
    goals: Goals,
    scratch: Workspace,
    trials: Array,
    found: Array,
    orders: Orders,
    states: Array,
    rules: IgRules,
    steps: int,
) -> None:
    tables, space, jobs = pointers(arrays), pointers(scratch), shape.jobs
    moves, costs = pointer(trials, 0), pointer(found, 0)
    for search in range(len(orders)):
        trial, state = pointer(orders, search * 3 * jobs), states[search]
        for _ in range(steps):
            window = start_sweep(trial, state, jobs, rules)
            request = plain_request(tables, window.size)
            for first in range(0, window.size, LANES):
                for lane in range(LANES):
                    moves[TARGET + lane] = min(first + lane, window.size - 1)
                write_trials(window.order, window.size, moves, space.jobs)
                evaluate(shape, tables, pointers(goals), space, request)
                for lane in range(LANES):
                    costs[first + lane] = space.costs[lane]
            end_sweep(trial, state, jobs, window, costs, i64(2**63 - 1))
