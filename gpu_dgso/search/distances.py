"""How far apart orders are (eq. 11)."""

import numpy as np

from gpu_dgso.support.arrays import Orders

PAPER_C = 0.8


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
