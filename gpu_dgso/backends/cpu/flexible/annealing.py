"""Simulated annealing, by the rules in `backends.batches.annealing`."""

import threading
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpu_dgso.backends.batches.annealing import (
    BEST,
    CURRENT,
    UNKNOWN,
    AnnealingBatch,
    hold_unit,
    pinnable_stages,
)
from gpu_dgso.backends.batches.flexible import ShopTables
from gpu_dgso.backends.cpu.flexible.costs import FlexibleEvaluator
from gpu_dgso.backends.cpu.flexible.layout import (
    LANES,
    Compiled,
    Goals,
    Shape,
    Workspace,
    compiled_form,
)
from gpu_dgso.backends.cpu.flexible.moves import (
    MOVE_CELLS,
    SOURCE,
    TARGET,
    draw_move,
    make_move,
    write_trials,
)
from gpu_dgso.backends.cpu.flexible.schedules import (
    CHANGED_CHOICES,
    CHANGED_JOB,
    CHANGED_STAGE,
    Request,
    evaluate,
)
from gpu_dgso.backends.cpu.ig_steps import draw
from gpu_dgso.backends.cpu.slices import in_slices
from gpu_dgso.native.jit import helper, inlined, kernel
from gpu_dgso.native.memory import pointer, pointers
from gpu_dgso.native.scalars import Pointer, flag, i64
from gpu_dgso.native.threads import Check
from gpu_dgso.problem.dispatch import HOLDS, PINS, UNPINNED
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Array, Record

_NOBODY = -1


class _Search(NamedTuple):
    """One search's arrays, and the batch's."""

    orders: Pointer
    choices: Pointer
    moves: Pointer
    allowed: Pointer
    """Each lane's threshold."""
    thresholds: Pointer
    pinnable: Pointer


class _Rules(NamedTuple):
    steps: int
    operations: int
    hold_unit: int
    doublings: int
    """The bits in the number of jobs."""


class AnnealingRunner:
    """See `Runner`."""

    def __init__(self, problem: Problem, evaluator: FlexibleEvaluator) -> None:
        self._problem, self._evaluator, self._kept = problem, evaluator, threading.local()
        self._pinnable = np.array(pinnable_stages(problem.shop), np.int64)
        self._sizes = hold_unit(problem.shop), len(problem.shop.times).bit_length()

    def advance(self, batch: AnnealingBatch, threads: int, check: Check) -> None:
        in_slices(batch, self._evaluator.nanoseconds, self._run, threads, check)

    @cached_property
    def _mirror(self) -> Compiled:
        return compiled_form(replace(self._problem, shop=self._problem.shop.mirrored()))

    def _run(self, batch: AnnealingBatch, steps: int) -> None:
        rules, kept = _Rules(steps, batch.operations, *self._sizes), vars(self._kept)
        for index, mirrored in enumerate(batch.states["mirrored"].tolist()):
            if mirrored not in kept:
                own = self._mirror if mirrored else self._evaluator.compiled
                kept[mirrored] = own.with_workspace()
            shape, tables, goals, space = kept[mirrored]
            dtype, pinnable = tables.times.dtype, self._pinnable[:: 1 - 2 * mirrored].copy()
            choices, moves = batch.choices[index].astype(dtype), np.zeros(MOVE_CELLS, dtype)
            shared = np.empty(LANES, np.int64), batch.thresholds, pinnable
            search = _Search(batch.orders[index], choices, moves, *shared)
            if _anneal(shape, tables, goals, space, search, batch.states[index : index + 1], rules):
                batch.ranks[index], batch.ends[index] = space.ranks, space.stage_ends
            batch.choices[index] = choices


@kernel
def _anneal(
    shape: Shape,
    arrays: ShopTables,
    totals: Goals,
    scratch: Workspace,
    given: _Search,
    states: Array,
    rules: _Rules,
) -> bool:
    """Returns whether there is a new best schedule, which is then traced."""
    tables, goals, space = pointers(arrays), pointers(totals), pointers(scratch)
    search = pointers(given)
    state = states[0]
    jobs = shape.jobs
    cells = 2 * shape.stages * shape.jobs
    has_choices, is_new = rules.operations > 0, state.best == UNKNOWN
    if is_new:
        state.current = state.best = _trace(shape, tables, goals, space, search, has_choices)
    has_gained = False
    for _ in range(rules.steps):
        for lane in range(LANES):
            _draw_trial(shape, tables, space, search, state, rules, lane)
        write_trials(search.orders, jobs, search.moves, space.jobs)
        evaluate(
            shape, tables, goals, space, Request(jobs, search.choices, has_choices, flag(False))
        )
        state.work += LANES
        taken = _chosen(space.costs, search.allowed, state)
        if taken == _NOBODY:
            continue
        state.current, change = space.costs[taken], pointer(space.change, taken)
        make_move(search.orders, pointer(search.moves, taken))
        job, stage = change[CHANGED_JOB * LANES], change[CHANGED_STAGE * LANES]
        for kind in range(2 * (job != _NOBODY)):
            row = pointer(search.choices, (kind * shape.stages + stage) * jobs)
            row[job] = change[(CHANGED_CHOICES + kind) * LANES]
        if state.current < state.best:
            state.best, has_gained = state.current, True
            for place in range(jobs):
                search.orders[BEST * jobs + place] = search.orders[CURRENT * jobs + place]
            for cell in range(cells * has_choices):
                search.choices[BEST * cells + cell] = search.choices[CURRENT * cells + cell]
    if has_gained:
        _trace(shape, tables, goals, space, search, has_choices)
    return has_gained or is_new


@inlined
def _draw_trial(
    shape: Shape,
    tables: ShopTables,
    space: Workspace,
    search: _Search,
    state: Record,
    rules: _Rules,
    lane: int,
) -> None:
    jobs, moves, change = shape.jobs, pointer(search.moves, lane), pointer(space.change, lane)
    bits = draw(state)
    search.allowed[lane], change[CHANGED_JOB * LANES] = search.thresholds[bits >> 24], _NOBODY
    stage = draw(state) * shape.stages >> 32 if bits & 255 < rules.operations else _NOBODY
    can_hold = stage > 0 and shape.has_queues
    can_pin = stage != _NOBODY and search.pinnable[stage] == 1
    doublings = (bits >> 10 & 127) * rules.doublings >> 7
    if not (can_hold or can_pin):
        draw_move(state, jobs, jobs if bits & 256 else 2 << doublings, moves)
        return
    job, number = draw(state) * jobs >> 32, draw(state)
    hold = i64(search.choices[(HOLDS * shape.stages + stage) * jobs + job])
    pin = i64(search.choices[(PINS * shape.stages + stage) * jobs + job])
    if can_pin and (bits & 256 or not can_hold):
        first, stop = tables.edges[stage], tables.edges[stage + 1]
        pin = first + (number * (stop + 1 - first) >> 32)
        pin = UNPINNED if pin == stop or tables.times[pin * jobs + job] < 0 else pin
    else:
        doublings = min(doublings, (bits >> 17 & 127) * rules.doublings >> 7)
        hold = ((number >> 24) - 128) * (rules.hold_unit << doublings) >> 6 if number & 3 else 0
    moves[SOURCE] = moves[TARGET] = 0
    change[CHANGED_JOB * LANES], change[CHANGED_STAGE * LANES] = job, stage
    change[(CHANGED_CHOICES + HOLDS) * LANES], change[(CHANGED_CHOICES + PINS) * LANES] = hold, pin


@inlined
def _chosen(costs: Pointer, allowed: Pointer, state: Record) -> int:
    cheapest = luckiest = 0
    for lane in range(1, LANES):
        cheapest = lane if costs[lane] < costs[cheapest] else cheapest
        is_lower = costs[lane] - allowed[lane] < costs[luckiest] - allowed[luckiest]
        luckiest = lane if is_lower else luckiest
    if costs[cheapest] < state.best:
        return cheapest
    return luckiest if costs[luckiest] - allowed[luckiest] <= state.current else _NOBODY


@helper
def _trace(
    shape: Shape,
    tables: ShopTables,
    goals: Goals,
    space: Workspace,
    search: _Search,
    has_choices: bool,
) -> int:
    """Work the best schedule out in full, and return its cost."""
    jobs = shape.jobs
    for cell in range(jobs * LANES):
        space.jobs[cell] = search.orders[BEST * jobs + cell // LANES]
    for lane in range(LANES):
        space.change[CHANGED_JOB * LANES + lane] = _NOBODY
    choices = pointer(search.choices, BEST * 2 * shape.stages * jobs)
    evaluate(shape, tables, goals, space, Request(jobs, choices, has_choices, flag(True)))
    return i64(space.costs[0])
