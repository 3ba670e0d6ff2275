"""The first population of the paper's algorithms."""

import numpy as np

from gpu_dgso.algorithms.neh import neh_order
from gpu_dgso.algorithms.run import Run
from gpu_dgso.support.arrays import Ints, Orders
from gpu_dgso.swarm.keys import SORTING_COST, decode


def random_population(run: Run, rng: np.random.Generator, with_neh: bool) -> tuple[Orders, Ints]:
    """Orders from sorted random keys. NEH's order takes the first place, a warm start the last."""
    orders = np.empty((run.population, run.jobs), np.uint16)
    makespans = np.empty(run.population, np.int64)
    neh = neh_order(run) if with_neh else None
    for batch in run.batches(run.population, SORTING_COST):
        orders[batch] = decode(rng.random(orders[batch].shape))
        if neh is not None and batch.start == 0:
            orders[0] = neh
        if run.initial is not None and batch.stop == run.population:
            orders[-1] = run.initial
        makespans[batch] = run.price(orders[batch])
        run.check()
    return orders, makespans
