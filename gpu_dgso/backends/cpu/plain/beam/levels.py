"""One pass of beam search, level by level."""

import numpy as np

from gpu_dgso.backends.batches.beam import (
    JUDGES,
    LEVEL_NODES,
    NODE_JOBS,
    WEIGHTS,
)
from gpu_dgso.backends.cpu.plain.beam.children import (
    TOGETHER,
    bounds_on_both_sides,
    fill_factors,
    prepare_paths,
    prepare_shares,
    score_paths,
    score_shares,
)
from gpu_dgso.backends.cpu.plain.beam.layout import (
    BACK,
    EDGES,
    FRAME_ROWS,
    FRONT,
    HALT,
    JOB_TIMES,
    LANES,
    UNPLACED,
    Level,
    Pass,
    Room,
)
from gpu_dgso.backends.cpu.plain.beam.nodes import grow
from gpu_dgso.backends.cpu.plain.beam.selection import WORST_KEY, drop_twins, keep_best, line_up
from gpu_dgso.native.jit import helper
from gpu_dgso.native.lanes import (
    Pointer,
    bits,
    count_bits,
    f32,
    i64,
    lane_numbers,
    load,
    lowest_bit,
    minimum,
    pointer,
    read_shared,
    recast,
    to_int,
    total,
    union,
    view,
    where,
)
from gpu_dgso.native.shuffles import store_flagged


@helper
def search(room: Room, task: Pass, exact: int) -> tuple[int, int, int]:
    """Run a pass from its root. Returns its leaves, whether it was never cut, and its work."""
    parents, children, count, uncut, work = room.parents, room.children, i64(1), i64(1), i64(0)
    for depth in range(task.size):
        work += (count + LEVEL_NODES) * (task.size - depth + NODE_JOBS)
        level = _open_level(room, task, parents, count, depth)
        width = task.width if not level.last else task.leaves if uncut else 1
        found, cut = _best_children(room, task, level, width)
        if read_shared(room.signals, HALT):
            return -1, 0, work
        # With exact times the first leaf is the best, so cutting the rest loses nothing.
        uncut &= (1 - cut) | (level.last & exact)
        if found == 0:
            return 0, uncut, work
        if not (uncut or level.last):
            drop_twins(room, task, level, found)
        line = pointer(room.trail, depth * task.width)
        count = line_up(room, task.shift, count, found, line)
        grow(room, task, level, line, count, children)
        parents, children = children, parents
    return count, uncut, work


@helper
def _open_level(room: Room, task: Pass, nodes: Pointer, count: int, depth: int) -> Level:
    side = room.sides[depth] = depth if depth < 2 else _tighter_side(room, task, nodes, count)
    left, anchor, span = task.size - depth - 1, f32(0), task.machines * LANES
    for k in range(task.machines):
        own = pointer(nodes, (EDGES + k) * LANES)
        anchor = max(anchor, own[FRONT * span] + own[BACK * span] + own[UNPLACED * span])
    weights = pointer(task.weights, left * WEIGHTS)
    idle_weights = pointer(task.idle_weights, side * task.machines)
    return Level(nodes, count, side, weights, idle_weights, anchor, i64(left == 0))


@helper
def _tighter_side(room: Room, task: Pass, nodes: Pointer, count: int) -> int:
    """The side on which the judges have fewer children left, or else higher bounds."""
    machines, limit, survivors, excess = task.machines, task.limit, 0, 0
    for judge in range(JUDGES):
        index = judge * count // JUDGES
        node = pointer(nodes, (index & -LANES) * task.rows + (index & LANES - 1))
        words = pointer(recast(node, np.int32), task.flags * LANES)
        for first in range(0, task.size, LANES):
            jobs = pointer(room.jobs, first * (JOB_TIMES + machines) + JOB_TIMES * LANES)
            front, back = bounds_on_both_sides(pointer(node, EDGES * LANES), machines, jobs)
            unplaced = (words[(first >> 5) * LANES] >> lane_numbers(words) + (first & 31) & 1) != 0
            survivors += count_bits(bits(unplaced & (front < limit)))
            survivors -= count_bits(bits(unplaced & (back < limit)))
            excess += total(
                to_int(where(unplaced, minimum(front, limit) - minimum(back, limit), 0))
            )
    return i64(survivors > 0 or (survivors == 0 and excess < 0))


@helper
def _list_jobs(task: Pass, flags: Pointer, jobs: Pointer) -> int:
    """List the jobs that some node of a block has left, and return how many."""
    count = 0
    for word in range(task.rows - task.flags):
        waiting = i64(union(load(flags, word * LANES))) & 0xFFFFFFFF
        while waiting:
            jobs[count], count = 32 * word + lowest_bit(waiting), count + 1
            waiting &= waiting - 1
    jobs[count] = jobs[count + 1] = 0
    return count


@helper
def _best_children(room: Room, task: Pass, level: Level, width: int) -> tuple[int, int]:
    """Leave the best children in the room's keys and picks. Returns how many, and whether not all.

    Children that pass the threshold pile up, and each cut back to about the width lowers it.
    """
    keys, picks, jobs = room.keys, room.picks, room.waiting
    scored = pointer(room.frame, task.machines * FRAME_ROWS * LANES)
    if not task.by_share:
        fill_factors(room, task, level)
    found, threshold = i64(0), i64(WORST_KEY)
    for first in range(0, level.parents, LANES):
        if read_shared(room.signals, HALT):
            break
        block = pointer(level.nodes, first * task.rows)
        flags = pointer(recast(block, np.int32), task.flags * LANES)
        count, parents = _list_jobs(task, flags, jobs), lane_numbers(picks) + first << task.shift
        if task.by_share:
            shared = prepare_shares(room, task, level, block)
        else:
            shared = prepare_paths(room.frame, task, level, block)
        for start in range(0, count, TOGETHER):
            if task.by_share:
                score_shares(room, task, level, shared, pointer(jobs, start), scored)
            else:
                score_paths(room, task, level, pointer(jobs, start), scored)
            for index in range(min(TOGETHER, count - start)):
                job, bound = i64(jobs[start + index]), load(scored, 2 * index * LANES)
                score = load(scored, (2 * index + 1) * LANES)
                score = score if task.by_share else score + shared + room.job_scores[job]
                # Integers in the same order as the floats.
                word = view(bound if level.last else score, np.int32)
                key = word ^ (word >> 31 & 0x7FFFFFFF)
                kept = (load(flags, (job >> 5) * LANES) & 1 << (job & 31)) != 0
                kept &= (bound < task.limit) & (key <= threshold)
                store_flagged(keys, found, key, kept)
                store_flagged(picks, found, parents | job, kept)
                found += count_bits(bits(kept))
            if found > 3 * width + 4 * LANES:
                found, threshold = keep_best(room, found, width, width + width // 2)
    if found > width:
        found, threshold = keep_best(room, found, width, width)
    return found, i64(threshold < WORST_KEY)
