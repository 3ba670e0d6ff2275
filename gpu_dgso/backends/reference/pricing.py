"""Makespans, plainly."""

from collections.abc import Sequence

import numpy as np

from gpu_dgso.support.arrays import Array, Ints


def makespans(times: Ints, orders: Array | Sequence[Sequence[int]]) -> Ints:
    """Equations 1-5, one operation at a time."""
    free = np.zeros((times.shape[1] + 1, len(orders)), np.int64)
    for jobs in np.transpose(orders):
        for machine in range(times.shape[1]):
            free[machine + 1] = np.maximum(free[machine], free[machine + 1]) + times[jobs, machine]
    return np.array(free[-1])
