"""What a glowworm carries besides its position: its light and its range of sight."""

import numpy as np

from gpu_dgso.support.arrays import Floats, Ints


def update_luciferin(
    luciferin: Floats, costs: Ints, lower_bound: int, rho: float, gamma: float
) -> Floats:
    """Equation 6, with the objective J = lower bound / cost, which lies in (0, 1]."""
    objective = max(lower_bound, 1) / np.maximum(costs, 1)
    return np.maximum(0.0, (1 - rho) * luciferin + gamma * objective)


def update_ranges(
    ranges: Floats, neighbours: Ints, beta: float, wanted: float, cap: float | Floats
) -> Floats:
    """Equation 10: a range grows while there are fewer neighbours than wanted."""
    return np.minimum(cap, np.maximum(0.0, ranges + beta * (wanted - neighbours)))
