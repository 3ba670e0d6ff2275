"""Ways for `hybrid` to move a good order towards another without wrecking it."""

import numpy as np

from gpu_dgso.search.crossover import order_crossover, random_cuts
from gpu_dgso.search.population import decode, positions_of
from gpu_dgso.support.arrays import Ints, Orders


def approach(
    how: str, orders: Orders, couples: Ints, rng: np.random.Generator, threads: int
) -> Orders:
    """A child for each row of (glowworm, leader), by "ox", "blocks" or "path"."""
    count, jobs = len(couples), orders.shape[1]
    cuts = random_cuts(rng, count, jobs)
    if how == "ox":
        children = np.empty((count, jobs), np.uint16)
        order_crossover(orders, couples, cuts, children, threads)
        return children
    own, leader = (positions_of(orders[couples[:, side]]).astype(np.float32) for side in (0, 1))
    if how == "blocks":
        # Both ends stay, and the jobs of one stretch take the leader's order among themselves.
        inside = (cuts[:, :1] <= own) & (own < cuts[:, 1:])
        keys = np.where(inside, cuts[:, :1] + leader / jobs, own)
    else:
        # Part of the way along the straight path, which keeps every precedence that both share.
        keys = own + rng.uniform(0.2, 0.8, (count, 1)) * (leader - own)
    return decode(keys)
