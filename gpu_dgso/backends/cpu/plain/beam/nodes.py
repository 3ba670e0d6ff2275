"""Building nodes: a pass's root, and a level from the children that were chosen."""

import numpy as np

from gpu_dgso.backends.cpu.hashing import mix
from gpu_dgso.backends.cpu.plain.beam.layout import (
    BACK,
    EDGES,
    FRONT,
    FRONT_WORK,
    HASH,
    IDLE_TIME,
    JOB_HASH,
    JOB_PRICE,
    JOB_TIMES,
    JOB_TOTAL,
    LANES,
    PRICES,
    UNPLACED,
    Level,
    Pass,
    Room,
)
from gpu_dgso.native.jit import helper
from gpu_dgso.native.lanes import (
    Pointer,
    Vector,
    bits,
    f32,
    fill,
    lane_numbers,
    load,
    lowest_bit,
    maximum,
    multiply_add,
    pointer,
    recast,
    store,
    where,
)
from gpu_dgso.native.shuffles import permute
from gpu_dgso.support.arrays import Array


@helper
def load_jobs(
    room: Room, task: Pass, rounded: Array, prices: Array, leans: Pointer, stretch: Pointer
) -> None:
    """Lay out the stretch's jobs for the pass."""
    machines, loads = task.machines, room.loads
    for k in range(machines):
        loads[k] = 0
    for index in range(task.size):
        job, total = stretch[index], f32(0)
        own = pointer(room.jobs, (index & -LANES) * (JOB_TIMES + machines) + (index & LANES - 1))
        for k in range(machines):
            time = rounded[job, k]
            own[(JOB_TIMES + k) * LANES] = room.times[index * machines + k] = time
            room.times[task.cells + (index + 1) * machines - 1 - k] = time
            loads[k], total = loads[k] + time, total + time
        own[JOB_TOTAL * LANES] = total
        for side in range(2):
            own[(JOB_PRICE + side) * LANES] = prices[side, job] + (
                -leans[job] if side else leans[job]
            )
            recast(own, np.uint32)[(JOB_HASH + side) * LANES] = mix(2 * index + side + 1)


@helper
def plant_root(room: Room, task: Pass, unit: int) -> None:
    """The node that has all of the stretch unplaced, between the edges of the other jobs."""
    root, machines = room.parents, task.machines
    for cell in range(task.rows * LANES):
        root[cell] = 0
    for k in range(machines):
        own = pointer(root, (EDGES + k) * LANES)
        own[FRONT * machines * LANES] = room.edges[k] // unit
        own[BACK * machines * LANES] = room.edges[machines + k] // unit
        own[UNPLACED * machines * LANES] = room.loads[k]
    for job in range(task.size):
        recast(root, np.uint32)[(task.flags + (job >> 5)) * LANES] |= 1 << (job & 31)


@helper
def grow(room: Room, task: Pass, level: Level, line: Pointer, count: int, nodes: Pointer) -> None:
    """Fill `nodes` with the children in `line`."""
    machines, side, own = task.machines, level.side, room.frame
    for first in range(0, count, LANES):
        block, present = pointer(nodes, first * task.rows), lane_numbers(line) < count - first
        picks = where(present, load(line, first), line[first])
        jobs = picks & (1 << task.shift) - 1
        _gather(level.nodes, task.rows, picks >> task.shift, block, room.spare)
        _gather(room.jobs, JOB_TIMES + machines, jobs, own, room.spare)
        words, marks = recast(block, np.int32), recast(own, np.int32)
        for row in range(task.flags, task.rows):
            placed = where(jobs >> 5 == row - task.flags, fill(jobs, 1) << (jobs & 31), 0)
            # A lane without a node has no jobs left, and so no children.
            store(words, row * LANES, where(present, load(words, row * LANES) ^ placed, 0))
        mark = load(words, HASH * LANES) ^ load(marks, (JOB_HASH + side) * LANES)
        price = load(block, PRICES * LANES) + load(own, (JOB_PRICE + side) * LANES)
        store(words, HASH * LANES, mark)
        store(block, PRICES * LANES, price)
        _place(task, level, pointer(own, JOB_TIMES * LANES), block)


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
            store(
                target, cell, where(served, permute(load(source, cell), lanes), load(target, cell))
            )
        waiting &= ~bits(served)


@helper
def _place(task: Pass, level: Level, times: Pointer, block: Pointer) -> None:
    machines, side, idle = task.machines, level.side, load(block, IDLE_TIME * LANES)
    finish, span = fill(idle, 0), machines * LANES
    for k in range(machines):
        machine = machines - 1 - k if side else k
        rows, work = pointer(block, (EDGES + machine) * LANES), load(times, machine * LANES)
        free = load(rows, side * span)
        start = maximum(finish, free)
        idle, finish = multiply_add(start - free, level.idle_weights[k], idle), start + work
        store(rows, side * span, finish)
        store(rows, UNPLACED * span, load(rows, UNPLACED * span) - work)
        if task.by_share and side == FRONT:
            store(rows, FRONT_WORK * span, load(rows, FRONT_WORK * span) + work)
    store(block, IDLE_TIME * LANES, idle)
