"""Bounds from keeping one or two machines, and solving what is left exactly.

If a shop is no more than what is kept, the bound is its optimum, and one of the orders reaches it.
They cost more than `bounds`, whose values `dgso` has in its fitness and must keep.
"""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.queues import Queues, by_ratio
from gpu_dgso.problem.shop import BUFFERED
from gpu_dgso.problem.two_machines import gilmore_gomory, johnson
from gpu_dgso.support.arrays import Array, Ints

# The jobs in all relaxations of one kind: of those that are solved in NumPy, and in Python.
_SORTED_JOBS, _LOOPED_JOBS = 2**16, 2**12


class Relaxed(NamedTuple):
    """A cost that no order can beat, and an order that is good for the machines that give it."""

    bound: int
    order: Array


def relaxations(problem: Problem) -> Iterator[Relaxed]:
    """Each takes some milliseconds at most. In a large shop they keep to the busiest machines."""
    shop, queues, jobs = problem.shop, Queues.of(problem.shop), len(problem.shop.times)
    busiest = np.argsort(-queues.work.sum(axis=0), kind="stable")
    busiest, few = busiest[queues.visited.sum(axis=0)[busiest] > 0], 1 + _LOOPED_JOBS // jobs
    if problem.objective.is_sum:
        for machine in busiest[:few]:
            yield from _sums(problem, queues, machine)
        return
    for machine in busiest[: few * bool(shop.releases.any())]:
        own = queues.visited[:, machine]
        heads, work, tails = (table[own, machine] for table in queues[1:])
        yield Relaxed(
            _latest_end(heads, work, tails), queues.heads[:, machine].argsort(kind="stable")
        )
    # A long job matters most between machines that lie far apart.
    ranked = dict.fromkeys([busiest.min(), busiest.max(), *busiest])
    if len(kept := sorted([*ranked][: math.isqrt(2 * _SORTED_JOBS // jobs)])) > 1:
        yield _two_machines(problem, queues, np.array(kept))
    if shop.flow != BUFFERED and not shop.skips:
        times, loads = shop.times, shop.times.sum(axis=0)
        for k in np.argsort(-loads[:-1] - loads[1:], kind="stable")[:few]:
            order, makespan = gilmore_gomory(times[:, k], times[:, k + 1])
            head = (shop.releases + times[:, :k].sum(axis=1)).min()
            yield Relaxed(int(head + makespan + queues.tails[:, k + 1].min()), order)


def _two_machines(problem: Problem, queues: Queues, machines: Ints) -> Relaxed:
    """The best pair's bound, after Lageweg, Lenstra and Rinnooy Kan (1978). It sees long jobs."""
    visited, heads, work, tails = Queues(*(table.T[machines] for table in queues))
    one, two = np.triu_indices(len(machines), 1)
    both, far = visited[one] & visited[two], problem.shop.horizon
    # From the end of one machine's work to the start of the other's, with the set-up done early.
    lags = tails[one] - tails[two] - work[two]
    orders, paths = johnson(work[one] * both, lags * both, work[two] * both)
    bounds = heads[one].min(axis=1, where=both, initial=far) + paths
    bounds += tails[two].min(axis=1, where=both, initial=far)
    best = (bounds := np.where(both.any(axis=1), bounds, 0)).argmax()
    # Jobs that need only the second machine come first, and those that need only the first last.
    needs = visited[one[best]].astype(int) - visited[two[best]]
    return Relaxed(int(bounds[best]), orders[best][needs[orders[best]].argsort(kind="stable")])


def _sums(problem: Problem, queues: Queues, machine: int) -> Iterator[Relaxed]:
    goal, dates = problem.objective, problem.objective.reachable_dates(problem.shop)
    alone, own = int(goal.weights @ (dates - goal.dates)), queues.visited[:, machine]
    own, (heads, work, tails) = own & (goal.weights > 0), (t[:, machine] for t in queues[1:])
    if not own.any():
        return
    dues, weights, smith = dates - tails, goal.weights, by_ratio(work, goal.weights)
    queue = smith[own[smith]]
    lateness = heads[own].min() + work[queue].cumsum() - dues[queue]
    yield Relaxed(alone + max(0, int(weights[queue] @ lateness)), smith)
    # The i-th job ends no sooner than it would with interruptions, and is best due i-th.
    paired = np.maximum(0, _interrupted_ends(heads[own], work[own]) - np.sort(dues[own])).sum()
    late = max(int(paired), _latest_end(heads[own], work[own], -dues[own]))
    yield Relaxed(alone + int(weights[own].min()) * late, np.lexsort((work, dues, ~own)))


def _latest_end(heads: Ints, work: Ints, tails: Ints) -> int:
    """The most of least head + work + least tail, over the jobs with the longest heads or tails."""
    ends = []
    for near, far in (heads, tails), (tails, heads):
        jobs = np.argsort(-near, kind="stable")
        ends.append((near[jobs] + work[jobs].cumsum() + np.minimum.accumulate(far[jobs])).max())
    return int(max(ends))


def _interrupted_ends(heads: Ints, work: Ints) -> Ints:
    """The rising ends if the machine always works on the job that has the least left."""
    by_head, ends, waiting = heads.argsort(), [], list[int]()
    now = int(heads.min())
    arrivals = zip(heads[by_head].tolist(), work[by_head].tolist(), strict=True)
    for head, time in [*arrivals, (2**64, 0)]:
        while waiting and now + waiting[0] <= head:
            now += heapq.heappop(waiting)
            ends.append(now)
        if waiting:
            waiting[0] -= head - now
        now = head
        heapq.heappush(waiting, time)
    return np.array(ends)
