"""The bounds and scores of a level's children, for a vector of parents at a time.

`prepare_*` turn parents into a frame: per machine, in the order in which the growing side meets
them, the vectors that all their children share.
"""

from gpu_dgso.backends.batches.beam import (
    BIAS,
    BOUND,
    IDLE,
    PATH,
    SCALED_SHARE,
    SHARE,
    STEP,
    TEMPERATURE,
    TRUST,
)
from gpu_dgso.backends.cpu.plain.beam.layout import (
    BACK,
    BIASES,
    EDGES,
    FRAME_ROWS,
    FRONT,
    FRONT_WORK,
    IDLE_TIME,
    JOB_BIAS,
    JOB_TIMES,
    JOB_TOTAL,
    LANES,
    UNPLACED,
    BeamRun,
    Level,
    Workspace,
)
from gpu_dgso.native.elementary import exp2, log2
from gpu_dgso.native.jit import helper
from gpu_dgso.native.lanes import fill, maximum, multiply_add
from gpu_dgso.native.memory import load, pointer, store
from gpu_dgso.native.scalars import Pointer, Vector, f32

# A frame's rows for one machine. The share guides keep the side's own work in `_DECAY`.
_READY, _REST, _DECAY, _CARRY, _WEIGHT = (row * LANES for row in range(FRAME_ROWS))
_STRIDE = FRAME_ROWS * LANES
# Jobs scored at once: enough to hide the recurrences' latency, if the registers allow.
TOGETHER = 3 if LANES == 16 else 2


@helper
def fill_factors(space: Workspace, run: BeamRun, level: Level) -> None:
    """Each job's own score, and how much placing it lengthens one path and shortens another."""
    weights = level.weights
    relief = (f32(1) - weights[TRUST]) / f32(run.machines) * weights[PATH]
    for first in range(0, run.size, LANES):
        block = pointer(space.jobs, first * (JOB_TIMES + run.machines))
        bias = load(block, (JOB_BIAS + level.side) * LANES) * weights[BIAS]
        store(space.job_scores, first, bias - load(block, JOB_TOTAL * LANES) * relief)
    times, cold = pointer(space.times, level.side * run.cells), f32(1) / weights[TEMPERATURE]
    for cell in range(0, run.cells, LANES):
        exponent = load(times, cell) * cold
        store(space.factors, cell, exp2(exponent))
        store(space.factors, run.cells + cell, exp2(exponent * -weights[TRUST]))


@helper
def prepare_paths(frame: Pointer, run: BeamRun, level: Level, block: Pointer) -> Vector:
    """Fill the frame, and return the part of the score that a parent's children share."""
    machines, side, weights = run.machines, level.side, level.weights
    cold, zero = f32(1) / weights[TEMPERATURE], fill(load(block, 0), 0)
    trust, step = weights[TRUST], exp2(fill(zero, weights[STEP] * cold))
    peak = work = idle = earlier = zero
    for k in range(machines):
        rows = pointer(block, (EDGES + (machines - 1 - k if side else k)) * LANES)
        ready = load(rows, side * machines * LANES)
        far = load(rows, (1 - side) * machines * LANES)
        unplaced, own = load(rows, UNPLACED * machines * LANES), pointer(frame, k * _STRIDE)
        length = multiply_add(unplaced, trust, ready + far)
        store(own, _READY, ready)
        store(own, _REST, unplaced + far)
        store(own, _DECAY, exp2((earlier - ready) * cold))
        store(own, _CARRY, far)
        store(own, _WEIGHT, length)
        peak, work, earlier = maximum(peak, length), work + unplaced, ready
        idle = multiply_add(ready, level.idle_weights[k], idle)
    exits = later = zero
    for k in range(machines - 1, -1, -1):
        own = pointer(frame, k * _STRIDE)
        far = load(own, _CARRY)
        exits, later = multiply_add(exits, step * exp2((later - far) * cold), 1.0), far
        store(own, _WEIGHT, exits * exp2((load(own, _WEIGHT) - peak) * cold))
        store(own, _CARRY, load(own, _DECAY) * step)
    path = peak - level.anchor + work * ((f32(1) - trust) / f32(machines))
    shared = path * weights[PATH] + (load(block, IDLE_TIME * LANES) - idle) * weights[IDLE]
    return shared + load(block, BIASES * LANES) * weights[BIAS]


@helper
def score_paths(space: Workspace, run: BeamRun, level: Level, jobs: Pointer, out: Pointer) -> None:
    """Write the bound, and the score less its shared parts, for `TOGETHER` jobs.

    Sums of 2 ** (length / temperature) are kept relative to the parent's own lengths, so the loop
    needs no exponentials.
    """
    times, machines = pointer(space.times, level.side * run.cells), run.machines
    zero = fill(load(out, 0), 0)
    # LLVM turns a maximum with the constant 1 into slower code, so it must not see this one.
    unit = zero + (level.anchor * f32(0) + f32(1))
    tables = (times, space.factors, pointer(space.factors, run.cells), unit)
    one = two = three = (zero, zero, zero, zero, zero, zero)
    first, second, third = jobs[0] * machines, jobs[1] * machines, jobs[2] * machines
    for k in range(machines):
        own, weight = pointer(space.frame, k * _STRIDE), level.idle_weights[k]
        one = _one_machine(one, own, weight, tables, first + k)
        two = _one_machine(two, own, weight, tables, second + k)
        if TOGETHER == 3:
            three = _one_machine(three, own, weight, tables, third + k)
    _write_score(one, level, out)
    _write_score(two, level, pointer(out, 2 * LANES))
    if TOGETHER == 3:
        _write_score(three, level, pointer(out, 4 * LANES))


@helper
def _one_machine(
    sums: tuple[Vector, ...], own: Pointer, weight: float, tables: tuple[Pointer, ...], cell: int
) -> tuple[Vector, ...]:
    finish, bound, idle, ended, entered, paths = sums
    times, gains, reliefs, unit = tables
    start = maximum(finish, load(own, _READY))
    ended = maximum(ended * load(own, _DECAY), unit) * gains[cell]
    entered = multiply_add(entered, load(own, _CARRY), ended)
    now, longest = start + times[cell], maximum(bound, start + load(own, _REST))
    idling = multiply_add(start, weight, idle)
    path = multiply_add(entered * reliefs[cell], load(own, _WEIGHT), paths)
    return now, longest, idling, ended, entered, path


@helper
def _write_score(sums: tuple[Vector, ...], level: Level, out: Pointer) -> None:
    _, bound, idle, _, _, paths = sums
    weights = level.weights
    score = multiply_add(idle, weights[IDLE], (bound - level.anchor) * weights[BOUND])
    store(out, 0, bound)
    store(out, LANES, multiply_add(log2(paths), weights[TEMPERATURE] * weights[PATH], score))


@helper
def prepare_shares(space: Workspace, run: BeamRun, level: Level, block: Pointer) -> Vector:
    """Fill the frame, and return the idle share of the side that does not grow."""
    machines, side, share = run.machines, level.side, fill(load(block, 0), 0)
    for k in range(machines):
        machine, own = machines - 1 - k if side else k, pointer(space.frame, k * _STRIDE)
        rows = pointer(block, (EDGES + machine) * LANES)
        far = load(rows, (1 - side) * machines * LANES)
        unplaced = load(rows, UNPLACED * machines * LANES)
        front = load(rows, FRONT_WORK * machines * LANES)
        back = space.loads[machine] - unplaced - front
        store(own, _READY, load(rows, side * machines * LANES))
        store(own, _REST, unplaced + far)
        store(own, _DECAY, back if side else front)
        share += (far - (front if side else back)) / maximum(far, 1.0)
    return share


@helper
def score_shares(
    space: Workspace, run: BeamRun, level: Level, far_share: Vector, jobs: Pointer, out: Pointer
) -> None:
    """Write the bound and the score under the idle and gap guides, for `TOGETHER` jobs."""
    weights = level.weights
    for index in range(TOGETHER):
        times = pointer(space.times, level.side * run.cells + jobs[index] * run.machines)
        share, finish, bound = far_share, fill(far_share, 0), fill(far_share, 0)
        for k in range(run.machines):
            own = pointer(space.frame, k * _STRIDE)
            start = maximum(finish, load(own, _READY))
            bound, finish = maximum(bound, start + load(own, _REST)), start + times[k]
            share += (start - load(own, _DECAY)) / maximum(finish, 1.0)
        factor = multiply_add(bound, weights[SCALED_SHARE], weights[SHARE])
        store(out, 2 * index * LANES, bound)
        score = multiply_add(share, factor, (bound - level.anchor) * weights[BOUND])
        store(out, (2 * index + 1) * LANES, score)


@helper
def bounds_on_both_sides(node: Pointer, machines: int, times: Pointer) -> tuple[Vector, Vector]:
    """One node's children's bounds, for a vector of jobs."""
    head = tail = front = back = fill(load(times, 0), 0)
    fronts, backs = pointer(node, FRONT * machines * LANES), pointer(node, BACK * machines * LANES)
    unplaced = pointer(node, UNPLACED * machines * LANES)
    for k in range(machines):
        early, late = k * LANES, (machines - 1 - k) * LANES
        head, tail = maximum(head, fronts[early]), maximum(tail, backs[late])
        front = maximum(front, head + (unplaced[early] + backs[early]))
        back = maximum(back, tail + (unplaced[late] + fronts[late]))
        head, tail = head + load(times, early), tail + load(times, late)
    return front, back
