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
from gpu_dgso.backends.cpu.ig_steps import end_sweep, start_sweep
from gpu_dgso.native.jit import kernel
from gpu_dgso.native.memory import pointer, pointers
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
            window = start_sweep(trial, state, jobs, rules)
            low = jobs - window.size + 1
            cutoff = never if low > 1 or window.stay else state.trial
            evaluate_positions(shape, tables, space, trial, low, cutoff)
            costs = pointer(space.figures, COST * span_of(shape) + low)
            end_sweep(trial, state, jobs, window, costs, never)
