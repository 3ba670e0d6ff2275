"""Forward beam search on the CPU, by the rules in `backends.batches.forward`: a lane per job."""

from typing import NamedTuple

import numpy as np

from gpu_dgso.backends.batches.beam import beam_work
from gpu_dgso.backends.batches.forward import (
    LEAVES,
    LONGEST,
    ForwardBatch,
    ForwardGuide,
    node_bytes,
    table_bytes,
)
from gpu_dgso.backends.cpu.generic.costs import GenericEvaluator
from gpu_dgso.backends.cpu.generic.front import LANES, Shape, Tables, add_cost, append, single, wide
from gpu_dgso.backends.cpu.generic.prefixes import add_job, fronts_of
from gpu_dgso.backends.cpu.hashing import mix
from gpu_dgso.backends.cpu.selection import (
    WORST_KEY,
    drop_duplicates,
    is_crowded,
    keep_best,
    key_of,
    selection_sizes,
)
from gpu_dgso.native.jit import helper, inlined, kernel
from gpu_dgso.native.lanes import bits, fill, maximum, to_float, where
from gpu_dgso.native.memory import (
    load_like,
    load_many,
    pointer,
    pointers,
    read_shared,
    recast,
    repeat,
    store,
)
from gpu_dgso.native.scalars import Pointer, f32, i64, lowest_bit, on
from gpu_dgso.native.threads import HALT, Check, each_until_halted
from gpu_dgso.native.vectors import aligned
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Array, Ints, Orders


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
    """Completion times, what is left of the loads, and the segment's cost so far."""
    lasts: Pointer
    sets: Pointer
    """A hash of the placed jobs, and a word of flags for each vector of the others."""
    keys: Pointer
    picks: Pointer
    spare: Pointer
    links: Pointer
    """Each level's picks."""
    vectors: Pointer
    floats: Pointer
    masks: Pointer
    signals: Pointer


class ForwardRunner:
    """See `Runner`."""

    def __init__(self, problem: Problem, evaluator: GenericEvaluator) -> None:
        self._problem, self._evaluator, self._compiled = problem, evaluator, False

    def advance(self, batch: ForwardBatch, threads: int, check: Check) -> float:
        def search(member: int, signals: Ints) -> None:
            state, order, guide = batch.states[member], batch.orders[member], batch.guides[member]
            leaves = self._leaves(order, int(state["start"]), guide, int(state["width"]), signals)
            costs = self._evaluator.evaluate(leaves, 1)
            if len(leaves):
                order[:], state["cost"] = leaves[costs.argmin()], costs.min()
                state["work"] = beam_work(len(guide.job_bias), int(state["width"]))

        sizes = (len(guide.job_bias) for guide in batch.guides)
        largest = max(
            table_bytes(self._problem, size) + width * node_bytes(self._problem, size)
            for size, width in zip(sizes, batch.states["width"].tolist(), strict=True)
        )
        first, self._compiled = not self._compiled, True
        fitting = max(1, min(threads, batch.memory // largest))
        return each_until_halted(fitting, len(batch), search, check, first)

    def _leaves(
        self, order: Orders, start: int, guide: ForwardGuide, width: int, signals: Ints
    ) -> Orders:
        """The orders that a run ends with; none if it is halted."""
        shape, tables, size = self._evaluator.shape, self._evaluator.tables, len(guide.job_bias)
        machines, dtype, words = shape.machines, tables.times.dtype, -(-size // LANES)
        space = _Workspace(
            fronts=np.zeros((2, width, 2 * machines + 1), dtype),
            lasts=np.full((2, width, machines if shape.skips else 1), shape.jobs, np.uint16),
            sets=np.zeros((2, width, 1 + words), np.uint32),
            links=np.empty((size, width), np.int32),
            vectors=aligned((2 * machines, LANES), dtype),
            floats=aligned((LANES,), np.float32),
            masks=(1 << np.arange(LANES)).astype(np.int32),
            signals=signals,
            **{name: np.empty(n, np.int32) for name, n in selection_sizes(width, size).items()},
        )
        fronts, lasts = fronts_of(shape, tables, order[:start])
        space.fronts[0, 0, :-1] = *fronts[-1, :-1], *guide.loads
        space.lasts[0, 0] = lasts[: space.lasts.shape[2]]
        space.sets[0, 0, 1:] = (1 << np.minimum(LANES, size - LANES * np.arange(words))) - 1
        padded = np.zeros((size, words * LANES), np.float32)
        padded[:, :size], leaves = guide.job_bias, np.tile(order, (min(width, LEAVES), 1))
        segment = _segment(shape, tables, order[start : start + size], lasts)
        guide = guide._replace(job_bias=padded)
        return leaves[: _search(shape, tables, segment, guide, space, (size, width, start), leaves)]


def _segment(shape: Shape, tables: Tables, jobs: Orders, lasts: Orders) -> _Segment:
    def in_vectors(table: Array) -> Array:
        vectors = table.reshape(*table.shape[:-2], -1, LANES, table.shape[-1])
        return np.ascontiguousarray(vectors.swapaxes(-1, -2))

    padded = np.resize(jobs, len(jobs) + -len(jobs) % LANES)
    columns = in_vectors(np.column_stack([table[padded] for table in tables[:4]]))
    if shape.has_delays in (None, False):
        return _Segment(padded, columns, columns[None], tables.rows)
    needed = np.unique(tables.rows[np.append(jobs, lasts)])
    delays = in_vectors(tables.delays[np.ix_(needed // tables.delays[0].size, padded)])
    return _Segment(padded, columns, delays, needed.searchsorted(tables.rows) * delays[0].size)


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
    scores: ForwardGuide,
    scratch: _Workspace,
    sizes: tuple[int, int, int],
    leaves: Orders,
) -> int:
    tables, segment, guide = pointers(arrays), pointers(own), pointers(scores)
    space, (size, width, start), count = pointers(scratch), sizes, i64(1)
    for number in range(size):
        level = _Level(number, (size + LANES - 1) // LANES, width, number % 2 * width)
        found, threshold = i64(0), i64(WORST_KEY)
        for parent in range(count):
            if read_shared(space.signals, HALT):
                return 0
            found = _children(shape, segment, guide, space, level, parent, found, threshold)
            if is_crowded(found, width):
                found, threshold = keep_best(space, found, width, width + width // 2)
        if found > width:
            found, _ = keep_best(space, found, width, width)
        for child in range(found):
            parent = level.parents + space.picks[child] // LONGEST
            job = space.picks[child] % LONGEST
            space.spare[child] = space.sets[parent * (1 + level.words)] + job
        drop_duplicates(space, found)
        if number == size - 1 and found > len(leaves):
            found, _ = keep_best(space, found, len(leaves), len(leaves))
        count = _grow(shape, tables, segment, space, level, found)
    for leaf in range(count):
        node = leaf
        for number in range(size - 1, -1, -1):
            pick = space.links[number * width + node]
            node, leaves[leaf, start + number] = pick // LONGEST, segment.jobs[pick % LONGEST]
    return count


@inlined
def _children(
    shape: Shape,
    segment: _Segment,
    guide: ForwardGuide,
    space: _Workspace,
    level: _Level,
    parent: int,
    found: int,
    threshold: int,
) -> int:
    """Add those of one parent's children whose keys do not exceed the threshold."""
    machines, node = shape.machines, level.parents + parent
    front = pointer(space.fronts, node * (2 * machines + 1))
    flags = pointer(space.sets, node * (1 + level.words) + 1)
    lasts = pointer(space.lasts, node * (machines if on(shape.skips) else 1))
    job_bias = pointer(guide.job_bias, level.number * level.words * LANES)
    weights = pointer(guide.machine_weights, level.number * machines)
    left = zero = fill(load_many(job_bias, 0, LANES), 0)
    for word in range(level.words):
        unplaced = load_many(space.masks, 0, LANES) & flags[word] != 0
        left += where(unplaced, load_many(job_bias, word * LANES, LANES), zero)
    store(space.floats, 0, left)
    base, keys = f32(0), recast(space.floats, np.int32)
    for lane in range(LANES):
        base += space.floats[lane]
    # Differences from the first node keep more of a float's digits.
    first = pointer(space.fronts, level.parents * (2 * machines + 1))
    cost, origin = front[2 * machines] - first[2 * machines], first[0] + first[machines]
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
        job, release = (wide(times, LANES), wide(delays, LANES)), load_many(dates, 0, LANES)
        end = append(shape, single(front, 1), wide(space.vectors, LANES), job, release)
        score, peak = base - load_many(job_bias, word * LANES, LANES), fill(end, 0)
        if shape.is_sum:
            due, weight = load_like(end, dates, LANES), load_like(end, dates, 2 * LANES)
            score += to_float(add_cost(shape, fill(end, cost), end, due, weight))
        for k in range(machines):
            time = load_like(end, times, k * LANES)
            bound = load_like(end, space.vectors, k * LANES) + repeat(end, front, machines + k)
            bound -= maximum(time, 0) if on(shape.skips) else time
            score += to_float(bound) * repeat(score, weights, k)
            peak = maximum(peak, bound)
        key = key_of(score + to_float(peak - origin) * guide.peak_weights[level.number])
        wanted = bits(key <= threshold) & i64(flags[word])
        if wanted:
            store(keys, 0, key)
        while wanted:
            lane, wanted = lowest_bit(wanted), wanted & wanted - 1
            space.keys[found] = keys[lane]
            space.picks[found] = parent * LONGEST + word * LANES + lane
            found += 1
    return found


@helper
def _grow(
    shape: Shape, tables: Tables, segment: _Segment, space: _Workspace, level: _Level, found: int
) -> int:
    """Make the nodes of the children that were not dropped, and return how many they are."""
    machines, words, count = shape.machines, 1 + level.words, i64(0)
    depth = machines if on(shape.skips) else 1
    for index in range(found):
        if space.keys[index] == WORST_KEY:
            continue
        pick = space.links[level.number * level.width + count] = space.picks[index]
        parent, own = level.parents + pick // LONGEST, pick % LONGEST
        child, job, count = level.width - level.parents + count, i64(segment.jobs[own]), count + 1
        for word in range(words):
            space.sets[child * words + word] = space.sets[parent * words + word]
        space.sets[child * words] ^= mix(own + 1)
        space.sets[child * words + 1 + own // LANES] ^= 1 << own % LANES
        old = pointer(space.fronts, parent * (2 * machines + 1))
        new = pointer(space.fronts, child * (2 * machines + 1))
        lasts = pointer(space.lasts, parent * depth), pointer(space.lasts, child * depth)
        end = add_job(shape, tables, (old, new), lasts, pointer(segment.jobs, own), space.vectors)
        late = tables.weights[job] * max(0, end - tables.dues[job]) * shape.is_sum
        new[2 * machines] = old[2 * machines] + late
        for k in range(machines):
            new[machines + k] = old[machines + k] - max(0, tables.times[job * machines + k])
    return count
