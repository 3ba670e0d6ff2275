"""One run of beam search, level by level."""

import numpy as np

from gpu_dgso.backends.batches.beam import DIRECTION_SAMPLES, LEVEL_NODES, NODE_JOBS, WEIGHTS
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
    HASH,
    JOB_TIMES,
    LANES,
    UNPLACED,
    BeamRun,
    Level,
    Workspace,
)
from gpu_dgso.backends.cpu.plain.beam.nodes import grow
from gpu_dgso.backends.cpu.selection import (
    WORST_KEY,
    drop_duplicates,
    is_crowded,
    keep_best,
    key_of,
    sort_by_parent,
)
from gpu_dgso.native.jit import helper
from gpu_dgso.native.lanes import bits, minimum, to_int, total, union, where
from gpu_dgso.native.memory import lane_numbers, load, pointer, read_shared, recast
from gpu_dgso.native.scalars import Pointer, count_bits, f32, i64, lowest_bit
from gpu_dgso.native.shuffles import store_flagged
from gpu_dgso.native.threads import HALT


@helper
def search(space: Workspace, run: BeamRun, exact: int) -> tuple[int, int, int]:
    """Search from the root. Returns its leaves, whether it was never truncated, and its work."""
    parents, children, count, complete, work = space.parents, space.children, i64(1), i64(1), i64(0)
    for depth in range(run.size):
        work += (count + LEVEL_NODES) * (run.size - depth + NODE_JOBS)
        level = _open_level(space, run, parents, count, depth)
        width = run.width if not level.last else run.leaves if complete else 1
        found, cut = _best_children(space, run, level, width)
        if read_shared(space.signals, HALT):
            return -1, 0, work
        # With exact times the first leaf is the best, so cutting the rest loses nothing.
        complete &= (1 - cut) | (level.last & exact)
        if found == 0:
            return 0, complete, work
        if not (complete or level.last):
            _sign(space, run, level, found)
            drop_duplicates(space, found)
        picked = pointer(space.links, depth * run.width)
        count = sort_by_parent(space, run.shift, count, found, picked)
        grow(space, run, level, picked, count, children)
        parents, children = children, parents
    return count, complete, work


@helper
def _sign(space: Workspace, run: BeamRun, level: Level, count: int) -> None:
    """Duplicates have the same job, and parents with the same jobs on each side."""
    hashes = pointer(recast(level.nodes, np.int32), HASH * LANES)
    for child in range(count):
        parent, job = space.picks[child] >> run.shift, space.picks[child] & (1 << run.shift) - 1
        space.spare[child] = hashes[(parent & -LANES) * run.rows + (parent & LANES - 1)] + job


@helper
def _open_level(space: Workspace, run: BeamRun, nodes: Pointer, count: int, depth: int) -> Level:
    side = space.sides[depth] = depth if depth < 2 else _tighter_side(space, run, nodes, count)
    left, anchor, span = run.size - depth - 1, f32(0), run.machines * LANES
    for k in range(run.machines):
        own = pointer(nodes, (EDGES + k) * LANES)
        anchor = max(anchor, own[FRONT * span] + own[BACK * span] + own[UNPLACED * span])
    weights = pointer(run.weights, left * WEIGHTS)
    idle_weights = pointer(run.idle_weights, side * run.machines)
    return Level(nodes, count, side, weights, idle_weights, anchor, i64(left == 0))


@helper
def _tighter_side(space: Workspace, run: BeamRun, nodes: Pointer, count: int) -> int:
    """The side on which the sampled nodes have fewer children left, or else higher bounds."""
    machines, limit, survivors, excess = run.machines, run.limit, 0, 0
    for sample in range(DIRECTION_SAMPLES):
        index = sample * count // DIRECTION_SAMPLES
        node = pointer(nodes, (index & -LANES) * run.rows + (index & LANES - 1))
        words = pointer(recast(node, np.int32), run.flags * LANES)
        for first in range(0, run.size, LANES):
            jobs = pointer(space.jobs, first * (JOB_TIMES + machines) + JOB_TIMES * LANES)
            front, back = bounds_on_both_sides(pointer(node, EDGES * LANES), machines, jobs)
            unplaced = (words[(first >> 5) * LANES] >> lane_numbers(words) + (first & 31) & 1) != 0
            survivors += count_bits(bits(unplaced & (front < limit)))
            survivors -= count_bits(bits(unplaced & (back < limit)))
            difference = minimum(front, limit) - minimum(back, limit)
            excess += total(to_int(where(unplaced, difference, 0)))
    return i64(survivors > 0 or (survivors == 0 and excess < 0))


@helper
def _list_jobs(run: BeamRun, flags: Pointer, jobs: Pointer) -> int:
    """List the jobs that some node of a block has left, and return how many."""
    count = 0
    for word in range(run.rows - run.flags):
        waiting = i64(union(load(flags, word * LANES))) & 0xFFFFFFFF
        while waiting:
            jobs[count], count = 32 * word + lowest_bit(waiting), count + 1
            waiting &= waiting - 1
    jobs[count] = jobs[count + 1] = 0
    return count


@helper
def _best_children(space: Workspace, run: BeamRun, level: Level, width: int) -> tuple[int, int]:
    """Leave the best children in `keys` and `picks`. Returns how many, and whether not all."""
    keys, picks, jobs = space.keys, space.picks, space.waiting
    scored = pointer(space.frame, run.machines * FRAME_ROWS * LANES)
    if not run.by_share:
        fill_factors(space, run, level)
    found, threshold = i64(0), i64(WORST_KEY)
    for first in range(0, level.parents, LANES):
        if read_shared(space.signals, HALT):
            break
        block = pointer(level.nodes, first * run.rows)
        flags = pointer(recast(block, np.int32), run.flags * LANES)
        count, parents = _list_jobs(run, flags, jobs), lane_numbers(picks) + first << run.shift
        if run.by_share:
            shared = prepare_shares(space, run, level, block)
        else:
            shared = prepare_paths(space.frame, run, level, block)
        for start in range(0, count, TOGETHER):
            if run.by_share:
                score_shares(space, run, level, shared, pointer(jobs, start), scored)
            else:
                score_paths(space, run, level, pointer(jobs, start), scored)
            for index in range(min(TOGETHER, count - start)):
                job, bound = i64(jobs[start + index]), load(scored, 2 * index * LANES)
                score = load(scored, (2 * index + 1) * LANES)
                score = score if run.by_share else score + shared + space.job_scores[job]
                key = key_of(bound if level.last else score)
                kept = (load(flags, (job >> 5) * LANES) & 1 << (job & 31)) != 0
                kept &= (bound < run.limit) & (key <= threshold)
                store_flagged(keys, found, key, kept)
                store_flagged(picks, found, parents | job, kept)
                found += count_bits(bits(kept))
            if is_crowded(found, width):
                found, threshold = keep_best(space, found, width, width + width // 2)
    if found > width:
        found, threshold = keep_best(space, found, width, width)
    return found, i64(threshold < WORST_KEY)
