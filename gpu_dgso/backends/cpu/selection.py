"""Keeping the best children of a beam's level, by the total order of (key, parent, job).

Both beams use it. A workspace has a child's key, which sorts as its score does, in `keys`, and its
parent and job in `picks`. `spare` is scratch space.
"""

from typing import Any

import numpy as np

from gpu_dgso.native.jit import helper, inlined
from gpu_dgso.native.lanes import bits, fill, highest, lowest, maximum, minimum, view, where
from gpu_dgso.native.memory import load, pointer, store
from gpu_dgso.native.scalars import Pointer, Vector, count_bits, i64
from gpu_dgso.native.shuffles import store_flagged
from gpu_dgso.native.vectors import VECTOR_BYTES

WORST_KEY, _LANES = 2**31 - 1, VECTOR_BYTES // 4


def selection_sizes(width: int, more: int) -> dict[str, int]:
    """The lengths of the three arrays, if `more` children can come between two cuts."""
    children = 3 * width + 5 * _LANES + more
    return {"keys": children, "picks": children, "spare": max(children, 9 * width + 64)}


@inlined
def key_of(scores: Vector) -> Vector:
    """Integers in the same order as the floats."""
    word = view(scores, np.int32)
    return word ^ (word >> 31 & 0x7FFFFFFF)


@inlined
def is_crowded(count: int, width: int) -> bool:
    """Children that pass the threshold pile up, and each cut back to about the width lowers it."""
    return count > 3 * width + 4 * _LANES


@helper
def keep_best(space: Any, count: int, least: int, most: int) -> tuple[int, int]:
    """Keep the best `least` to `most` children, in their order.

    Returns how many, and a key that none of them exceeds.
    """
    keys, picks, ranks = space.keys, space.picks, space.keys
    threshold, found = _cut(keys, count, least, most)
    cut = threshold
    if found > most:
        ranks = space.spare
        for first in range(0, count, _LANES):
            key = load(keys, first)
            tied = where(key == threshold, load(picks, first), WORST_KEY)
            store(ranks, first, where(key < threshold, -1, tied))
        cut, found = _cut(ranks, count, least, most)
    kept = 0
    for first in range(0, count, _LANES):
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
    for first in range(0, count, _LANES):
        lows, highs = minimum(lows, load(keys, first)), maximum(highs, load(keys, first))
    store(keys, count, fill(lows, WORST_KEY))
    low, high, within = i64(lowest(lows)), i64(highest(highs)), count
    while low < high and within > most:
        middle, found = (low + high) >> 1, 0
        for first in range(0, count, _LANES):
            found += count_bits(bits(load(keys, first) <= middle))
        if found < least:
            low = middle + 1
        else:
            high, within = middle, found
    return high, within


@helper
def drop_duplicates(space: Any, count: int) -> None:
    """Give the worst key to each child that has a better one with its signature in `spare`."""
    keys, picks, signatures, size = space.keys, space.picks, space.spare, 64
    while size < 4 * count:
        size *= 2
    slots = pointer(signatures, count)
    for slot in range(size):
        slots[slot] = -1
    for child in range(count):
        slot = signatures[child] & size - 1
        while slots[slot] >= 0 and signatures[slots[slot]] != signatures[child]:
            slot = slot + 1 & size - 1
        other = slots[slot]
        if other < 0:
            slots[slot] = child
        else:
            lost = (i64(keys[other]) << 32) + picks[other] < (i64(keys[child]) << 32) + picks[child]
            slots[slot] = other if lost else child
            keys[child if lost else other] = WORST_KEY


@helper
def sort_by_parent(space: Any, shift: int, parents: int, count: int, picked: Pointer) -> int:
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
