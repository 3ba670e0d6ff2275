"""Distances and neighbours, plainly."""

import numpy as np

from gpu_dgso.backends.protocol import NeighbourQuery
from gpu_dgso.support.arrays import Array, Ints, Orders


def footrules(orders: Orders) -> Ints:
    """The sum in equation 11, for each pair of rows."""
    signed = orders.astype(np.int64)
    return np.array([np.abs(signed - order).sum(axis=1) for order in signed])


def neighbours(orders: Orders, query: NeighbourQuery) -> Array:
    """Equation 7 as a matrix of booleans, by rank."""
    near = footrules(orders[query.ranking]) < query.limits[:, None]
    return near & (np.arange(len(orders)) < query.brighter[:, None])
