"""The mathematics of checking a certificate. It uses nothing else of the package, on purpose.

A node stands for the orders that begin with some jobs and end with some others. Its bound is the
largest sum, over the machines, of the time until the first jobs have left a machine, the machine's
work on the jobs between, and the time that the last jobs need from that machine on. No order of a
node is shorter, and with one job left the bound is the makespan.

Reversing both the jobs and the machines keeps a makespan, so one piece of code serves both sides.
`times` is sides × machines × jobs, with the machines reversed for the back. A node is an array of
sides × (edge, work left) × machines, likewise.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

FRONT, BACK = range(2)
EDGE, LEFT = range(2)
SHORTER_ORDER = -1


def _compiled(function: Function) -> Function:
    compiled = numba.njit(nogil=True)(function)
    with suppress(RuntimeError):  # No folder for the cache can be written.
        compiled.enable_caching()
    return cast(Function, compiled)


def both_sides(rows: Sequence[Sequence[int]], bound: int) -> Array:
    """Jobs × machines as `times`. The sum of all must be below 2**63."""
    table = np.array(rows, np.int32 if max(bound, sum(map(sum, rows))) < 2**31 else np.int64).T
    return np.ascontiguousarray([table, table[::-1]])


def makespan(rows: Sequence[Sequence[int]], order: Sequence[int]) -> int:
    """Of an order with jobs from 1."""
    ends = [0] * (len(rows[0]) + 1)
    for job in order:
        for machine, time in enumerate(rows[job - 1], 1):
            ends[machine] = max(ends[machine], ends[machine - 1]) + time
    return ends[-1]


def simple_bound(times: Array) -> int:
    """The best of the bounds that need no tree: by one machine, and by one job."""
    table = times[FRONT]
    # Every other job passes the first machine before a job does, or the last machine after it.
    ends = np.minimum(table[0], table[-1])
    bounds = [int((table.sum(axis=0) - ends + ends.sum()).max())]
    for machine in range(len(table) * (len(ends) > 1)):
        # A machine waits for the first job, and is followed by another job, the last.
        heads, tails = table[:machine].sum(axis=0), table[machine + 1 :].sum(axis=0)
        pairs = ((first, last) for first in heads.argsort()[:2] for last in tails.argsort()[:2])
        least = min(heads[first] + tails[last] for first, last in pairs if first != last)
        bounds.append(int(least + table[machine].sum()))
    return max(bounds)


def cover_fault(times: Array, bound: int, paths: Sequence[tuple[int, ...]]) -> str | None:
    """Why some order below `bound` might lie in none of the subtrees, or in two, if it might."""
    children: dict[tuple[int, ...], set[int]] = {}
    for path in paths:
        for depth, move in enumerate(path):
            children.setdefault(path[:depth], set()).add(move)
    if len(set(paths) - children.keys()) < len(paths):
        return "two of its subtrees overlap"
    bounds, root = np.empty(times.shape[2], times.dtype), root_of(times)
    for path, moves in children.items():
        if len(signs := {1 if move > 0 else -1 for move in moves}) > 1:
            return f"the subtrees below the path {list(path)} grow both sides at once"
        node, sign = _follow(times, root, np.array(path, np.int64)), signs.pop()
        _bound_children(times, node, FRONT if sign > 0 else BACK, bounds)
        living = set((np.flatnonzero(bounds < bound) + 1).tolist())
        if missing := living - set(map(abs, (*path, *moves))):
            return f"no subtree covers the path {[*path, sign * min(missing)]}"
    return None


def root_of(times: Array) -> Array:
    """While a side is empty, the least time that any job needs to reach a machine is its edge."""
    edges = (times.cumsum(axis=1) - times).min(axis=2)
    return np.stack([edges, times.sum(axis=2)], axis=1).astype(times.dtype)


@_compiled
def replay(times: Array, root: Array, path: Array, bound: int, most: Array) -> int:
    """The nodes of a subtree that are visited under `bound`, or `SHORTER_ORDER`.

    It ends once they exceed `most[0]`, which another thread may lower. Which side a node grows
    matters only to the count: that of its last move, unless the other has fewer children, or as
    many with a higher lowest bound. A side with one child is good enough.
    """
    (_, machines, jobs), top = times.shape, len(path)
    nodes = np.empty((jobs, 2, 2, machines), times.dtype)
    bounds, placed = np.empty((jobs, 2, jobs), times.dtype), np.zeros(jobs, np.bool_)
    sides, taken = np.zeros(jobs, np.int64), np.zeros(jobs, np.int64)
    for move in path:
        placed[abs(move) - 1] = True
    _copy(_follow(times, root, path), nodes[0])
    level, side, visited = 0, BACK if top and path[-1] < 0 else FRONT, 0
    while visited <= most[0]:
        visited += 1
        count, lowest = _living(times, nodes[level], side, placed, bound, bounds[level, side])
        if count > 1:
            other = _living(times, nodes[level], 1 - side, placed, bound, bounds[level, 1 - side])
            if other[0] < count or (other[0] == count and other[1] > lowest):
                side = 1 - side
        elif count and top + level == jobs - 1:
            return SHORTER_ORDER
        sides[level], job = side, 0
        while job == jobs or placed[job] or bounds[level, sides[level], job] >= bound:
            if job == jobs:
                if (level := level - 1) < 0:
                    return visited
                job = taken[level]
                placed[job] = False
            job += 1
        side, taken[level], placed[job] = sides[level], job, True
        _copy(nodes[level], nodes[level + 1])
        _place(times, nodes[level + 1], side, job)
        level += 1
    return visited


@_compiled
def _follow(times: Array, root: Array, path: Array) -> Array:
    node = root.copy()
    for move in path:
        _place(times, node, FRONT if move > 0 else BACK, abs(move) - 1)
    return node


@_compiled
def _copy(source: Array, target: Array) -> None:
    for index in range(source.size):
        target.flat[index] = source.flat[index]


@_compiled
def _place(times: Array, node: Array, side: int, job: int) -> None:
    end = 0
    for machine in range(times.shape[1]):
        end = max(end, node[side, EDGE, machine]) + times[side, machine, job]
        node[side, EDGE, machine] = end
        node[side, LEFT, machine] -= times[side, machine, job]
        node[1 - side, LEFT, -1 - machine] -= times[side, machine, job]


@_compiled
def _bound_children(times: Array, node: Array, side: int, bounds: Array) -> None:
    """For each job, the bound after it is added to one side. It means nothing for a placed job."""
    ends, narrow = np.zeros_like(bounds), bounds.dtype.type  # Narrow sums suit vectors.
    bounds[:] = 0
    for machine in range(times.shape[1]):
        free, row = node[side, EDGE, machine], times[side, machine]
        rest = node[side, LEFT, machine] + node[1 - side, EDGE, -1 - machine]
        for job in range(len(bounds)):
            start = max(ends[job], free)
            bounds[job], ends[job] = max(bounds[job], narrow(start + rest)), start + row[job]


@_compiled
def _living(
    times: Array, node: Array, side: int, placed: Array, bound: int, bounds: Array
) -> tuple[int, int]:
    """How many children on one side are below `bound`, and the lowest bound among them."""
    _bound_children(times, node, side, bounds)
    count, lowest = 0, bound
    for job in range(len(placed)):
        own = bound if placed[job] else bounds[job]
        count, lowest = count + (own < bound), min(lowest, own)
    return count, lowest
