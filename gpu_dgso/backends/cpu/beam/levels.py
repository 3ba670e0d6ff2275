"""One pass of bidirectional beam search, level by level (after Libralesso et al. 2022)."""

import numpy as np

from gpu_dgso.backends.cpu.beam.children import (
    FRAME_ROWS,
    PATH,
    PRICE,
    TEMPERATURE,
    TRUST,
    WEIGHTS,
    bound_of,
    prepare,
    score_by_paths,
    score_by_share,
)
from gpu_dgso.backends.cpu.beam.nodes import BLOCK, FRONT_WORK, LANES, inherit, place, read
from gpu_dgso.backends.cpu.beam.selection import WORST_KEY, drop_twins, keep_best, keys_of
from gpu_dgso.native.elementary import exp
from gpu_dgso.native.jit import helper, kernel
from gpu_dgso.native.lanes import (
    Pointer,
    bits,
    count_bits,
    f32,
    i64,
    lowest_bit,
    minimum,
    pointer,
    read_shared,
    store,
    where,
)
from gpu_dgso.support.arrays import Array, Ints, Orders

# A pass reports the first level that it had to cut to its width, and its work in jobs scored.
FIRST_CUT, EXPANDED = range(2)
# Building, preparing and selecting a block of nodes costs as much as scoring this many jobs.
JOBS_PER_BLOCK_COST = 40
# Only a proof needs more leaves than this.
FEW_LEAVES = 8


@kernel
def search(
    times: Array,
    prices: Array,
    hashes: Array,
    per_machine: Array,
    schedule: Array,
    limit: float,
    halt: Ints,
    report: Ints,
    values: Array,
    sets: Array,
    trail: Array,
    keys: Array,
    chosen: Array,
    table: Array,
    frame: Array,
    factors: Array,
    sides: Ints,
    orders: Orders,
) -> int:
    """Fill `orders` with the best leaves below the root in `values[0]`, and return how many.

    Children whose bound reaches `limit` are dropped. The arrays from `trail` on are scratch space.
    """
    jobs, machines, rows = len(sides), per_machine.shape[1], values.shape[2]
    idle_weights = pointer(per_machine, 0)
    ranks, picks, scratch = pointer(keys, 0), pointer(chosen, 0), pointer(frame, 0)
    count, level, narrowed = i64(1), 0, trail.shape[1]
    while level < jobs:
        parents, unplaced = values[level & 1], sets[level & 1]
        # Scores are kept relative to one node's bound, which leaves floats their precision.
        weights, anchor = pointer(schedule, level * WEIGHTS), f32(0)
        for k in range(machines):
            load = parents[0, k, 0] + parents[0, machines + k, 0] + parents[0, 2 * machines + k, 0]
            anchor = max(anchor, load)
        side = level & 1
        if level >= 2:
            side = _tighter_side(
                parents, unplaced, times, jobs, per_machine, weights, limit, scratch
            )
        own = pointer(times, side * times.shape[1])
        gains, reliefs = pointer(factors, 0), pointer(factors, times.shape[1])
        for cell in range(0, jobs * machines, LANES):
            heat = read(pointer(own, cell), i64(0)) / weights[TEMPERATURE]
            store(gains, cell, exp(heat))
            store(reliefs, cell, exp(heat * -weights[TRUST]))

        width = narrowed
        if level == jobs - 1:
            width = min(width, len(orders) if report[FIRST_CUT] == jobs else FEW_LEAVES)
        # Children that pass the threshold pile up; each cut back to the width lowers it.
        found, threshold = i64(0), WORST_KEY
        for first in range(0, count, BLOCK):
            if read_shared(pointer(halt, 0), 0):
                return 0
            report[EXPANDED] += JOBS_PER_BLOCK_COST
            for lane in range(0, BLOCK, LANES):
                nodes, part = pointer(parents, first * rows + lane), pointer(scratch, lane)
                prepare(nodes, rows, machines, side, weights, idle_weights, anchor, part)
            flags = pointer(unplaced, first * unplaced.shape[1])
            for word in range(unplaced.shape[1] - 1):
                waiting = _in_any_lane(flags, word)
                report[EXPANDED] += count_bits(waiting)
                while waiting:
                    bit = lowest_bit(waiting)
                    job, waiting, kept = word * 32 + bit, waiting & (waiting - 1), 0
                    cell = job * machines
                    alone = prices[side, job] * weights[PRICE]
                    alone -= prices[2, job] * (1 - weights[TRUST]) * weights[PATH]
                    for lane in range(0, BLOCK, LANES):
                        part, work = pointer(scratch, lane), pointer(own, cell)
                        if FRONT_WORK * machines < rows - 2:
                            bound, score = score_by_share(part, machines, work, weights, anchor)
                        else:
                            gain, relief = pointer(gains, cell), pointer(reliefs, cell)
                            bound, score = score_by_paths(
                                part, machines, work, gain, relief, idle_weights, weights, anchor
                            )
                        key = keys_of(minimum(score + alone, 1e30))
                        store(ranks, found + BLOCK + lane, key)
                        open_ = (read(pointer(flags, lane), word) & 1 << bit) != 0
                        kept |= bits(open_ & (bound < limit) & (key < threshold)) << lane
                    fresh = pointer(ranks, found + BLOCK)
                    while kept:
                        lane, kept = lowest_bit(kept), kept & (kept - 1)
                        ranks[found], picks[found] = fresh[lane], (first + lane) * jobs + job
                        found += 1
                    if found > 2 * width + BLOCK:
                        threshold, found = keep_best(ranks, picks, found, width), width
        if found > width:
            threshold, found = keep_best(ranks, picks, found, width), width
        if threshold < WORST_KEY:
            report[FIRST_CUT] = min(report[FIRST_CUT], level)
        if found == 0:
            if report[FIRST_CUT] == jobs:
                return 0
            # The incumbent is out of reach, but a near miss still makes a good start for a search.
            limit, narrowed = np.inf, min(narrowed, max(BLOCK, narrowed // 8))
            continue

        marks = pointer(hashes, side * jobs)
        # Dropping twins is a heuristic, so it waits until the pass can prove nothing anyway.
        if report[FIRST_CUT] <= level < jobs - 1:
            found = drop_twins(ranks, picks, found, unplaced, marks, jobs, table)
        for child in range(found):
            trail[level, child] = picks[child]
        sides[level], count, level = side, found, level + 1
        children, left = values[level & 1], sets[level & 1]
        inherit(parents, children, picks, count, jobs)
        inherit(unplaced, left, picks, count, jobs)
        own_prices = pointer(prices, side * jobs)
        place(
            children,
            left,
            picks,
            count,
            side,
            own,
            own_prices,
            marks,
            per_machine[0],
            jobs,
            scratch,
        )
    _trace(trail, sides, orders, count)
    return count


@helper
def _in_any_lane(flags: Pointer, word: int) -> int:
    union = 0
    for lane in range(BLOCK):
        union |= flags[word * BLOCK + lane]
    return union & 0xFFFFFFFF


@helper
def _tighter_side(
    parents: Array,
    unplaced: Array,
    times: Array,
    jobs: int,
    per_machine: Array,
    weights: Pointer,
    limit: float,
    frame: Pointer,
) -> int:
    """The side with fewer surviving children, or else higher bounds, judged by the first block."""
    rows, machines = parents.shape[1], per_machine.shape[1]
    survivors, total = 0, 0.0
    for side in range(2):
        for lane in range(0, BLOCK, LANES):
            nodes, idle_weights = pointer(parents, lane), pointer(per_machine, 0)
            prepare(nodes, rows, machines, side, weights, idle_weights, f32(0), frame)
            sums = pointer(frame, machines * FRAME_ROWS * BLOCK)
            for job in range(jobs):
                open_ = (read(pointer(unplaced, lane), job >> 5) & 1 << (job & 31)) != 0
                if bits(open_):
                    bound = bound_of(
                        frame, machines, pointer(times, side * times.shape[1] + job * machines)
                    )
                    survivors += (1 - 2 * side) * count_bits(bits(open_) & bits(bound < limit))
                    store(sums, 0, where(open_, minimum(bound, limit), 0.0))
                    for node in range(LANES):
                        total += (1 - 2 * side) * np.float64(sums[node])
    return i64(survivors > 0 or (survivors == 0 and total < 0))


@helper
def _trace(trail: Array, sides: Ints, orders: Orders, count: int) -> None:
    jobs, fronts = len(sides), len(sides)
    for level in range(jobs):
        fronts -= sides[level]
    for leaf in range(count):
        node, front, back = leaf, fronts, fronts
        for level in range(jobs - 1, -1, -1):
            node, job = divmod(i64(trail[level, node]), jobs)
            front, back = front - 1 + sides[level], back + sides[level]
            orders[leaf, back - 1 if sides[level] else front] = job
