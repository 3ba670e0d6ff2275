"""Reordering one stage at a time, by the rules in `backends.batches.justification`."""

from typing import NamedTuple

import numpy as np

from gpu_dgso.backends.batches.flexible import ShopTables
from gpu_dgso.backends.batches.justification import (
    LARGEST_EXCESS,
    REACH,
    SCORE_SCALE,
    JustificationBatch,
    JustificationRules,
    sweep_nanoseconds,
)
from gpu_dgso.backends.cpu.flexible.costs import FlexibleEvaluator
from gpu_dgso.backends.cpu.flexible.layout import LANES, Shape, get, put
from gpu_dgso.backends.cpu.flexible.moves import (
    MOVE_CELLS,
    SOURCE,
    TARGET,
    draw_move,
    make_move,
    write_trials,
)
from gpu_dgso.backends.cpu.ig_steps import draw
from gpu_dgso.backends.cpu.slices import in_slices
from gpu_dgso.native.jit import helper, inlined, kernel
from gpu_dgso.native.lanes import fill, maximum, minimum
from gpu_dgso.native.memory import gather, pointer, pointers
from gpu_dgso.native.scalars import Pointer, i64
from gpu_dgso.native.threads import Check
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.shop import SKIPPED
from gpu_dgso.support.arrays import Array, Record


class _Search(NamedTuple):
    ends: Pointer
    """With a row of release dates before the first stage, and one of zeros after the last."""
    queue: Pointer
    ranks: Pointer
    best_ranks: Pointer
    moves: Pointer
    trials: Pointer
    free: Pointer
    """A vector for each machine of a stage, and two more."""


class _Stage(NamedTuple):
    first: int
    machines: int
    times: Pointer
    heads: Pointer
    ends: Pointer
    tails: Pointer


class JustificationRunner:
    """See `Runner`."""

    def __init__(self, problem: Problem, evaluator: FlexibleEvaluator) -> None:
        self._shop, (self._shape, self._tables, _) = problem.shop, evaluator.compiled

    def advance(self, batch: JustificationBatch, threads: int, check: Check) -> None:
        in_slices(
            batch, sweep_nanoseconds(self._shop, batch.rules.rounds), self._run, threads, check
        )

    def _run(self, batch: JustificationBatch, steps: int) -> None:
        (jobs, machines), releases = self._shop.times.shape, self._shop.releases
        for index, (own, ranks) in enumerate(zip(batch.ends, batch.ranks, strict=True)):
            ends = np.vstack([releases, own, 0 * releases], dtype=np.int32, casting="unsafe")
            queue = own[-1 + batch.states["mirrored"][index]].argsort().astype(np.uint16)
            sizes = MOVE_CELLS, jobs * LANES, (machines + 2) * LANES
            scratch = (np.zeros(size, np.int32) for size in sizes)
            search = _Search(ends, queue, np.empty_like(ranks), ranks, *scratch)
            states = batch.states[index : index + 1]
            _justify(self._shape, self._tables, search, states, batch.rules, steps)
            own[:] = ends[1:-1]


@kernel
def _justify(
    shape: Shape,
    arrays: ShopTables,
    given: _Search,
    states: Array,
    rules: JustificationRules,
    steps: int,
) -> None:
    tables, search, state, jobs = pointers(arrays), pointers(given), states[0], shape.jobs
    for _ in range(steps):
        state.mirrored, makespan = 1 - state.mirrored, 0
        for place in range(jobs // 2):
            near, far = search.queue[place], search.queue[jobs - 1 - place]
            search.queue[place], search.queue[jobs - 1 - place] = far, near
        for cell in range(jobs * shape.machines):
            search.ranks[cell] = SKIPPED
        for turn in range(shape.stages):
            index = shape.stages - 1 - turn if state.mirrored else turn
            first, stop = i64(tables.edges[index]), i64(tables.edges[index + 1])
            ends, step = pointer(search.ends, (index + 1) * jobs), -jobs if state.mirrored else jobs
            times = pointer(tables.times, first * jobs)
            stage = _Stage(
                first, stop - first, times, pointer(ends, -step), ends, pointer(ends, step)
            )
            _sort(search.queue, jobs, ends)
            _reorder(search, stage, state, rules, jobs)
            makespan = _serve(shape, search, stage)
        if not state.mirrored and makespan < state.best:
            state.best, state.pending = makespan, 0
            for cell in range(jobs * shape.machines):
                search.best_ranks[cell] = search.ranks[cell]


@inlined
def _sort(queue: Pointer, jobs: int, tails: Pointer) -> None:
    """By falling tail, and then by number. The last stage's queue is nearly in that order."""
    for last in range(1, jobs):
        job, at = queue[last], last
        while at and (tails[queue[at - 1]], job) < (tails[job], queue[at - 1]):
            queue[at], at = queue[at - 1], at - 1
        queue[at] = job


@inlined
def _reorder(
    search: _Search, stage: _Stage, state: Record, rules: JustificationRules, jobs: int
) -> None:
    """The first round's first trial is the queue as it is."""
    current = 0
    for turn in range(rules.rounds):
        if state.pending:
            return
        for lane in range(LANES):
            draw_move(state, jobs, i64(REACH), pointer(search.moves, lane))
        if turn == 0:
            search.moves[TARGET] = search.moves[SOURCE]
        write_trials(search.queue, jobs, search.moves, search.trials)
        _try(search, stage, jobs, state.best - rules.margin, rules.shift)
        state.work += LANES
        makespans, chosen, least = pointer(search.free, stage.machines * LANES), 0, 2**62
        for lane in range(LANES):
            score = SCORE_SCALE * makespans[lane] + rules.weight * makespans[LANES + lane]
            current = score if turn == 0 and lane == 0 else current
            if makespans[lane] < state.best:
                score, state.pending = makespans[lane] - 2**40, 1
            if score < least:
                chosen, least = lane, score
        if least <= current + rules.thresholds[draw(state) >> 24]:
            current = least
            make_move(search.queue, pointer(search.moves, chosen))


@helper
def _try(search: _Search, stage: _Stage, jobs: int, level: int, shift: int) -> None:
    """Each trial's makespan and penalty, which follow the machines in `search.free`."""
    free, count = search.free, stage.machines
    makespan = penalty = fill(get(free, i64(0)), 0)
    for k in range(count):
        put(free, k, makespan)
    for place in range(jobs):
        job = get(search.trials, place)
        end = maximum(get(free, i64(0)), gather(stage.heads, job)) + gather(stage.times, job)
        through = end + gather(stage.tails, job)
        excess = minimum(maximum(through - level, 0) >> shift, LARGEST_EXCESS)
        makespan, penalty = maximum(makespan, through), penalty + excess * excess
        for k in range(1, count):
            put(free, k - 1, minimum(end, get(free, k)))
            end = maximum(end, get(free, k))
        put(free, count - 1, end)
    put(free, count, makespan)
    put(free, count + 1, penalty)


@inlined
def _serve(shape: Shape, search: _Search, stage: _Stage) -> int:
    """Schedule the queue, and return the makespan."""
    free, makespan = search.free, 0
    for k in range(stage.machines):
        free[k] = 0
    for place in range(shape.jobs):
        job, machine = search.queue[place], 0
        for k in range(1, stage.machines):
            machine = k if free[k] < free[machine] else machine
        stage.ends[job] = free[machine] = max(free[machine], stage.heads[job]) + stage.times[job]
        search.ranks[job * shape.machines + stage.first + machine] = place
        makespan = max(makespan, i64(stage.ends[job]) + stage.tails[job])
    return makespan
