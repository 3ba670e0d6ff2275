"""Bounds that need no search. Each leaves out rules, which can only delay jobs."""

import numpy as np

from gpu_dgso.problem.objective import Objective
from gpu_dgso.problem.queues import by_ratio
from gpu_dgso.problem.shop import SKIPPED, Shop
from gpu_dgso.support.arrays import Ints

# The bounds on sums look at so many machines, those with the most work.
_BOTTLENECKS = 3


def lower_bound(shop: Shop, objective: Objective) -> int:
    """A cost that no order can beat."""
    times = shop.times
    alone = objective.cost(np.arange(len(times)), shop.releases + times.sum(axis=1))
    busiest = np.argsort(-times.sum(axis=0), kind="stable")
    if objective.is_sum:
        return max(alone, *(_queue_bound(shop, objective, k) for k in busiest[:_BOTTLENECKS]))
    loads = [] if shop.is_plain else [_load_bound(shop, k) for k in busiest[: 10 * _BOTTLENECKS]]
    return max(alone, 0 if shop.skips else least_makespan(times), *loads)


def least_makespan(times: Ints) -> int:
    """A makespan that no order can beat: the best of a machine bound and a job bound."""
    totals = times.sum(axis=1)
    if len(times) == 1:
        return int(totals[0])
    # A machine waits for the first job, works through every job, and is followed by the last.
    after = totals[:, None] - times.cumsum(axis=1)
    before = totals[:, None] - after - times
    heads, tails = np.partition(before, 1, axis=0)[:2], np.partition(after, 1, axis=0)[:2]
    one_job = before.argmin(axis=0) == after.argmin(axis=0)
    second_best = np.minimum(heads[0] + tails[1], heads[1] + tails[0])
    by_machine = times.sum(axis=0) + np.where(one_job, second_best, heads[0] + tails[0])
    # Every other job passes the first machine before this one, or the last machine after it.
    ends = np.minimum(times[:, 0], times[:, -1])
    by_job = totals + ends.sum() - ends
    return int(max(by_machine.max(), by_job.max()))


def worst_makespan(times: Ints) -> int:
    """A makespan that no order can exceed.

    A critical path enters each of its operations from a new job or on a new machine.
    """
    return int(min(times.sum(), times.max(axis=1).sum() + times.max(axis=0)[1:].sum()))


def _load_bound(shop: Shop, machine: int) -> int:
    """A machine waits for its first job, serves all, and is followed by the rest of its last."""
    own = shop.marked_times[:, machine] != SKIPPED
    if not own.any():
        return 0
    work = shop.times[own]
    arrivals, load = shop.releases[own] + work[:, :machine].sum(axis=1), work[:, machine].sum()
    if shop.setups is not None:
        # The first job's set-up can be done while that job is on its way.
        setups = shop.setups[own, machine]
        arrivals, load = np.maximum(0, arrivals - setups), load + setups.sum()
    families = np.unique(shop.families[own])
    if shop.changeovers is not None and len(families) > 1:
        # Every family but the first is changed to from another.
        matrix = shop.changeovers[machine % len(shop.changeovers)][np.ix_(families, families)]
        np.fill_diagonal(matrix, matrix.max())
        load += np.sort(matrix.min(axis=0))[:-1].sum()
    return int(arrivals.min() + load + work[:, machine + 1 :].sum(axis=1).min())


def _queue_bound(shop: Shop, objective: Objective, machine: int) -> int:
    """The better of two bounds on what the queue at one machine costs."""
    own = shop.marked_times[:, machine] != SKIPPED
    if not own.any():
        return 0
    work, weights = shop.times[own], objective.weights[own]
    first = (shop.releases[own] + work[:, :machine].sum(axis=1)).min()
    times, dues = work[:, machine], objective.dates[own] - work[:, machine + 1 :].sum(axis=1)
    # The i-th job leaves no sooner than the i shortest would, and is best due i-th.
    lateness = np.maximum(0, first + np.sort(times).cumsum() - np.sort(dues))
    queue = by_ratio(times, weights)
    by_smith = weights[queue] @ (first + times[queue].cumsum() - dues[queue])
    return int(max(weights.min() * lateness.sum(), by_smith))
