"""The memory of a forward branch and bound, by the rules in `backends.batches.memory`."""

from typing import NamedTuple

import numpy as np

from gpu_dgso.backends.batches.memory import COUNT, ENTRIES, FIRST, LOCK, PrefixMemory
from gpu_dgso.backends.cpu.hashing import mix
from gpu_dgso.native.jit import helper, kernel
from gpu_dgso.native.memory import pointer, try_lock, unlock
from gpu_dgso.native.scalars import Pointer, i64
from gpu_dgso.native.threads import Check
from gpu_dgso.support.arrays import Array

DOMINATED = 2 * ENTRIES
"""What `remember` returns for a prefix that is to be dropped."""
_LEAST_BUCKETS, _GROWTH, _MOVED_AT_ONCE = 256, 4, 2**21


class Memory(NamedTuple):
    """Where a `PrefixMemory` lies, and how."""

    buckets: Pointer
    size: int
    key: int
    """The number of buckets, and the length of a key."""
    machines: int


def make_room(memory: PrefixMemory, key: int, machines: int, dtype: type, check: Check) -> None:
    """Move the entries to more buckets, if they fill a third of their room and the bytes allow."""
    old, size = memory.buckets, FIRST + ENTRIES * (key + machines + 2)
    # The old buckets and the new are alive together.
    most = max(1, memory.most_bytes * _GROWTH // (_GROWTH + 1) // (size * np.dtype(dtype).itemsize))
    if len(old) >= most or 3 * memory.entries < len(old) * ENTRIES:
        return
    count = most
    while count // _GROWTH > max(len(old), _LEAST_BUCKETS):
        count //= _GROWTH
    memory.buckets = np.zeros((count, size), dtype)
    for first in range(0, len(old), step := 1 + _MOVED_AT_ONCE // size):
        check()
        _move(old[first : first + step], memory.buckets, key, machines)


@kernel
def _move(old: Array, new: Array, key: int, machines: int) -> None:
    memory, size = Memory(pointer(new, 0), len(new), key, machines), key + machines + 2
    for bucket in range(len(old)):
        for index in range(old[bucket, COUNT]):
            entry = pointer(old, bucket * old.shape[1] + FIRST + index * size)
            remember(memory, entry, i64(-1), i64(entry[size - 1]))


@helper
def remember(memory: Memory, own: Pointer, weight: int, tree: int) -> int:
    """Offer an entry, given the weight of the jobs to come or -1. Returns the entries gained."""
    key, size, code = memory.key, memory.key + memory.machines + 2, i64(0)
    for index in range(key):
        code = mix(code + own[index])
    bucket = pointer(memory.buckets, (code * memory.size >> 32) * (FIRST + ENTRIES * size))
    if not try_lock(bucket, LOCK):
        return 0  # Going without the memory is quicker than waiting for another thread.
    before = count = i64(bucket[COUNT])
    for index in range(count - 1, -1, -1):
        other, differs = pointer(bucket, FIRST + index * size), i64(0)
        for word in range(key):
            differs |= other[word] ^ own[word]
        if differs:
            continue
        dearer, later, sooner = i64(own[key]) - other[key], i64(0), i64(0)
        for k in range(key + 1, size - 1):
            later, sooner = max(later, own[k] - other[k]), max(sooner, other[k] - own[k])
        is_new = dearer == later == sooner == 0 and other[size - 1] != tree
        if _dominates(dearer, sooner, weight) and not is_new:
            bucket[COUNT] = count
            unlock(bucket, LOCK)
            return DOMINATED
        if _dominates(-dearer, later, weight):
            count -= 1
            for word in range(size):
                other[word] = bucket[FIRST + count * size + word]
    place = count
    if count == ENTRIES:
        for index in range(key, size - 1):
            code = mix(code + own[index])
        place = code % ENTRIES
    for word in range(size - 1):
        bucket[FIRST + place * size + word] = own[word]
    bucket[FIRST + place * size + size - 1] = tree
    bucket[COUNT] = count = min(count + 1, ENTRIES)
    unlock(bucket, LOCK)
    return count - before


@helper
def _dominates(saving: int, delay: int, weight: int) -> bool:
    return saving >= 0 if delay == 0 else weight >= 0 and saving > weight * delay
