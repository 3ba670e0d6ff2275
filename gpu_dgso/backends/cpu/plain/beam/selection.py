"""Keeping the best children of a level, by the total order of (key, parent, job)."""

import numpy as np

from gpu_dgso.backends.cpu.plain.beam.layout import (
    HASH,
    LANES,
    BeamRun,
    Level,
    Workspace,
)
from gpu_dgso.native.jit import helper
from gpu_dgso.native.lanes import (
    Pointer,
    bits,
    count_bits,
    fill,
    highest,
    i64,
    load,
    lowest,
    maximum,
    minimum,
    pointer,
    recast,
    store,
    where,
)
from gpu_dgso.native.shuffles import store_flagged

WORST_KEY = 2**31 - 1


@helper
def keep_best(space: Workspace, count: int, least: int, most: int) -> tuple[int, int]:
    """Keep the best `least` to `most` children, in their order.

    Returns how many, and a key that none of them exceeds.
    """
    keys, picks, ranks = space.keys, space.picks, space.keys
    threshold, found = _cut(keys, count, least, most)
    cut = threshold
    if found > most:
        ranks = space.spare
        for first in range(0, count, LANES):
            key = load(keys, first)
            tied = where(key == threshold, load(picks, first), WORST_KEY)
            store(ranks, first, where(key < threshold, -1, tied))
        cut, found = _cut(ranks, count, least, most)
    kept = 0
    for first in range(0, count, LANES):
        flags, key, pick = load(ranks, first) <= cut, load(keys, first), load(picks, first)
        store_flagged(keys, kept, key, flags)
        store_flagged(picks, kept, pick, flags)
        kept += count_bits(bits(flags))
    return found, threshold


@helper
def _cut(keys: Pointer, count: int, least: int, most: int) -> tuple[int, int]:
    """A key that `least` to `most` do not exceed, or more if they tie, and how many those are.

    Bisection counts whole vectors at a time, which beats a quickselect's branches.
    """
    store(keys, count, fill(load(keys, 0), keys[0]))
    lows = highs = load(keys, 0)
    for first in range(0, count, LANES):
        lows, highs = minimum(lows, load(keys, first)), maximum(highs, load(keys, first))
    store(keys, count, fill(lows, WORST_KEY))
    low, high, within = i64(lowest(lows)), i64(highest(highs)), count
    while low < high and within > most:
        middle, found = (low + high) >> 1, 0
        for first in range(0, count, LANES):
            found += count_bits(bits(load(keys, first) <= middle))
        if found < least:
            low = middle + 1
        else:
            high, within = middle, found
    return high, within


@helper
def drop_duplicates(space: Workspace, run: BeamRun, level: Level, count: int) -> None:
    """Give the worst key to each child that has a better duplicate."""
    keys, picks, slots, size = space.keys, space.picks, space.spare, 64
    while size < 4 * count:
        size *= 2
    for slot in range(size):
        slots[slot] = -1
    # Duplicates' parents have the same jobs on each side.
    hashes = pointer(recast(level.nodes, np.int32), HASH * LANES)
    for child in range(count):
        parent, job = picks[child] >> run.shift, picks[child] & (1 << run.shift) - 1
        slots[size + child] = hashes[(parent & -LANES) * run.rows + (parent & LANES - 1)] + job
    for child in range(count):
        state = slots[size + child]
        slot = state & size - 1
        while slots[slot] >= 0 and slots[size + slots[slot]] != state:
            slot = slot + 1 & size - 1
        duplicate = slots[slot]
        if duplicate < 0:
            slots[slot] = child
        else:
            worse = (i64(keys[duplicate]) << 32) + picks[duplicate] < (
                i64(keys[child]) << 32
            ) + picks[child]
            slots[slot] = duplicate if worse else child
            keys[child if worse else duplicate] = WORST_KEY


@helper
def sort_by_parent(space: Workspace, shift: int, parents: int, count: int, picked: Pointer) -> int:
    """Write the children that were not dropped in (parent, job) order, and return how many.

    Each parent's children were scored in job order, so a stable sort by parent is enough.
    """
    keys, picks, starts, kept = space.keys, space.picks, space.spare, 0
    for parent in range(parents):
        starts[parent] = 0
    for child in range(count):
        picks[kept] = picks[child]
        kept += i64(keys[child] != WORST_KEY)
    for child in range(kept):
        starts[picks[child] >> shift] += 1
    total = 0
    for parent in range(parents):
        starts[parent], total = total, total + starts[parent]
    for child in range(kept):
        parent = picks[child] >> shift
        picked[starts[parent]] = picks[child]
        starts[parent] += 1
    return kept
