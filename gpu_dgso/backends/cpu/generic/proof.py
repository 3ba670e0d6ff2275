"""Branch and bound under any objective and rules, as `backends.batches.subtrees` describes it."""

from functools import partial
from typing import NamedTuple

import numpy as np

from gpu_dgso.backends.batches.memory import JOBS_PER_WORD, key_size
from gpu_dgso.backends.batches.subtrees import FOUND, FRONT, MORE, PATH, SubtreeBatch, raises_work
from gpu_dgso.backends.cpu.generic import child_bounds
from gpu_dgso.backends.cpu.generic.child_bounds import Lanes, Node, Relaxation, padded, set_aside
from gpu_dgso.backends.cpu.generic.costs import GenericEvaluator
from gpu_dgso.backends.cpu.generic.dominance import DOMINATED, Memory, make_room, remember
from gpu_dgso.backends.cpu.generic.front import LANES, Shape, Tables
from gpu_dgso.backends.cpu.generic.prefixes import add_job
from gpu_dgso.native.jit import inlined, kernel
from gpu_dgso.native.memory import pointer, pointers, read_shared, take_next
from gpu_dgso.native.scalars import Pointer, i64
from gpu_dgso.native.threads import HALT, NEXT, Check, run_until_halted
from gpu_dgso.native.vectors import aligned
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Array, Ints, Orders, Record


class _Rules(NamedTuple):
    words: int
    key: int
    """The flags in a key, and its whole length: see `key_size`."""
    sides: int
    raises_work: bool
    tied_at: int
    """See `SubtreeBatch`; -1 for none."""
    tree: int


class _Levels(NamedTuple):
    """All but the last two have a row per level, so going back undoes nothing."""

    entries: Pointer
    """As the memory has them: the key, the cost and the front."""
    weights: Pointer
    """Of the unplaced jobs."""
    tails: Pointer
    lasts: Pointer
    children: Pointer
    """The jobs that have yet to be taken, from the last to the first."""
    waiting: Pointer
    """How many those are."""
    delays: Pointer
    signals: Pointer


class _Search(NamedTuple):
    shape: Shape
    rules: _Rules
    tables: Tables
    relaxation: Relaxation
    levels: _Levels
    lanes: Lanes


class GenericSubtreeRunner:
    """See `Runner`."""

    def __init__(self, problem: Problem, evaluator: GenericEvaluator) -> None:
        shape, self._tables, self._problem = evaluator.shape, evaluator.tables, problem
        # The switches cost little here, so all shops share the build that tests them as it runs.
        self._shape = Shape(*shape[:4], *(switch in ((), True) for switch in shape[4:]))
        self._dtype, (words, lasts) = self._tables.times.dtype.type, key_size(problem)
        self._relaxation, self._columns = child_bounds.tables_for(problem, self._dtype)
        sides, raises = 1 + problem.traits.is_two_sided, raises_work(problem)
        self._rules = _Rules(words, words + lasts, sides, raises, -1, 0)
        if raises:  # It reads whole vectors.
            delays = np.pad(self._tables.delays, [(0, LANES), (0, 0), (0, 0)])
            self._tables = self._tables._replace(delays=delays)
        self._spaces = list[tuple[_Levels, Lanes]]()
        # Only on this thread can Ctrl-C cut the compiling short.
        self._explore(SubtreeBatch.at_root(shape.jobs, 0)[:0], np.zeros(2, np.int64))

    def advance(self, batch: SubtreeBatch, threads: int, check: Check) -> float:
        if batch.memory and self._rules.sides == 1:
            make_room(batch.memory, self._rules.key, self._shape.machines, self._dtype, check)
            # What threads find in their common memory depends on their timing.
            threads = threads if batch.pooled else 1
        return run_until_halted(min(threads, len(batch)), partial(self._explore, batch), check)

    def _explore(self, batch: SubtreeBatch, signals: Ints) -> None:
        try:
            levels, lanes = self._spaces.pop()
        except IndexError:
            levels, lanes = self._new_levels(), child_bounds.new_lanes(self._columns, self._shape)
        rules, buckets = self._rules, np.empty((0, 0), self._dtype)
        if batch.tied_at is not None:
            rules = rules._replace(tied_at=batch.tied_at)
        if (memory := batch.memory) and len(memory.buckets):
            rules, buckets = rules._replace(tree=memory.tree), memory.buckets
        shop, own = (self._tables, self._relaxation), levels._replace(signals=signals)
        gained = _explore(self._shape, rules, *shop, own, lanes, buckets, batch.moves, batch.states)
        if memory:
            memory.entries += gained
        self._spaces.append((levels, lanes))

    def _new_levels(self) -> _Levels:
        def rows(length: int, dtype: type = self._dtype) -> Array:
            # No other thread's array may share its last cache line.
            return aligned(((jobs + 2) * length + 64,), dtype)

        jobs, machines = self._shape[:2]
        levels = _Levels(
            entries=rows(self._rules.key + 1 + machines),
            weights=rows(1, np.int64),
            tails=rows(machines + 1),
            lasts=rows(machines, np.uint16),
            children=rows(jobs, np.uint16),
            waiting=rows(1, np.int64),
            delays=rows(machines),
            signals=None,
        )
        levels.lasts[:machines], levels.weights[0] = jobs, self._problem.objective.weights.sum()
        return levels


@kernel
def _explore(
    shape: Shape,
    rules: _Rules,
    tables: Tables,
    relaxation: Relaxation,
    levels: _Levels,
    lanes: Lanes,
    buckets: Array,
    moves: Orders,
    states: Array,
) -> int:
    """Threads that share the signals share the subtrees. Returns the entries that it has added."""
    memory = Memory(pointer(buckets, 0), len(buckets), rules.key, shape.machines)
    shop, own = pointers(tables), pointers(levels)
    search, gained = _Search(shape, rules, shop, pointers(relaxation), own, pointers(lanes)), 0
    while True:
        subtree = take_next(own.signals, NEXT)
        if subtree >= len(states) or read_shared(own.signals, HALT):
            return gained
        path = pointer(moves, (2 * subtree + PATH) * shape.jobs)
        found = pointer(moves, (2 * subtree + FOUND) * shape.jobs)
        gained += _descend(search, memory, path, found, states[subtree])


@inlined
def _descend(search: _Search, memory: Memory, path: Pointer, found: Pointer, state: Record) -> int:
    depth, fresh, cutoff, nodes = state.depth, state.fresh != 0, state.cutoff, state.work
    shape, levels, jobs, gained = search.shape, search.levels, search.shape.jobs, i64(0)
    for level in range(depth):
        _place(search, level, i64(path[level] % MORE))
        set_aside(shape, search.lanes, i64(path[level] % MORE >> 1), jobs - 1 - level)
    # Above this level, the children must be found again when they are needed.
    known = depth
    while (nodes < state.budget if fresh else depth) and not read_shared(levels.signals, HALT):
        side, count, last = i64(-1), i64(0), i64(-1)
        if fresh:
            nodes += 1
            added = _remember(search, memory, depth)
            wanted = added != DOMINATED
            gained += added * wanted
            if wanted and depth:
                set_aside(shape, search.lanes, i64(path[depth - 1] % MORE >> 1), jobs - depth)
        else:
            depth -= 1
            side, last = i64(path[depth] & 1), i64(path[depth] % MORE >> 1)
            count = levels.waiting[depth] * (path[depth] >= MORE)
            wanted, known = path[depth] >= MORE and depth < known, min(known, depth)
        if wanted:
            side, count = _branch(search, depth, side, last, cutoff)
            if count and depth == jobs - 1:
                cutoff, known, count = i64(search.lanes.queue[0]), depth, 0
                for level in range(depth):
                    found[level] = path[level]
                found[depth] = 2 * levels.children[depth * jobs] + side
        fresh = count > 0
        if fresh:
            move = 2 * i64(levels.children[depth * jobs + count - 1]) + side
            path[depth], levels.waiting[depth] = move + MORE * (count > 1), count - 1
            _place(search, depth, move)
            depth += 1
    state.depth, state.fresh, state.cutoff, state.work = depth, fresh, cutoff, nodes
    return gained


@inlined
def _place(search: _Search, depth: int, move: int) -> None:
    """Make the next level."""
    shape, rules, tables, levels = search.shape, search.rules, search.tables, search.levels
    machines, job, key = shape.machines, move >> 1, rules.key
    old = pointer(levels.entries, depth * (key + 1 + machines))
    new, tails = pointer(old, key + 1 + machines), pointer(levels.tails, depth * (machines + 1))
    new_tails, own = pointer(tails, machines + 1), job * machines
    if move & 1 == FRONT:
        lasts = pointer(levels.lasts, depth * machines)
        new_lasts = pointer(levels.lasts, (depth + 1) * machines)
        fronts, place = (pointer(old, key + 1), pointer(new, key + 1)), pointer(new_lasts, machines)
        place[0] = job
        end = add_job(shape, tables, fronts, (lasts, new_lasts), place, levels.delays)
        new[key] = old[key] + tables.weights[job] * max(0, end - tables.dues[job]) * shape.is_sum
        levels.weights[depth + 1] = levels.weights[depth] - tables.weights[job]
        for word in range(rules.words):
            new[word] = old[word] | (word == job // JOBS_PER_WORD) << job % JOBS_PER_WORD
        for k in range(key - rules.words):
            new[rules.words + k] = tables.rows[new_lasts[k]]
        for k in range(machines + 1 if rules.sides > 1 else 0):
            new_tails[k] = tails[k]
        return
    after = i64(0)
    for k in range(machines - 1, -1, -1):
        new[key + 1 + k], new_tails[k] = old[key + 1 + k], tails[k]
        if tables.times[own + k] >= 0:
            after = max(after, tails[k]) + tables.times[own + k]
            new_tails[k] = after + (tables.delays[own + k] if shape.has_delays else 0)
    new_tails[machines] = max(tails[machines], after + tables.releases[job])


@inlined
def _remember(search: _Search, memory: Memory, depth: int) -> int:
    if not memory.size or depth < 2:
        return 0
    entry = pointer(search.levels.entries, depth * (memory.key + 1 + memory.machines))
    weight = search.levels.weights[depth] if search.shape.is_sum else -1
    return remember(memory, entry, weight, search.rules.tree)


@inlined
def _branch(search: _Search, depth: int, side: int, last: int, cutoff: int) -> tuple[int, int]:
    """List the living children that come after job `last`'s, on a side or for -1 on the better.

    Returns the side and their number. Their bounds are left in the `queue`.
    """
    shape, rules, tables, own, levels, lanes = search
    machines, count = shape.machines, shape.jobs - depth
    cost = pointer(levels.entries, depth * (rules.key + 1 + machines) + rules.key)
    tails = pointer(levels.tails, depth * (machines + 1))
    node = Node(
        i64(cost[0]), pointer(cost, 1), tails, pointer(levels.lasts, depth * machines), count
    )
    if rules.key > rules.words:
        child_bounds.write_delays(shape, tables, node, lanes)
    child_bounds.grow(shape, own, node, lanes)
    bounds = lanes.sums
    if shape.is_sum:
        child_bounds.bound_sums(shape, tables, own, node, lanes)
    if not shape.is_sum or rules.tied_at >= 0:
        if shape.released and child_bounds.is_too_late(shape, own, node, lanes, cutoff):
            return i64(FRONT), i64(0)
        if rules.raises_work:
            child_bounds.raise_work(shape, tables, own, node, lanes)
        child_bounds.bound_makespans(shape, node, lanes, rules.sides)
        bounds = lanes.makespans
        for lane in range(count * shape.is_sum):
            bounds[lane] = bounds[lane] if lanes.sums[lane] <= rules.tied_at else cutoff
    if side < 0:
        side = _better_side(bounds, padded(shape.jobs), count, cutoff) if rules.sides > 1 else FRONT
    bounds = pointer(bounds, side * padded(shape.jobs))
    children, found = pointer(levels.children, depth * shape.jobs), i64(0)
    taken = i64(bounds[lanes.of_job[last]]) if last >= 0 else -1
    for lane in range(count):
        bound, job, at = i64(bounds[lane]), i64(lanes.columns[lane]), found
        if bound < cutoff and _precedes(taken, last, bound, job):
            while at and _precedes(i64(lanes.queue[at - 1]), i64(children[at - 1]), bound, job):
                lanes.queue[at], children[at] = lanes.queue[at - 1], children[at - 1]
                at -= 1
            lanes.queue[at], children[at], found = bound, job, found + 1
    return side, found


@inlined
def _precedes(bound: int, job: int, other_bound: int, other_job: int) -> bool:
    return bound < other_bound + (job < other_job)


@inlined
def _better_side(bounds: Pointer, stride: int, count: int, cutoff: int) -> int:
    more, front, back = i64(0), cutoff, cutoff
    for lane in range(count):
        more += i64(bounds[lane] < cutoff) - i64(bounds[stride + lane] < cutoff)
        front, back = min(front, bounds[lane]), min(back, bounds[stride + lane])
    return i64(more > 0 or (more == 0 and back > front))
