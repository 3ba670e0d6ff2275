"""Bounds on the makespan that follow from the times alone."""

import numpy as np

from gpu_dgso.support.arrays import Ints


def lower_bound(times: Ints) -> int:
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
