"""Selecting and sorting distinct 64-bit keys, whose high halves stand for floats."""

import numpy as np

from gpu_dgso.native.jit import helper, inlined
from gpu_dgso.native.lanes import Pointer, i64, pointer, recast

_FEW = 12


@inlined
def rank_of(floats: Pointer, index: int) -> int:
    """A 32-bit integer that sorts as the float does."""
    return _flipped(i64(recast(floats, np.int32)[index]))


@helper
def keep_lowest(keys: Pointer, count: int, kept: int, floats: Pointer) -> float:
    """Put the `kept` lowest keys first, and return the highest float among them."""
    low, high = i64(0), count
    while high - low > 1:
        split = low + _partition(pointer(keys, low), high - low)
        if split == kept - 1:
            break
        low, high = (split + 1, high) if split < kept - 1 else (low, split)
    recast(floats, np.int32)[0] = _flipped(keys[kept - 1] >> 32)
    return floats[0]  # type: ignore[no-any-return]


@helper
def sort_keys(keys: Pointer, count: int) -> None:
    """Quicksort, which keeps its stack in as much room again behind the keys."""
    low, high, above, parts = i64(0), count, pointer(keys, count), 0
    while True:
        if high - low > _FEW:
            above[parts], parts = high, parts + 1
            high = low + _partition(pointer(keys, low), high - low)
            continue
        for index in range(low + 1, high):
            key, place = keys[index], index
            while place > low and keys[place - 1] > key:
                keys[place], place = keys[place - 1], place - 1
            keys[place] = key
        if not parts:
            return
        low, high, parts = high + 1, above[parts - 1], parts - 1


@helper
def _partition(keys: Pointer, count: int) -> int:
    """Split the keys around one from the middle, without branches, and return its place."""
    pivot, split = keys[count // 2], i64(0)
    keys[count // 2] = keys[count - 1]
    for index in range(count - 1):
        key = keys[index]
        keys[index], keys[split] = keys[split], key
        split += key < pivot
    keys[count - 1], keys[split] = keys[split], pivot
    return split


@inlined
def _flipped(word: int) -> int:
    return word ^ (word >> 31 & 2**31 - 1)
