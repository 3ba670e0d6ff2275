"""Makespans and other values, plainly."""

from collections.abc import Iterable, Sequence

import numpy as np

from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.shop import BLOCKING, NO_WAIT, SKIPPED
from gpu_dgso.support.arrays import Array, Ints


def makespans(times: Ints, orders: Array | Sequence[Sequence[int]]) -> Ints:
    """Equations 1-5, one operation at a time."""
    front = np.zeros((times.shape[1] + 1, len(orders)), np.int64)
    for jobs in np.transpose(orders):
        for machine in range(times.shape[1]):
            start = np.maximum(front[machine], front[machine + 1])
            front[machine + 1] = start + times[jobs, machine]
    return np.array(front[-1])


def evaluate(problem: Problem, orders: Array | Sequence[Sequence[int]]) -> Ints:
    """The cost of each order, one operation at a time."""
    if problem.traits.is_plain:
        return makespans(problem.shop.times, orders)
    if problem.traits.is_flexible:
        return np.array([problem.cost_of(np.array(order)) for order in orders], np.int64)
    return np.array([front_and_cost(problem, order)[1] for order in orders], np.int64)


def front_and_cost(problem: Problem, order: Iterable[int]) -> tuple[list[int], int]:
    """When each machine is freed after some jobs, and what those cost."""
    shop, objective = problem.shop, problem.objective
    front, last, cost = [0] * shop.times.shape[1], dict[int, int](), 0
    for job in order:
        times, now = shop.marked_times[job].tolist(), int(shop.releases[job])
        ready = {k: front[k] for k, time in enumerate(times) if time != SKIPPED}
        for k in ready:
            if shop.setups is not None:
                ready[k] += shop.setups[job, k]
            if shop.changeovers is not None and k in last:
                ready[k] += shop.changeovers[k % len(shop.changeovers), last[k], shop.families[job]]
        if shop.flow == NO_WAIT:
            now = max(now, *(ready[k] - sum(times[i] for i in ready if i < k) for k in ready))
        held = None
        for k in ready:
            now = max(now, ready[k])
            if shop.flow == BLOCKING and held is not None:
                front[held] = now
            now += times[k]
            front[k], last[k], held = now, shop.families[job], k
        late = objective.weights[job] * max(0, now - objective.dates[job])
        cost = cost + late if objective.is_sum else max(cost, now)
    return front, cost
