"""Branch and bound on the CPU, by the rules in `backends.batches.subtrees`, with a lane per job.

An edge holds a prefix's completions, or a suffix's tails. Those of the prefixes are stacked from
the first row of `edges` and those of the suffixes from the last, so a side's `step` of 1 or -1
leads both to its next edge and to its next machine.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gpu_dgso.backends.batches.subtrees import (
    BACK,
    FOUND,
    FRONT,
    MORE,
    PATH,
    WORD,
    SubtreeBatch,
    by_word,
    root_rows,
)
from gpu_dgso.backends.cpu.plain.makespans import LANE_TYPES, MakespanEvaluator
from gpu_dgso.native.jit import helper, inlined, kernel
from gpu_dgso.native.lanes import bits, fill, maximum
from gpu_dgso.native.memory import (
    load,
    load_many,
    pointer,
    pointers,
    repeat,
    store,
    store_repeated,
    take_next,
    width,
)
from gpu_dgso.native.scalars import Pointer, count_bits, i64, lowest_bit
from gpu_dgso.native.shuffles import tile
from gpu_dgso.native.threads import CHECK_NANOSECONDS, Check, spread
from gpu_dgso.native.vectors import VECTOR_BYTES, aligned
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Array, Ints, Orders, Record, narrowest

SUBTREES_PER_THREAD = 32


class _Size(NamedTuple):
    jobs: int
    machines: int
    stride: int
    """The length of a row with a value per machine, in whole vectors."""
    words: int


class _Workspace(NamedTuple):
    columns: Pointer
    """See `by_word`."""
    rows: Pointer
    """Each job's times, and then `root_rows`."""
    edges: Pointer
    rests: Pointer
    """The unplaced work with the far side's edge added, for the side in hand."""
    bounds: Pointer
    """Sides × jobs, at the last node."""
    loads: Pointer
    """This and the next four have an entry per level, so going back undoes nothing. It is a row
    of unplaced work."""
    tops: Pointer
    """Where each side's newest edge starts."""
    unplaced: Pointer
    """A flag per job."""
    alive: Pointer
    """For each side, flags for the children that have yet to be taken."""
    waiting: Pointer
    """How many those are."""
    forks: Pointer
    """A stack of the levels whose moves have `MORE`."""


class SubtreeRunner:
    """See `Runner`."""

    def __init__(self, problem: Problem, evaluator: MakespanEvaluator) -> None:
        times, dtype = problem.shop.times, narrowest(evaluator.worst, *LANE_TYPES)
        (jobs, machines), columns = times.shape, by_word(times, dtype)
        # `repeat` is quickest on 32 bits, so a narrow value is kept twice over.
        kind, copies = (np.uint32, 0x10001) if dtype == np.uint16 else (dtype, 1)
        stride = machines + -machines % (VECTOR_BYTES // np.dtype(kind).itemsize)
        self._size = _Size(jobs, machines, stride, len(columns))
        self._columns = aligned(columns.shape, dtype)
        self._rows = aligned((jobs + 3, stride), kind)
        self._columns[:] = columns
        self._rows[:jobs, :machines], self._rows[jobs:, :machines] = times, root_rows(times)
        self._rows *= copies
        self._spaces = [self._new_workspace()]
        # A first call may compile, which must not be left to the threads of a timed call.
        self._explore(SubtreeBatch.at_root(jobs, 0), np.zeros(1, np.int64), [])

    def advance(self, batch: SubtreeBatch, threads: int, check: Check) -> float:
        size, states, seconds = self._size, batch.states, list[float]()
        nodes = max(1, (states["budget"] - states["work"]).mean())
        cost = 1e9 * nodes / batch.nominal_speed(size.jobs, size.machines)
        together = threads * max(SUBTREES_PER_THREAD, int(CHECK_NANOSECONDS / cost))
        for first in range(0, len(batch), together):
            check()
            count = min(threads, len(group := batch[first : first + together]))
            task = partial(self._explore, group, np.zeros(1, np.int64), seconds)
            spread(count, count, cost * len(group) / count, task)
        return sum(seconds)

    def children(self, paths: Orders, cutoff: int) -> tuple[Ints, Orders]:
        """See `Host.children`."""
        counts = np.empty(len(paths), np.int64)
        moves = np.empty(len(paths) * self._size.jobs, np.uint16)
        _list_children(
            self._spaces[0], self._size, np.ascontiguousarray(paths), cutoff, counts, moves
        )
        return counts, moves[: counts.sum()]

    def _explore(self, subtrees: SubtreeBatch, taken: Ints, seconds: list[float], *_: int) -> None:
        """Threads that share the counter `taken` share the work."""
        start = compilation.clock()
        try:
            space = self._spaces.pop()
        except IndexError:
            space = self._new_workspace()
        _explore(space, self._size, subtrees.moves, subtrees.states, taken)
        self._spaces.append(space)
        seconds.append(compilation.clock() - start)

    def _new_workspace(self) -> _Workspace:
        def own(length: int, dtype: Any) -> Array:
            # No other thread's array may share its last cache line.
            return aligned((length + 64,), dtype)

        jobs, _, stride, words = self._size
        return _Workspace(
            self._columns,
            self._rows,
            edges=own((jobs + 2) * stride, self._rows.dtype),
            rests=own(stride, self._rows.dtype),
            bounds=own(2 * words * WORD, self._columns.dtype),
            loads=own(jobs * stride, self._rows.dtype),
            tops=own(2 * jobs, np.int64),
            unplaced=own(jobs * words, np.uint32),
            alive=own(2 * jobs * words, np.uint32),
            waiting=own(jobs, np.int64),
            forks=own(jobs, np.int64),
        )


@kernel
def _explore(arrays: _Workspace, size: _Size, moves: Orders, states: Array, taken: Ints) -> None:
    space = pointers(arrays)
    while True:
        subtree = take_next(pointer(taken, 0), 0)
        if subtree >= len(states):
            return
        _reset(space, size)
        own = pointer(moves, subtree * 2 * size.jobs)
        path, found = pointer(own, PATH * size.jobs), pointer(own, FOUND * size.jobs)
        _descend(space, size, path, found, states[subtree])


@kernel
def _list_children(
    arrays: _Workspace, size: _Size, paths: Orders, cutoff: int, counts: Ints, moves: Orders
) -> None:
    space, depth, total = pointers(arrays), paths.shape[1], 0
    _reset(space, size)
    for node in range(len(paths)):
        shared, side = 0, i64(FRONT)
        while node and shared < depth - 1 and paths[node, shared] == paths[node - 1, shared]:
            shared += 1
        for level in range(shared, depth):
            side = i64(paths[node, level] & 1)
            _place(space, size, level, i64(paths[node, level] >> 1), side)
        side, counts[node] = _branch(space, size, depth, side, cutoff)
        for _ in range(counts[node]):
            moves[total] = 2 * _take(space, size, depth, side) + side
            total += 1


@helper
def _descend(space: _Workspace, size: _Size, path: Pointer, found: Pointer, state: Record) -> None:
    depth, fresh, cutoff, nodes = state.depth, state.fresh != 0, state.cutoff, state.work
    budget, forks, side = state.budget, 0, i64(FRONT)
    for level in range(depth):
        space.forks[forks], side = level, i64(path[level] & 1)
        forks += path[level] >= MORE
        _place(space, size, level, i64(path[level] % MORE >> 1), side)
    # Above this level, the children must be found again when they are needed.
    known = depth
    while not fresh or nodes < budget:
        count = 0
        if fresh:
            nodes += 1
            side, count = _branch(space, size, depth, side, cutoff)
        if count and depth == size.jobs - 1:
            cutoff, known, count = _lowest(space, size, depth, side), depth, 0
            for level in range(depth):
                found[level] = path[level]
            found[depth] = 2 * _take(space, size, depth, side) + side
        while not count and forks:
            forks -= 1
            depth = space.forks[forks]
            side, count = i64(path[depth] & 1), space.waiting[depth]
            if depth < known:
                known, count = depth, _later_children(space, size, depth, i64(path[depth]), cutoff)
        fresh = count > 0
        if not fresh:
            depth = 0
            break
        job = _take(space, size, depth, side)
        path[depth], space.waiting[depth] = 2 * job + side + MORE * (count > 1), count - 1
        space.forks[forks] = depth
        forks += count > 1
        _place(space, size, depth, job, side)
        depth += 1
    state.depth, state.fresh, state.cutoff, state.work = depth, fresh, cutoff, nodes


@helper
def _reset(space: _Workspace, size: _Size) -> None:
    space.tops[FRONT], space.tops[BACK] = 0, (size.jobs + 1) * size.stride
    root = pointer(space.rows, size.jobs * size.stride)
    for k in range(0, size.stride, width(root)):
        store(space.edges, k, load(root, k))
        store(space.edges, space.tops[BACK] + k, load(root, size.stride + k))
        store(space.loads, k, load(root, 2 * size.stride + k))
    for word in range(size.words):
        space.unplaced[word] = (1 << min(WORD, size.jobs - word * WORD)) - 1


@inlined
def _place(space: _Workspace, size: _Size, depth: int, job: int, side: int) -> None:
    """Make the next level, and compute the first word of its bounds on this side."""
    tops, unplaced = pointer(space.tops, 2 * depth), pointer(space.unplaced, depth * size.words)
    tops[2 + side], tops[3 - side] = tops[side] + (1 - 2 * side) * size.stride, tops[1 - side]
    for word in range(size.words):
        unplaced[size.words + word] = unplaced[word] ^ (word == job >> 5) << (job & 31)
    times, loads = pointer(space.rows, job * size.stride), pointer(space.loads, depth * size.stride)
    far = pointer(space.edges, tops[1 - side])
    for k in range(0, size.stride, width(times)):
        left = load(loads, k) - load(times, k)
        store(loads, size.stride + k, left)
        store(space.rests, k, left + load(far, k))
    _bound(space, size, depth + 1, side, i64(0), job)


@inlined
def _branch(space: _Workspace, size: _Size, depth: int, side: int, cutoff: int) -> tuple[int, int]:
    """The side to grow, and its number of children."""
    own = _children(space, size, depth, side, cutoff, i64(depth > 0))
    if own <= 1:
        return side, own
    other = _children(space, size, depth, 1 - side, cutoff, i64(0))
    if other == own:
        higher = _lowest(space, size, depth, 1 - side) > _lowest(space, size, depth, side)
        return side ^ higher, own
    return side ^ (other < own), min(own, other)


@inlined
def _children(
    space: _Workspace, size: _Size, depth: int, side: int, cutoff: int, ready: int
) -> int:
    """Flag and count one side's children. `ready` is 1 right after `_place` on it, and else 0."""
    if not ready:
        far = pointer(space.edges, space.tops[2 * depth + 1 - side])
        for k in range(0, size.stride, width(far)):
            store(space.rests, k, load(space.loads, depth * size.stride + k) + load(far, k))
    count = 0
    for word in range(size.words):
        flags = i64(space.unplaced[depth * size.words + word])
        if word >= ready and flags:
            _bound(space, size, depth, side, word, i64(-1))
        flags &= bits(load_many(space.bounds, (side * size.words + word) * WORD, WORD) < cutoff)
        space.alive[(2 * depth + side) * size.words + word] = flags
        count += count_bits(flags)
    return count


@helper
def _later_children(space: _Workspace, size: _Size, depth: int, move: int, cutoff: int) -> int:
    """Flag and count the children that come after a move's."""
    side, last = move & 1, (move & MORE - 1) >> 1
    _children(space, size, depth, side, cutoff, i64(0))
    alive, count = pointer(space.alive, (2 * depth + side) * size.words), 0
    for word in range(size.words):
        alive[word] &= -1 << min(WORD, max(0, last + 1 - word * WORD))
        count += count_bits(i64(alive[word]))
    return count


@inlined
def _bound(space: _Workspace, size: _Size, depth: int, side: int, word: int, placed: int) -> None:
    """A word's bounds. Unless `placed` is -1, it also makes the edge that this job has just added.

    That takes half the instructions of a loop of its own.
    """
    near = pointer(space.edges, space.tops[2 * depth + side])
    times = pointer(space.columns, word * size.machines * WORD)
    k, step = side * (size.machines - 1), 1 - 2 * side
    end = bound = fill(load_many(times, 0, WORD), 0)
    edge = fill(load(times, 0), 0)
    for _ in range(size.machines):
        if placed < 0:
            edge = repeat(edge, near, k)
        else:
            before = repeat(edge, near, k - step * size.stride)
            edge = maximum(edge, before) + repeat(edge, space.rows, placed * size.stride + k)
            store_repeated(near, k, edge)
        start = maximum(end, tile(end, edge))
        bound = maximum(bound, start + repeat(end, space.rests, k))
        end = start + load_many(times, k * WORD, WORD)
        k += step
    store(space.bounds, (side * size.words + word) * WORD, bound)


@inlined
def _lowest(space: _Workspace, size: _Size, depth: int, side: int) -> int:
    """The lowest bound of the children that were just flagged."""
    least = 2**63 - 1
    for word in range(size.words):
        flags = i64(space.alive[(2 * depth + side) * size.words + word])
        while flags:
            bound = space.bounds[(side * size.words + word) * WORD + lowest_bit(flags)]
            least, flags = min(least, i64(bound)), flags & flags - 1
    return least


@inlined
def _take(space: _Workspace, size: _Size, depth: int, side: int) -> int:
    """Remove the first child from a level's flags, and return its job."""
    alive, word = pointer(space.alive, (2 * depth + side) * size.words), 0
    while not alive[word]:
        word += 1
    flags = i64(alive[word])
    alive[word] = flags & flags - 1
    return i64(word * WORD + lowest_bit(flags))
