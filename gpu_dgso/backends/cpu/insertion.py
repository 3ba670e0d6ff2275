"""Insertion search on the CPU, by the rules in `backends.walkers`."""

from typing import Any

import numpy as np

from gpu_dgso.backends.cpu.sweep import extend_edges, sweep
from gpu_dgso.backends.walkers import (
    ALLOWANCES,
    BEST,
    CURRENT,
    HELD,
    MARKS,
    PATIENCE,
    PRICED,
    RANDOM,
    TRIAL,
    TURN,
    WINDOW,
    Rules,
)
from gpu_dgso.native.jit import helper, kernel
from gpu_dgso.native.lanes import Pointer, i64, load, pointer, store, width
from gpu_dgso.native.vectors import VECTOR_BYTES, aligned
from gpu_dgso.support.arrays import Array, Ints, Orders

_LOW_32 = 0xFFFFFFFF


def mirrored_words(times: Ints, dtype: Any) -> Array:
    """Sides × jobs × machines, in the words that a sweep with lanes of `dtype` reads."""
    both = np.stack([times, times[:, ::-1]])
    return np.ascontiguousarray(
        both * 0x10001 if dtype == np.uint16 else both, np.promote_types(dtype, np.uint32)
    )


def walk(words: Array, dtype: Any, orders: Orders, marks: Ints, rules: Rules, steps: int) -> None:
    """Advance some walkers in place, on the calling thread."""
    _, jobs, machines = words.shape
    count = VECTOR_BYTES // np.dtype(dtype).itemsize
    edges = np.zeros((2, jobs + 2, machines), words.dtype)
    lanes = aligned((2 + 2 * machines, count), dtype)
    prices = aligned((WINDOW // count, 2, jobs + 1, count), dtype)
    kick = (rules.removed, int(rules.partial), rules.ceiling, int(np.iinfo(dtype).max))
    _walk(words, orders, marks, steps, *kick, rules.allowances, edges, lanes, prices)


@kernel
def _walk(
    words: Array,
    orders: Orders,
    marks: Ints,
    steps: int,
    removed: int,
    partial: int,
    ceiling: int,
    never: int,
    allowances: Ints,
    edges: Array,
    lanes: Array,
    prices: Array,
) -> None:
    _, jobs, machines = words.shape
    times, mirror = pointer(words, 0), pointer(words, jobs * machines)
    heads, tails = pointer(edges, 0), pointer(edges, (jobs + 2) * machines)
    vectors, count = pointer(lanes, 0), width(lanes)
    onward, backward, zero = i64(1), i64(-1), i64(0)
    for walker in range(len(orders)):
        trial, mark = pointer(orders, walker * 3 * jobs), pointer(marks, walker * MARKS)
        last = pointer(trial, jobs - 1)
        known_heads = known_tails = zero
        for _ in range(steps):
            if mark[PATIENCE] == 0 and mark[HELD] == 0:
                _kick(trial, mark, jobs, removed, partial, ceiling, pointer(allowances, 0))
                known_heads = known_tails = zero
            stay = i64(mark[PATIENCE] == 0)
            mark[HELD] -= stay
            order, size = pointer(trial, mark[HELD]), jobs - mark[HELD]
            windows = (size + WINDOW - 1) // WINDOW
            if stay:
                first, moving, known_heads = zero, onward, zero
            else:
                moving = min(WINDOW, size)
                first = mark[TURN] % windows * (size - moving) // max(1, windows - 1)
                mark[TURN] += 1

            extend_edges(times, order, onward, machines, heads, known_heads, first + moving)
            extend_edges(mirror, last, backward, machines, tails, known_tails, size - first)
            known_heads = max(known_heads, first + moving)
            known_tails = max(known_tails, size - first)
            present = 0
            for k in range(machines):
                head, tail = (
                    heads[first * machines + k],
                    tails[(size - first + 1) * machines - 1 - k],
                )
                present = max(present, i64(head + tail) & never)

            salt = _draw(mark)
            price, source, luck = never, zero, zero
            for group in range(first, first + moving, count):
                used = min(count, first + moving - group)
                table = pointer(prices, (group - first) * 2 * (jobs + 1))
                _load_lanes(times, order, size, machines, group, used, never, vectors)
                sweep(
                    times, order, onward, size, machines, heads, tails, group, stay, vectors, table
                )
                if not stay:
                    _mirror_lanes(vectors, size, machines, used)
                    start, table = size - group - used, pointer(table, (jobs + 1) * count)
                    sweep(
                        mirror,
                        last,
                        backward,
                        size,
                        machines,
                        tails,
                        heads,
                        start,
                        zero,
                        vectors,
                        table,
                    )
                for lane in range(used):
                    lowest, chance = i64(vectors[count + lane]), _mix(salt + group + lane)
                    if lowest < price or (lowest == price and chance < luck):
                        price, source, luck = lowest, group + lane, chance
            mark[PRICED] += moving * (size - 1 + stay)

            if price <= present:
                lane = (source - first) % count
                column = pointer(prices, (source - first - lane) * 2 * (jobs + 1) + lane)
                target = _pick_position(column, jobs, size, source, stay, price, _draw(mark))
                _move(order, source, target)
                known_heads = min(known_heads, min(source, target))
                known_tails = min(known_tails, size - 1 - max(source, target))
            if stay:
                mark[PATIENCE] = 0 if mark[HELD] else windows
            else:
                mark[PATIENCE] = windows if price < present else mark[PATIENCE] - 1
            mark[TRIAL] = min(price, present)
            if mark[HELD] == 0 and mark[TRIAL] < mark[BEST]:
                _copy(trial, mark, jobs, i64(TRIAL), i64(BEST))


@helper
def _kick(
    trial: Pointer,
    mark: Pointer,
    jobs: int,
    removed: int,
    partial: int,
    ceiling: int,
    allowances: Pointer,
) -> None:
    accepted = mark[TRIAL] <= min(ceiling, mark[CURRENT] + allowances[_draw(mark) % ALLOWANCES])
    _copy(trial, mark, jobs, TRIAL if accepted else CURRENT, CURRENT if accepted else TRIAL)
    for held in range(removed):
        _move(trial, held + (_draw(mark) * (jobs - held) >> 32), held)
    mark[HELD] = removed
    mark[PATIENCE] = (jobs - removed + WINDOW - 1) // WINDOW if partial or removed == 0 else 0


@helper
def _load_lanes(
    times: Pointer,
    order: Pointer,
    size: int,
    machines: int,
    first: int,
    used: int,
    never: int,
    vectors: Pointer,
) -> None:
    count = width(vectors)
    for lane in range(count):
        vectors[lane] = first + lane if lane < used else size
        vectors[count + lane] = never
    for lane in range(used):
        own = pointer(times, order[first + lane] * machines)
        for k in range(machines):
            vectors[(2 + 2 * k) * count + lane] = own[k]


@helper
def _mirror_lanes(vectors: Pointer, size: int, machines: int, used: int) -> None:
    count = width(vectors)
    for lane in range(used):
        vectors[lane] = size - 1 - vectors[lane]
    for k in range(machines // 2):
        early, late = (2 + 2 * k) * count, 2 * (machines - k) * count
        kept = load(vectors, early)
        store(vectors, early, load(vectors, late))
        store(vectors, late, kept)


@helper
def _pick_position(
    column: Pointer, jobs: int, size: int, source: int, stay: int, price: int, salt: int
) -> int:
    """A random one of the positions where the job from `source` gives `price`."""
    count, target, luck = width(column), source, _LOW_32 + 1
    for position in range(size):
        row = position if position >= source else jobs + size - position
        if column[row * count] == price and (stay or position != source):
            chance = _mix(salt + position)
            if chance < luck:
                target, luck = position, chance
    return target


@helper
def _move(order: Pointer, source: int, target: int) -> None:
    job = order[source]
    for position in range(source, target):
        order[position] = order[position + 1]
    for position in range(source, target, -1):
        order[position] = order[position - 1]
    order[target] = job


@helper
def _copy(trial: Pointer, mark: Pointer, jobs: int, source: int, target: int) -> None:
    mark[target] = mark[source]
    for position in range(jobs):
        trial[target * jobs + position] = trial[source * jobs + position]


@helper
def _draw(mark: Pointer) -> int:
    mark[RANDOM] = (mark[RANDOM] + 0x9E3779B9) & _LOW_32
    return _mix(mark[RANDOM])


@helper
def _mix(value: int) -> int:
    """A one-to-one hash of the low 32 bits."""
    value &= _LOW_32
    value = (value ^ value >> 16) * 0x21F0AAAD & _LOW_32
    value = (value ^ value >> 15) * 0x735A2D97 & _LOW_32
    return value ^ value >> 15
