"""Makespans and other values, plainly."""

from collections.abc import Iterable, Sequence

import numpy as np

from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.shop import BLOCKING, NO_WAIT, SKIPPED
from gpu_dgso.support.arrays import Array, Ints


def makespans(times: Ints, orders: Array | Sequence[Sequence[int]]) -> Ints:
    """Equations 1-5, one operation at a time."""
    free = np.zeros((times.shape[1] + 1, len(orders)), np.int64)
    for jobs in np.transpose(orders):
        for machine in range(times.shape[1]):
            free[machine + 1] = np.maximum(free[machine], free[machine + 1]) + times[jobs, machine]
    return np.array(free[-1])


def evaluate(problem: Problem, orders: Array | Sequence[Sequence[int]]) -> Ints:
    """The cost of each order, one operation at a time."""
    if problem.traits.is_plain:
        return makespans(problem.shop.times, orders)
    return np.array([_value(problem, order) for order in orders], np.int64)


def _value(problem: Problem, order: Iterable[int]) -> int:
    free, last, value = [0] * problem.shop.marked_times.shape[1], dict[int, int](), 0
    for job in order:
        times, now = problem.shop.marked_times[job].tolist(), int(problem.shop.releases[job])
        ready = {k: free[k] for k, time in enumerate(times) if time != SKIPPED}
        for k in ready:
            if problem.shop.setups is not None:
                ready[k] += problem.shop.setups[job, k]
            if problem.shop.changeovers is not None and k in last:
                matrix = problem.shop.changeovers[k % len(problem.shop.changeovers)]
                ready[k] += matrix[last[k], problem.shop.families[job]]
        if problem.shop.flow == NO_WAIT:
            now = max(now, *(ready[k] - sum(times[i] for i in ready if i < k) for k in ready))
        held = None
        for k in ready:
            now = max(now, ready[k])
            if problem.shop.flow == BLOCKING and held is not None:
                free[held] = now
            now += times[k]
            free[k], last[k], held = now, problem.shop.families[job], k
        late = problem.objective.weights[job] * max(0, now - problem.objective.dates[job])
        value = value + late if problem.objective.is_sum else max(value, now)
    return value
