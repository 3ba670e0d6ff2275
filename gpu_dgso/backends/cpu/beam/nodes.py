"""How a level of the beam is stored, and how the next is built from it.

Nodes lie side by side in blocks of `BLOCK`, one node per lane. A block of `values` has these rows,
each in machine order where it has one entry per machine:

- `FRONT`, `BACK`: the prefix's completion times and the suffix's tails;
- `UNPLACED`: the work left on each machine;
- `FRONT_WORK`: the work in the prefix, only for the guides that need each side's idle time;
- the last two rows: the weighted idle time and the job prices run up so far.

A block of `sets` holds one bit per unplaced job, and in its last row a hash of which jobs went to
which side. Floats hold the integer times exactly, as they stay below 2**24.
"""

import numpy as np

from gpu_dgso.native.jit import helper
from gpu_dgso.native.lanes import (
    Pointer,
    Vector,
    i64,
    load_many,
    maximum,
    multiply_add,
    pointer,
    store,
)
from gpu_dgso.native.vectors import VECTOR_BYTES
from gpu_dgso.support.arrays import Array

BLOCK = 32
# Two registers at a time hide the latency of the recurrences without running out of registers.
LANES = VECTOR_BYTES // 2

FRONT, BACK, UNPLACED, FRONT_WORK = range(4)


@helper
def read(block: Pointer, row: int) -> Vector:
    """`LANES` nodes' entries in one row."""
    return load_many(block, row * BLOCK, LANES)


@helper
def inherit(parents: Array, children: Array, chosen: Pointer, count: int, jobs: int) -> None:
    """Copy each child's rows from its parent; `chosen` holds parent * jobs + job."""
    rows = parents.shape[1]
    for child in range(count):
        parent = i64(chosen[child] // np.uint32(jobs))
        source = pointer(parents, (parent >> 5) * rows * BLOCK + (parent & 31))
        target = pointer(children, (child >> 5) * rows * BLOCK + (child & 31))
        for row in range(rows):
            target[row * BLOCK] = source[row * BLOCK]


@helper
def place(
    values: Array,
    sets: Array,
    chosen: Pointer,
    count: int,
    side: int,
    times: Pointer,
    prices: Pointer,
    hashes: Pointer,
    idle_weights: Array,
    jobs: int,
    scratch: Pointer,
) -> None:
    """Add each inherited node's chosen job to one side. The tables are that side's own."""
    rows, words, machines = values.shape[1], sets.shape[1] - 1, len(idle_weights)
    for first in range(0, count, BLOCK):
        block, flags = pointer(values, first * rows), pointer(sets, first * (words + 1))
        for lane in range(BLOCK):
            job = i64(chosen[min(first + lane, count - 1)] % np.uint32(jobs))
            for k in range(machines):
                scratch[k * BLOCK + lane] = times[job * machines + k]
            block[(rows - 1) * BLOCK + lane] += prices[job]
            flags[(job >> 5) * BLOCK + lane] ^= 1 << (job & 31)
            flags[words * BLOCK + lane] ^= hashes[job]
        # A lane without a node has no jobs left, and so no children.
        for word in range(words):
            for lane in range(count - first, BLOCK):
                flags[word * BLOCK + lane] = 0
        for lane in range(0, BLOCK, LANES):
            nodes = pointer(block, lane)
            idle = read(nodes, rows - 2)
            finish = idle - idle
            for k in range(machines):
                machine = machines - 1 - k if side else k
                edge, work = side * machines + machine, read(pointer(scratch, lane), k)
                free = read(nodes, edge)
                start = maximum(finish, free)
                idle, finish = multiply_add(start - free, idle_weights[k], idle), start + work
                store(nodes, edge * BLOCK, finish)
                unplaced, placed = UNPLACED * machines + machine, FRONT_WORK * machines + machine
                store(nodes, unplaced * BLOCK, read(nodes, unplaced) - work)
                if side == FRONT and placed < rows - 2:
                    store(nodes, placed * BLOCK, read(nodes, placed) + work)
            store(nodes, (rows - 2) * BLOCK, idle)
