"""Iterated greedy search under any objective and rules, by the rules in `backends.batches.ig`."""

import numpy as np

from gpu_dgso.backends.batches.ig import IgBatch, IgRules
from gpu_dgso.backends.cpu.generic.front import Shape, Tables
from gpu_dgso.backends.cpu.generic.positions import (
    COST,
    Workspace,
    evaluate_positions,
    new_workspace,
    span_of,
)
from gpu_dgso.backends.cpu.hashing import LOW_32, mix
from gpu_dgso.backends.cpu.ig_steps import destruct, draw, keep_if_best, move_job, next_window, note
from gpu_dgso.native.jit import helper, kernel
from gpu_dgso.native.memory import pointer, pointers
from gpu_dgso.native.scalars import Pointer, i64
from gpu_dgso.support.arrays import Array, Orders


def run_ig(shape: Shape, tables: Tables, searches: IgBatch) -> None:
    """Advance some searches in place, on the calling thread."""
    dtype = tables.times.dtype
    limits = searches.steps, int(np.iinfo(dtype).max)
    space = new_workspace(shape, dtype)
    _run_ig(shape, tables, space, searches.orders, searches.states, searches.rules, limits)


@kernel
def _run_ig(
    shape: Shape,
    arrays: Tables,
    scratch: Workspace,
    orders: Orders,
    states: Array,
    rules: IgRules,
    limits: tuple[int, int],
) -> None:
    tables, space, jobs, (steps, never) = pointers(arrays), pointers(scratch), shape.jobs, limits
    for search in range(len(orders)):
        trial, state = pointer(orders, search * 3 * jobs), states[search]
        for _ in range(steps):
            if state.patience == 0 and state.held == 0:
                destruct(trial, state, jobs, rules, i64(1))
            window = next_window(trial, state, jobs, i64(1))
            order, size, source, _, stay = window
            move_job(order, source, i64(0))
            low = jobs - size + 1
            cutoff = never if low > 1 or stay else state.trial
            evaluate_positions(shape, tables, space, trial, low, cutoff)
            costs = pointer(space.figures, COST * span_of(shape) + low)
            cost, present, target = never, i64(costs[source]), source
            for position in range(size):
                cost = min(cost, i64(costs[position]) if stay or position != source else never)
            draw(state)
            if cost <= present:
                target = _best_target(costs, size, -1 if stay else source, cost, draw(state))
            move_job(order, i64(0), target)
            note(state, window, cost, present, i64(1))
            keep_if_best(trial, state, jobs)


@helper
def _best_target(costs: Pointer, size: int, barred: int, cost: int, salt: int) -> int:
    """A random one of the positions that give `cost`."""
    target, tiebreak = i64(0), LOW_32 + 1
    for position in range(size):
        if costs[position] == cost and position != barred and mix(salt + position) < tiebreak:
            target, tiebreak = position, mix(salt + position)
    return target
