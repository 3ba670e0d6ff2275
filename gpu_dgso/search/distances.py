"""How far apart orders are (eq. 11)."""

import numpy as np

from gpu_dgso.backends.protocol import Backend
from gpu_dgso.support.arrays import Floats, Orders

PAPER_C = 0.8
_SAMPLED_JOBS = 2**14


def largest_footrule(jobs: int) -> int:
    """The divisor of equation 11 (eq. 12); 1 for a single job, whose distances are all 0."""
    return max(1, jobs * jobs // 2)


def positions_of(orders: Orders) -> Orders:
    """Where each job stands in each order.

    Moving one job changes every code that it passes, so equation 11 finds near copies far apart.
    The same sum over positions changes only by twice the length of the move.
    """
    positions = np.empty_like(orders)
    positions[np.arange(len(orders))[:, None], orders] = np.arange(orders.shape[1], dtype=np.uint16)
    return positions


def distances_between(orders: Orders, backend: Backend) -> Floats:
    """Equation 11 on the positions of the jobs, for each pair of a few orders."""
    return backend.host.distances(positions_of(orders), PAPER_C, largest_footrule(orders.shape[1]))


def diversity_of(orders: Orders) -> float:
    """The mean distance between two orders, as a share of the largest. Many orders are sampled."""
    count, jobs = orders.shape
    sample = orders[:: -(-count // max(16, _SAMPLED_JOBS // jobs)) or 1]
    if (size := len(sample)) < 2:
        return 0.0
    # The k-th lowest of a job's positions lies above k others, and below the rest.
    rising = np.sort(positions_of(sample), axis=0).sum(axis=1, dtype=np.int64)
    total = int(rising @ (2 * np.arange(size) - (size - 1)))
    return total / (size * (size - 1) // 2 * largest_footrule(jobs))
