"""Lower bounds for every objective and rule. Each leaves out rules, which can only delay jobs."""

from fractions import Fraction

import numpy as np

from gpu_dgso.problem import bounds
from gpu_dgso.problem.shop import SKIPPED, Variant

# The bounds on sums look at so many machines, those with the most work.
_BOTTLENECKS = 3


def lower_bound(variant: Variant) -> int:
    """A value that no order can beat."""
    work, jobs = variant.work, np.arange(len(variant.times))
    alone = variant.value(jobs, variant.releases + work.sum(axis=1))
    busiest = np.argsort(-work.sum(axis=0), kind="stable")
    if variant.summed:
        return max(alone, *(_queue_bound(variant, k) for k in busiest[:_BOTTLENECKS]))
    plain = 0 if variant.skips else bounds.lower_bound(work)
    return max(alone, plain, *(_load_bound(variant, k) for k in busiest[: 10 * _BOTTLENECKS]))


def _load_bound(variant: Variant, machine: int) -> int:
    """A machine waits for its first job, serves all, and is followed by the rest of its last."""
    own = variant.times[:, machine] != SKIPPED
    if not own.any():
        return 0
    work = variant.work[own]
    arrivals, load = variant.releases[own] + work[:, :machine].sum(axis=1), work[:, machine].sum()
    if variant.setups is not None:
        # The first job's set-up can be done while that job is on its way.
        setups = variant.setups[own, machine]
        arrivals, load = np.maximum(0, arrivals - setups), load + setups.sum()
    families = np.unique(variant.families[own])
    if variant.changeovers is not None and len(families) > 1:
        # Every family but the first is changed to from another.
        matrix = variant.changeovers[machine % len(variant.changeovers)][np.ix_(families, families)]
        np.fill_diagonal(matrix, matrix.max())
        load += np.sort(matrix.min(axis=0))[:-1].sum()
    return int(arrivals.min() + load + work[:, machine + 1 :].sum(axis=1).min())


def _queue_bound(variant: Variant, machine: int) -> int:
    """The better of two bounds on what the queue at one machine costs."""
    own = variant.times[:, machine] != SKIPPED
    if not own.any():
        return 0
    work, weights = variant.work[own], variant.weights[own]
    first = (variant.releases[own] + work[:, :machine].sum(axis=1)).min()
    times, dues = work[:, machine], variant.dues[own] - work[:, machine + 1 :].sum(axis=1)
    # The i-th job leaves no sooner than the i shortest would, and is best due i-th.
    lateness = np.maximum(0, first + np.sort(times).cumsum() - np.sort(dues))
    # Smith's (1956) rule minimises the weighted sum of completions.
    counted = np.flatnonzero(weights)
    queue = sorted(counted.tolist(), key=lambda job: Fraction(int(times[job]), int(weights[job])))
    by_smith = weights[queue] @ (first + times[queue].cumsum() - dues[queue])
    return int(max(weights.min() * lateness.sum(), by_smith))
