"""Keeping the best children of a level. Children keep their order, so relatives share a block."""

import numpy as np

from gpu_dgso.native.jit import helper
from gpu_dgso.native.lanes import (
    Pointer,
    Vector,
    bits,
    count_bits,
    i64,
    load_many,
    pointer,
    view,
)
from gpu_dgso.support.arrays import Array

WORST_KEY = 2**31 - 1


@helper
def keys_of(scores: Vector) -> Vector:
    """Integers in the same order as the float scores."""
    word = view(scores, np.int32)
    return word ^ (word >> 31 & 0x7FFFFFFF)


@helper
def keep_best(keys: Pointer, chosen: Pointer, count: int, width: int) -> int:
    """Move the `width` lowest of `count` keys to the front, and return a key that none exceeds.

    Bisection counts whole vectors at a time, which beats a quickselect's branches.
    """
    low, high = i64(WORST_KEY), i64(-WORST_KEY)
    for child in range(count):
        low, high = min(low, keys[child]), max(high, keys[child])
    for child in range(count, count + 32):
        keys[child] = WORST_KEY
    below = 0
    while low < high:
        middle, found = (low + high) >> 1, 0
        for first in range(0, count, 32):
            found += count_bits(bits(load_many(keys, first, 32) <= middle))
        if found < width:
            low, below = middle + 1, found
        else:
            high = middle
            if found == width:
                break
    kept, ties = 0, width - below
    for child in range(count):
        key = keys[child]
        keys[kept], chosen[kept] = key, chosen[child]
        tie = i64(key >= low) & i64(key <= high)
        kept += i64(key < low) | (tie & i64(ties > 0))
        ties -= tie
    return high


@helper
def drop_twins(
    keys: Pointer,
    chosen: Pointer,
    count: int,
    sets: Array,
    hashes: Pointer,
    jobs: int,
    table: Array,
) -> int:
    """Keep only the best of the children that have the same jobs on each side; return how many.

    Twins face the same rest of the problem, so they would fill the beam with near copies.
    """
    rows, size = sets.shape[1], 64
    while size < 3 * count:
        size *= 2
    slots = pointer(table, 0)
    for slot in range(2 * size):
        slots[slot] = -1
    flat = pointer(sets, 0)
    for child in range(count):
        parent = i64(chosen[child] // np.uint32(jobs))
        own = flat[((parent >> 5) * rows + rows - 1) * 32 + (parent & 31)]
        mark = own ^ hashes[chosen[child] - parent * jobs]
        slot = mark & (size - 1)
        while slots[2 * slot] >= 0 and slots[2 * slot + 1] != mark:
            slot = (slot + 1) & (size - 1)
        twin = slots[2 * slot]
        if twin >= 0 and keys[twin] <= keys[child]:
            keys[child] = WORST_KEY
        else:
            if twin >= 0:
                keys[twin] = WORST_KEY
            slots[2 * slot], slots[2 * slot + 1] = child, mark
    kept = 0
    for child in range(count):
        chosen[kept] = chosen[child]
        kept += i64(keys[child] != WORST_KEY)
    return kept
