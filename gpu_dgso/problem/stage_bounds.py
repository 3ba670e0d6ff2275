"""Bounds for flexible shops. They hold for all schedules, not only for those that orders give.

Each job takes its least time at a stage, on machines that are then alike. Changeovers, blocking and
the closed periods of single machines are left out, since they can only delay jobs.
"""

import heapq

import numpy as np

from gpu_dgso.problem.objective import Objective
from gpu_dgso.problem.shop import SKIPPED, Shop
from gpu_dgso.support.arrays import Ints

# The jobs of all stages that `_latest_end` loops over. Larger shops keep to the busiest stages.
_LOOPED_JOBS = 2**14


def stage_bound(shop: Shop, objective: Objective) -> int:
    """A cost that no schedule can beat."""
    work, visited = shop.work, shop.least_times != SKIPPED
    heads, ends = np.empty_like(work), shop.releases
    for index, stage in enumerate(shop.stages):
        free = shop.start.free[stage].min() if shop.start else 0
        heads[:, index] = np.where(visited[:, index], np.maximum(ends, free), ends)
        ends = heads[:, index] + work[:, index]
    tails = work[:, ::-1].cumsum(axis=1)[:, ::-1] - work
    bound, counts = objective.cost(np.arange(len(work)), ends), list(map(len, shop.stages))
    busiest = np.argsort(-work.sum(axis=0) / counts, kind="stable")
    for index in busiest[: max(3, _LOOPED_JOBS // len(work))]:
        own, count = visited[:, index], counts[index]
        if objective.is_sum:
            own = own & (objective.weights > 0)
        if not own.any():
            continue
        # A set-up holds the machine too, and can be done while its job is on the way.
        setups = 0 if shop.setups is None else shop.setups[own][:, shop.stages[index]].min(axis=1)
        first, times = np.maximum(0, heads[own, index] - setups), work[own, index] + setups
        last = tails[own, index]
        if objective.is_sum:
            dues = shop.clock.worked(objective.dates[own]) - last
            late = np.maximum(0, _rising_ends(first, times, count) - np.sort(dues)).sum()
            bound = max(bound, int(objective.weights[own].min() * late))
        else:
            pairs = (first, last), (last, first)
            bound = max(bound, *(_latest_end(near, times, far, count) for near, far in pairs))
    return bound


def _latest_end(heads: Ints, work: Ints, tails: Ints, count: int) -> int:
    """The most of (k least heads + all work + k least tails) / k, over the jobs of longest heads.

    Among at least k jobs, some best schedule uses all k machines.
    """
    jobs = np.argsort(-heads, kind="stable")
    rows = zip(heads[jobs].tolist(), work[jobs].tolist(), tails[jobs].tolist(), strict=True)
    best, total, taken, least = 0, 0, list[int](), list[int]()
    for head, time, tail in rows:
        taken.append(head)
        heapq.heappush(least, -tail)
        total += head + time + tail
        if len(taken) > count:
            total += heapq.heappop(least) - taken[-count - 1]
        best = max(best, -(-total // len(least)))
    return best


def _rising_ends(heads: Ints, work: Ints, count: int) -> Ints:
    """The i-th job leaves no sooner than the i shortest would, if the machines shared them."""
    shared = heads.min() + -(-np.sort(work).cumsum() // count)
    ends: Ints = np.maximum(shared, np.sort(heads + work))
    return ends
