"""Insertion search on the CPU, by the rules in `backends.batches.ig`."""

from typing import Any, NamedTuple

import numpy as np

from gpu_dgso.backends.batches.ig import WINDOW, IgBatch, IgRules
from gpu_dgso.backends.cpu.hashing import LOW_32, mix
from gpu_dgso.backends.cpu.ig_steps import (
    Window,
    destruct,
    draw,
    keep_if_best,
    move_job,
    next_window,
    note,
)
from gpu_dgso.backends.cpu.plain.sweep import extend_edges, sweep
from gpu_dgso.native.jit import helper, kernel
from gpu_dgso.native.lanes import fill, where
from gpu_dgso.native.memory import lane_numbers, load, pointer, store, width
from gpu_dgso.native.scalars import Pointer, i64
from gpu_dgso.native.vectors import VECTOR_BYTES, aligned
from gpu_dgso.support.arrays import Array, Ints, Orders


class _Workspace(NamedTuple):
    """One thread's scratch space, and the largest value of its lanes."""

    edges: Array
    lanes: Array
    costs: Array
    never: int


class _Sides(NamedTuple):
    """The times and the edges of both sides."""

    times: Pointer
    mirror: Pointer
    heads: Pointer
    tails: Pointer
    jobs: int
    machines: int


def mirrored_words(times: Ints, dtype: Any) -> Array:
    """Sides × jobs × machines, in the words that a sweep with lanes of `dtype` reads."""
    both = np.stack([times, times[:, ::-1]])
    words = both * 0x10001 if dtype == np.uint16 else both
    return np.ascontiguousarray(words, np.promote_types(dtype, np.uint32))


def run_ig(words: Array, dtype: Any, searches: IgBatch) -> None:
    """Advance some searches in place, on the calling thread."""
    _, jobs, machines = words.shape
    count = VECTOR_BYTES // np.dtype(dtype).itemsize
    edges = np.zeros((2, jobs + 2, machines), words.dtype)
    lanes = aligned((2 + 2 * machines, count), dtype)
    costs = aligned((WINDOW // count, 2, jobs + 1, count), dtype)
    space = _Workspace(edges, lanes, costs, int(np.iinfo(dtype).max))
    _run_ig(words, searches.orders, searches.states, searches.steps, searches.rules, space)


@kernel
def _run_ig(
    words: Array, orders: Orders, states: Array, steps: int, rules: IgRules, space: _Workspace
) -> None:
    _, jobs, machines = words.shape
    heads, tails = pointer(space.edges, 0), pointer(space.edges, (jobs + 2) * machines)
    sides = _Sides(pointer(words, 0), pointer(words, jobs * machines), heads, tails, jobs, machines)
    for search in range(len(orders)):
        trial, state = pointer(orders, search * 3 * jobs), states[search]
        known_heads = known_tails = i64(0)
        for _ in range(steps):
            if state.patience == 0 and state.held == 0:
                destruct(trial, state, jobs, rules, i64(WINDOW))
                known_heads = known_tails = 0
            window = next_window(trial, state, jobs, i64(WINDOW))
            order, size, first, moving, stay = window
            known_heads = 0 if stay else known_heads
            present = _extend(sides, window, known_heads, known_tails) & space.never
            known_heads = max(known_heads, first + moving)
            known_tails = max(known_tails, size - first)
            cost, source = _best_source(sides, window, space, draw(state))
            if cost <= present:
                target = _best_target(space.costs, window, source, cost, draw(state))
                move_job(order, source, target)
                known_heads = min(known_heads, min(source, target))
                known_tails = min(known_tails, size - 1 - max(source, target))
            note(state, window, cost, present, i64(WINDOW))
            keep_if_best(trial, state, jobs)


@helper
def _extend(sides: _Sides, window: Window, known_heads: int, known_tails: int) -> int:
    """Bring both sides' edges past the window, and return the makespan as a word."""
    times, mirror, heads, tails, _, machines = sides
    order, size, first, moving, _ = window
    last = pointer(order, size - 1)
    extend_edges(times, order, i64(1), machines, heads, known_heads, first + moving)
    extend_edges(mirror, last, i64(-1), machines, tails, known_tails, size - first)
    present = 0
    for k in range(machines):
        head, tail = heads[first * machines + k], tails[(size - first + 1) * machines - 1 - k]
        present = max(present, i64(head + tail))
    return present


@helper
def _best_source(sides: _Sides, window: Window, space: _Workspace, salt: int) -> tuple[int, int]:
    """Sweep the window both ways; return the lowest cost, and where the job that gives it is."""
    times, mirror, heads, tails, jobs, machines = sides
    order, size, first, moving, stay = window
    vectors, count, last = pointer(space.lanes, 0), width(space.lanes), pointer(order, size - 1)
    cost, source, tiebreak = space.never, i64(0), i64(0)
    for group in range(first, first + moving, count):
        used = min(count, first + moving - group)
        table = pointer(space.costs, (group - first) * 2 * (jobs + 1))
        _load_lanes(times, order, size, machines, group, used, space.never, vectors)
        sweep(times, order, i64(1), size, machines, heads, tails, group, stay, vectors, table)
        if not stay:
            _mirror_lanes(vectors, size, machines, used)
            start, table = size - group - used, pointer(table, (jobs + 1) * count)
            sweep(mirror, last, i64(-1), size, machines, tails, heads, start, stay, vectors, table)
        for lane in range(used):
            lowest = i64(vectors[count + lane])
            if lowest <= cost:
                chance = mix(salt + group + lane)
                if lowest < cost or chance < tiebreak:
                    cost, source, tiebreak = lowest, group + lane, chance
    return cost, source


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
    lanes = lane_numbers(vectors)
    store(vectors, 0, where(lanes < used, lanes + first, size))
    store(vectors, count, fill(lanes, never))
    # Two lanes at a time halve the loop's own cost, which is as large as that of the copying.
    for lane in range(0, used, 2):
        one = pointer(times, order[first + lane] * machines)
        two = pointer(times, order[first + min(lane + 1, used - 1)] * machines)
        pair = pointer(vectors, 2 * count + lane)
        for k in range(machines):
            pair[2 * k * count], pair[2 * k * count + 1] = one[k], two[k]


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
def _best_target(costs: Array, window: Window, source: int, cost: int, salt: int) -> int:
    """A random one of the positions where the job from `source` gives `cost`."""
    _, size, first, _, stay = window
    count, jobs, target, tiebreak = width(costs), costs.shape[2] - 1, source, LOW_32 + 1
    lane = (source - first) % count
    column = pointer(costs, (source - first - lane) * 2 * (jobs + 1) + lane)
    for position in range(size):
        row = position if position >= source else jobs + size - position
        if column[row * count] == cost and (stay or position != source):
            chance = mix(salt + position)
            if chance < tiebreak:
                target, tiebreak = position, chance
    return target
