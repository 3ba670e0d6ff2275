"""How far apart orders are (eq. 11)."""

import numpy as np

from gpu_dgso.backends.protocol import Backend
from gpu_dgso.support.arrays import Array, Floats, Orders

PAPER_C = 0.8
_SAMPLED_JOBS, _SAMPLED_ORDERS = 2**14, (16, 64)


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


def sample_of(population: Array) -> Array:
    """All of a small population, and else evenly spaced members."""
    count, jobs = population.shape
    least, most = _SAMPLED_ORDERS
    return population[:: -(-count // min(most, max(least, _SAMPLED_JOBS // jobs))) or 1]


def diversity_of(orders: Orders) -> float:
    """The mean distance between two orders, as a share of the largest. Many orders are sampled."""
    sample, jobs = sample_of(orders), orders.shape[1]
    if (size := len(sample)) < 2:
        return 0.0
    # The k-th lowest of a job's positions lies above k others, and below the rest.
    positions = np.empty((jobs, size), np.int32)  # NumPy sorts rows of this type fastest.
    positions[sample, np.arange(size)[:, None]] = np.arange(jobs)
    positions.sort()
    rising = positions.sum(axis=0, dtype=np.int64)
    total = int(rising @ (2 * np.arange(size) - (size - 1)))
    return total / (size * (size - 1) // 2 * largest_footrule(jobs))
