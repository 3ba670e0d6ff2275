"""Makespans and other values, plainly."""

from collections.abc import Iterable, Sequence

import numpy as np

from gpu_dgso.problem.shop import BLOCKING, NO_WAIT, SKIPPED, Variant
from gpu_dgso.support.arrays import Array, Ints


def makespans(times: Ints, orders: Array | Sequence[Sequence[int]]) -> Ints:
    """Equations 1-5, one operation at a time."""
    free = np.zeros((times.shape[1] + 1, len(orders)), np.int64)
    for jobs in np.transpose(orders):
        for machine in range(times.shape[1]):
            free[machine + 1] = np.maximum(free[machine], free[machine + 1]) + times[jobs, machine]
    return np.array(free[-1])


def values(variant: Variant, orders: Array | Sequence[Sequence[int]]) -> Ints:
    """Any variant's objective, one operation at a time."""
    return np.array([_value(variant, order) for order in orders], np.int64)


def _value(variant: Variant, order: Iterable[int]) -> int:
    free, last, value = [0] * variant.times.shape[1], dict[int, int](), 0
    for job in order:
        times, now = variant.times[job].tolist(), int(variant.releases[job])
        ready = {k: free[k] for k, time in enumerate(times) if time != SKIPPED}
        for k in ready:
            if variant.setups is not None:
                ready[k] += variant.setups[job, k]
            if variant.changeovers is not None and k in last:
                matrix = variant.changeovers[k % len(variant.changeovers)]
                ready[k] += matrix[last[k], variant.families[job]]
        if variant.flow == NO_WAIT:
            now = max(now, *(ready[k] - sum(times[i] for i in ready if i < k) for k in ready))
        held = None
        for k in ready:
            now = max(now, ready[k])
            if variant.flow == BLOCKING and held is not None:
                free[held] = now
            now += times[k]
            free[k], last[k], held = now, variant.families[job], k
        late = variant.weights[job] * max(0, now - variant.dues[job])
        value = value + late if variant.summed else max(value, now)
    return value
