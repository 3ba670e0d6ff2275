"""Building nodes: a run's root, and a level from the children that were chosen."""

import numpy as np

from gpu_dgso.backends.cpu.hashing import mix
from gpu_dgso.backends.cpu.plain.beam.layout import (
    BACK,
    BIASES,
    EDGES,
    FRONT,
    FRONT_WORK,
    HASH,
    IDLE_TIME,
    JOB_BIAS,
    JOB_HASH,
    JOB_TIMES,
    JOB_TOTAL,
    LANES,
    UNPLACED,
    BeamRun,
    Level,
    Workspace,
)
from gpu_dgso.native.jit import helper
from gpu_dgso.native.lanes import bits, fill, maximum, multiply_add, where
from gpu_dgso.native.memory import lane_numbers, load, pointer, recast, store
from gpu_dgso.native.scalars import Pointer, Vector, f32, lowest_bit
from gpu_dgso.native.shuffles import permute
from gpu_dgso.support.arrays import Array


@helper
def load_jobs(
    space: Workspace,
    run: BeamRun,
    rounded: Array,
    job_bias: Array,
    position_bias: Pointer,
    segment: Pointer,
) -> None:
    """Lay out the segment's jobs for the run."""
    machines, loads = run.machines, space.loads
    for k in range(machines):
        loads[k] = 0
    for index in range(run.size):
        job, total = segment[index], f32(0)
        own = pointer(space.jobs, (index & -LANES) * (JOB_TIMES + machines) + (index & LANES - 1))
        for k in range(machines):
            time = rounded[job, k]
            own[(JOB_TIMES + k) * LANES] = space.times[index * machines + k] = time
            space.times[run.cells + (index + 1) * machines - 1 - k] = time
            loads[k], total = loads[k] + time, total + time
        own[JOB_TOTAL * LANES] = total
        for side in range(2):
            bias = -position_bias[job] if side else position_bias[job]
            own[(JOB_BIAS + side) * LANES] = job_bias[side, job] + bias
            recast(own, np.uint32)[(JOB_HASH + side) * LANES] = mix(2 * index + side + 1)


@helper
def make_root(space: Workspace, run: BeamRun, unit: int) -> None:
    """The node that has all of the segment unplaced, between the edges of the other jobs."""
    root, machines = space.parents, run.machines
    for cell in range(run.rows * LANES):
        root[cell] = 0
    for k in range(machines):
        own = pointer(root, (EDGES + k) * LANES)
        own[FRONT * machines * LANES] = space.edges[k] // unit
        own[BACK * machines * LANES] = space.edges[machines + k] // unit
        own[UNPLACED * machines * LANES] = space.loads[k]
    for job in range(run.size):
        recast(root, np.uint32)[(run.flags + (job >> 5)) * LANES] |= 1 << (job & 31)


@helper
def grow(
    space: Workspace, run: BeamRun, level: Level, picked: Pointer, count: int, nodes: Pointer
) -> None:
    """Fill `nodes` with the children in `picked`."""
    machines, side, own = run.machines, level.side, space.frame
    for first in range(0, count, LANES):
        block, present = pointer(nodes, first * run.rows), lane_numbers(picked) < count - first
        picks = where(present, load(picked, first), picked[first])
        jobs = picks & (1 << run.shift) - 1
        _gather(level.nodes, run.rows, picks >> run.shift, block, space.spare)
        _gather(space.jobs, JOB_TIMES + machines, jobs, own, space.spare)
        words, states = recast(block, np.int32), recast(own, np.int32)
        for row in range(run.flags, run.rows):
            placed = where(jobs >> 5 == row - run.flags, fill(jobs, 1) << (jobs & 31), 0)
            # A lane without a node has no jobs left, and so no children.
            store(words, row * LANES, where(present, load(words, row * LANES) ^ placed, 0))
        state = load(words, HASH * LANES) ^ load(states, (JOB_HASH + side) * LANES)
        bias = load(block, BIASES * LANES) + load(own, (JOB_BIAS + side) * LANES)
        store(words, HASH * LANES, state)
        store(block, BIASES * LANES, bias)
        _place(run, level, pointer(own, JOB_TIMES * LANES), block)


@helper
def _gather(blocks: Pointer, rows: int, indices: Vector, target: Pointer, spare: Pointer) -> None:
    """Copy one column of `blocks` to each lane: a shuffle per row for each block that is drawn on.

    Relatives share a block, so this is several times faster than gather instructions.
    """
    firsts, lanes, waiting = indices & -LANES, indices & LANES - 1, (1 << LANES) - 1
    store(spare, 0, firsts)
    while waiting:
        first = spare[lowest_bit(waiting)]
        source, served = pointer(blocks, first * rows), firsts == first
        for cell in range(0, rows * LANES, LANES):
            taken = permute(load(source, cell), lanes)
            store(target, cell, where(served, taken, load(target, cell)))
        waiting &= ~bits(served)


@helper
def _place(run: BeamRun, level: Level, times: Pointer, block: Pointer) -> None:
    machines, side, idle = run.machines, level.side, load(block, IDLE_TIME * LANES)
    finish, span = fill(idle, 0), machines * LANES
    for k in range(machines):
        machine = machines - 1 - k if side else k
        rows, work = pointer(block, (EDGES + machine) * LANES), load(times, machine * LANES)
        ready = load(rows, side * span)
        start = maximum(finish, ready)
        idle, finish = multiply_add(start - ready, level.idle_weights[k], idle), start + work
        store(rows, side * span, finish)
        store(rows, UNPLACED * span, load(rows, UNPLACED * span) - work)
        if run.by_share and side == FRONT:
            store(rows, FRONT_WORK * span, load(rows, FRONT_WORK * span) + work)
    store(block, IDLE_TIME * LANES, idle)
