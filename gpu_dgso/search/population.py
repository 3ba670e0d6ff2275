"""Whole populations of orders."""

import numpy as np

from gpu_dgso.support.arrays import Floats, Orders

NOBODY = -1
"""The leader of a member that follows none."""
SORTING_COST = 64
"""Sorting one row of keys takes about as long as evaluating this many orders."""


def decode(keys: Floats) -> Orders:
    """The jobs of each row by ascending key, and by number where keys are equal."""
    orders, rising = np.argsort(keys, axis=1).astype(np.uint16), np.sort(keys, axis=1)
    # Only rows with ties need the stable sort, which is several times slower.
    tied = (rising[:, 1:] == rising[:, :-1]).any(axis=1)
    orders[tied] = np.argsort(keys[tied], axis=1, kind="stable")
    return orders


def positions_of(orders: Orders) -> Orders:
    """Where each job stands in each order.

    Moving one job changes every code that it passes, so equation 11 finds near copies far apart.
    The same sum over positions changes only by twice the length of the move.
    """
    positions = np.empty_like(orders)
    positions[np.arange(len(orders))[:, None], orders] = np.arange(orders.shape[1], dtype=np.uint16)
    return positions
