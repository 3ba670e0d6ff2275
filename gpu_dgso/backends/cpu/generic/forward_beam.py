"""Forward beam search over one segment of an order. It runs on the host for every backend.

A node is a prefix, and its children get a lane each. A machine's bound is its free time, plus its
work on the jobs that are left, plus its tail. A child's score adds up its value if that is a sum,
the weighted bounds, the largest bound, and the biases of the jobs that are left. Of duplicates,
which have the same jobs and the same newest one, only the best stays.
"""

from typing import NamedTuple

import numpy as np

from gpu_dgso.backends.cpu.generic.front import (
    LANES,
    Shape,
    Tables,
    add_cost,
    append,
    pass_on,
    single,
    wide,
    write_delays,
)
from gpu_dgso.backends.cpu.generic.ranking import keep_lowest, rank_of, sort_keys
from gpu_dgso.backends.cpu.hashing import mix
from gpu_dgso.native.jit import helper, inlined, kernel
from gpu_dgso.native.lanes import (
    Pointer,
    bits,
    f32,
    fill,
    i64,
    load_like,
    load_many,
    lowest_bit,
    maximum,
    on,
    pointer,
    pointers,
    read_shared,
    repeat,
    store,
    store_repeated,
    to_float,
    where,
)
from gpu_dgso.native.vectors import aligned
from gpu_dgso.support.arrays import Array, Ints, Orders

LONGEST, WIDEST = 2**10, 2**21
"""A child's key holds its score, its parent and its job in 64 bits."""

_MOST_LEAVES = 64


class Guide(NamedTuple):
    """How children are scored. The first three have a row per level, in 32-bit floats."""

    weights: Pointer
    """Of each machine's bound."""
    peaks: Pointer
    """The weight of the largest bound."""
    job_bias: Pointer
    """Of each job in the segment, in whole vectors."""
    loads: Pointer
    """Each machine's work in the segment, and its tail."""


class _Segment(NamedTuple):
    jobs: Pointer
    columns: Pointer
    """For each vector of jobs: their times, release dates, due dates and weights."""
    delays: Pointer
    """The same, for each row of delays that can come before."""
    rows: Pointer
    """Where each job's row starts."""


class _Workspace(NamedTuple):
    """The first three hold two levels of nodes."""

    fronts: Pointer
    """Free times, what is left of the loads, and the value."""
    lasts: Pointer
    sets: Pointer
    """A hash of the placed jobs, and a word of flags for each vector of the others."""
    keys: Pointer
    duplicates: Pointer
    links: Pointer
    """Each level's parents and jobs."""
    vectors: Pointer
    floats: Pointer
    masks: Pointer


def node_bytes(size: int, machines: int) -> int:
    """The memory that a run takes for each unit of its width."""
    return 4 * size + size // 2 + 36 * machines + 128


def profile(shape: Shape, tables: Tables, order: Orders) -> Array:
    """After no job and after each: every machine's free time, the job's end, and the value."""
    rows = np.zeros((len(order) + 2, shape.machines + 2), tables.times.dtype)
    _profile(shape, tables, order, rows, np.full(shape.machines, shape.jobs, np.uint16))
    return rows[:-1]


def search(
    shop: tuple[Shape, Tables],
    order: Orders,
    start: int,
    guide: Guide,
    width: int,
    halt: Ints,
) -> Orders:
    """The best few orders that differ from `order` in a segment; none once `halt` is set."""
    (shape, tables), size = shop, len(guide.peaks)
    machines, dtype, words = shape.machines, tables.times.dtype, -(-size // LANES)
    space = _Workspace(
        fronts=np.zeros((2, width, 2 * machines + 1), dtype),
        lasts=np.full((2, width, machines if shape.skips else 1), shape.jobs, np.uint16),
        sets=np.zeros((2, width, 1 + words), np.uint32),
        keys=np.empty(3 * width + words * LANES, np.int64),
        duplicates=np.empty(4 * width, np.int64),
        links=np.empty((size, width), np.int32),
        vectors=aligned((2 * machines, LANES), dtype),
        floats=aligned((LANES,), np.float32),
        masks=(1 << np.arange(LANES)).astype(np.int32),
    )
    root, lasts = (
        np.zeros((start + 2, machines + 2), dtype),
        np.full(machines, shape.jobs, np.uint16),
    )
    _profile(shape, tables, order[:start], root, lasts)
    space.fronts[0, 0] = *root[start, :machines], *guide.loads, root[start, -1]
    space.lasts[0, 0] = lasts[: space.lasts.shape[2]]
    space.sets[0, 0, 1:] = (1 << np.minimum(LANES, size - LANES * np.arange(words))) - 1
    leaves = np.tile(order, (min(width, _MOST_LEAVES), 1))
    segment = _segment(shape, tables, order[start : start + size], lasts)
    count = _search(shape, tables, segment, guide, space, (size, width, start), leaves, halt)
    return leaves[:count]


def _segment(shape: Shape, tables: Tables, jobs: Orders, lasts: Orders) -> _Segment:
    def in_vectors(table: Array) -> Array:
        vectors = table.reshape(*table.shape[:-2], -1, LANES, table.shape[-1])
        return np.ascontiguousarray(vectors.swapaxes(-1, -2))

    padded = np.resize(jobs, len(jobs) + -len(jobs) % LANES)
    columns = in_vectors(np.column_stack([table[padded] for table in tables[:4]]))
    if shape.has_delays is None or shape.has_delays is False:
        return _Segment(padded, columns, columns[None], tables.rows)
    needed = np.unique(tables.rows[np.append(jobs, lasts)])
    delays = in_vectors(tables.delays[np.ix_(needed // tables.delays[0].size, padded)])
    return _Segment(padded, columns, delays, needed.searchsorted(tables.rows) * delays[0].size)


@kernel
def _profile(shape: Shape, arrays: Tables, order: Orders, rows: Array, lasts: Orders) -> None:
    """The last of `rows` is scratch space."""
    tables, step, latest = pointers(arrays), shape.machines + 2, pointer(lasts, 0)
    for at in range(len(order)):
        old, new, spare = pointer(rows, at * step), pointer(rows, (at + 1) * step), len(rows) - 1
        job, delays = pointer(order, at), pointer(rows, spare * step)
        new[step - 2] = _advance(shape, tables, (old, new), (latest, latest), job, delays)
        new[step - 1] = _with_cost(shape, tables, old[step - 1], new[step - 2], i64(job[0]))


@helper
def _advance(
    shape: Shape,
    tables: Tables,
    fronts: tuple[Pointer, Pointer],
    lasts: tuple[Pointer, Pointer],
    place: Pointer,
    delays: Pointer,
) -> int:
    """Add one job to one front, and return its end. Each pair is the old and the new."""
    job = i64(place[0])
    if on(shape.has_delays):
        write_delays(shape, tables, single(lasts[0], 1), single(place, 0), single(delays, 1))
        pass_on(shape, tables, lasts[0], lasts[1], job)
    own = single(pointer(tables.times, job * shape.machines), 1), single(delays, 1)
    release = fill(load_many(delays, 0, 2), tables.releases[job])
    store_repeated(
        delays, 0, append(shape, single(fronts[0], 1), single(fronts[1], 1), own, release)
    )
    return i64(delays[0])


@inlined
def _with_cost(shape: Shape, tables: Tables, value: int, end: int, job: int) -> int:
    return i64(value + tables.weights[job] * max(0, end - tables.dues[job]) * shape.is_sum)


class _Level(NamedTuple):
    number: int
    words: int
    width: int
    parents: int
    """Where the parents start among the nodes; the children take the other half."""


@kernel
def _search(
    shape: Shape,
    arrays: Tables,
    own: _Segment,
    scores: Guide,
    scratch: _Workspace,
    sizes: tuple[int, int, int],
    leaves: Orders,
    halt: Ints,
) -> int:
    tables, segment, guide, space = (
        pointers(arrays),
        pointers(own),
        pointers(scores),
        pointers(scratch),
    )
    (size, width, start), count = sizes, i64(1)
    for number in range(size):
        level = _Level(number, (size + LANES - 1) // LANES, width, number % 2 * width)
        found, cut = i64(0), f32(np.inf)
        for parent in range(count):
            if read_shared(pointer(halt, 0), 0):
                return 0
            found = _children(shape, segment, guide, space, level, parent, found, cut)
            if found >= 3 * width:
                found, cut = width, keep_lowest(space.keys, found, width, space.floats)
        if found > width:
            found, _ = width, keep_lowest(space.keys, found, width, space.floats)
        sort_keys(space.keys, found)
        count = _grow(shape, tables, segment, space, level, found)
    count = min(count, len(leaves))
    for leaf in range(count):
        node = leaf
        for number in range(size - 1, -1, -1):
            step = space.links[number * width + node]
            node, leaves[leaf, start + number] = step // LONGEST, segment.jobs[step % LONGEST]
    return count


@inlined
def _children(
    shape: Shape,
    segment: _Segment,
    guide: Guide,
    space: _Workspace,
    level: _Level,
    parent: int,
    found: int,
    cut: float,
) -> int:
    """Add the keys of one parent's children that score at most `cut`."""
    machines, node = shape.machines, level.parents + parent
    front, flags = (
        pointer(space.fronts, node * (2 * machines + 1)),
        pointer(space.sets, node * (1 + level.words) + 1),
    )
    lasts = pointer(space.lasts, node * (machines if on(shape.skips) else 1))
    job_bias, weights = (
        pointer(guide.job_bias, level.number * level.words * LANES),
        pointer(guide.weights, level.number * machines),
    )
    zero = fill(load_many(job_bias, 0, LANES), 0)
    left = zero
    for word in range(level.words):
        unplaced = load_many(space.masks, 0, LANES) & flags[word] != 0
        left += where(unplaced, load_many(job_bias, word * LANES, LANES), zero)
    store(space.floats, 0, left)
    base = f32(0)
    for lane in range(LANES):
        base += space.floats[lane]
    # Differences from the first node keep more of a float's digits.
    best = pointer(space.fronts, level.parents * (2 * machines + 1))
    value, origin = front[2 * machines] - best[2 * machines], best[0] + best[machines]
    for word in range(level.words):
        if not flags[word]:
            continue
        times = pointer(segment.columns, word * (machines + 3) * LANES)
        dates = pointer(times, machines * LANES)
        delays = pointer(segment.delays, word * machines * LANES)
        if on(shape.has_delays) and on(shape.skips):
            for k in range(machines):
                delay = load_many(delays, segment.rows[lasts[k]] + k * LANES, LANES)
                store(space.vectors, (machines + k) * LANES, delay)
            delays = pointer(space.vectors, machines * LANES)
        elif on(shape.has_delays):
            delays = pointer(delays, segment.rows[lasts[0]])
        job = wide(times, LANES), wide(delays, LANES)
        end = append(
            shape, single(front, 1), wide(space.vectors, LANES), job, load_many(dates, 0, LANES)
        )
        score, peak = base - load_many(job_bias, word * LANES, LANES), fill(end, 0)
        if shape.is_sum:
            due, weight = load_like(end, dates, LANES), load_like(end, dates, 2 * LANES)
            score += to_float(add_cost(shape, fill(end, value), end, due, weight))
        for k in range(machines):
            time = load_like(end, times, k * LANES)
            bound = load_like(end, space.vectors, k * LANES) + repeat(end, front, machines + k)
            bound -= maximum(time, 0) if on(shape.skips) else time
            score += to_float(bound) * repeat(score, weights, k)
            peak = maximum(peak, bound)
        score += to_float(peak - origin) * guide.peaks[level.number]
        wanted = bits(score <= cut) & i64(flags[word])
        if wanted:
            store(space.floats, 0, score)
        while wanted:
            lane, wanted = lowest_bit(wanted), wanted & wanted - 1
            space.keys[found] = (
                rank_of(space.floats, lane) << 32 | parent * LONGEST + word * LANES + lane
            )
            found += 1
    return found


@helper
def _grow(
    shape: Shape, tables: Tables, segment: _Segment, space: _Workspace, level: _Level, found: int
) -> int:
    """Make the nodes of the sorted keys, without duplicates, and return how many they are."""
    machines, words, count, places = shape.machines, 1 + level.words, i64(0), 4 * found
    depth = machines if on(shape.skips) else 1
    for place in range(places):
        space.duplicates[place] = -1
    for index in range(found):
        step = space.keys[index] & 2**31 - 1
        parent, own = level.parents + step // LONGEST, step % LONGEST
        code = (space.sets[parent * words] + mix(own + 1)) & 2**32 - 1
        state, place = code * LONGEST + own, mix(code + own) * places >> 32
        while space.duplicates[place] not in (-1, state):
            place = place + 1 if place + 1 < places else 0
        if space.duplicates[place] == state:
            continue
        child, job = level.width - level.parents + count, i64(segment.jobs[own])
        space.duplicates[place], space.links[level.number * level.width + count] = state, step
        count += 1
        for word in range(1, words):
            space.sets[child * words + word] = space.sets[parent * words + word]
        space.sets[child * words] = code
        space.sets[child * words + 1 + own // LANES] ^= 1 << own % LANES
        old, new = (
            pointer(space.fronts, parent * (2 * machines + 1)),
            pointer(space.fronts, child * (2 * machines + 1)),
        )
        lasts = pointer(space.lasts, parent * depth), pointer(space.lasts, child * depth)
        end = _advance(shape, tables, (old, new), lasts, pointer(segment.jobs, own), space.vectors)
        new[2 * machines] = _with_cost(shape, tables, old[2 * machines], end, job)
        for k in range(machines):
            new[machines + k] = old[machines + k] - max(0, tables.times[job * machines + k])
    return count
