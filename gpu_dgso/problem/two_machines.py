"""The two flow shops whose least makespan has a quick method. Both also bound larger shops."""

import numpy as np

from gpu_dgso.support.arrays import Ints


def johnson(first: Ints, lags: Ints, second: Ints) -> tuple[Ints, Ints]:
    """Johnson's (1954) order and its makespan, with Mitten's (1959) lags between the machines.

    The last axis is that of the jobs, and the others are of separate shops.
    """
    keys = np.minimum(first, second) + lags
    keys = np.where(first <= second, keys - keys.max() - 1, keys.max() - keys)
    orders = keys.argsort(kind="stable")
    ones, waits, twos = (np.take_along_axis(each, orders, -1) for each in (first, lags, second))
    paths = ones.cumsum(axis=-1) + waits + twos[..., ::-1].cumsum(axis=-1)[..., ::-1]
    return orders, paths.max(axis=-1)


def gilmore_gomory(first: Ints, second: Ints) -> tuple[Ints, int]:
    """Gilmore and Gomory's (1964) order and its makespan, for two machines with no buffer.

    The second machine idles if a job's first time outlasts the second time of the job before. So
    the best successors come from sorting both. These form cycles, which cheap swaps then join.
    """
    first, second = np.append(first, 0), np.append(second, 0)  # The last job is the empty shop.
    jobs, successors = second.argsort(kind="stable"), first.argsort(kind="stable")
    leaving, entering = second[jobs], first[successors]
    prices = np.minimum(leaving, entering)[1:] - np.maximum(leaving, entering)[:-1]
    ranks, roots = jobs.argsort(), list(range(len(jobs)))
    for rank, other in enumerate(ranks[successors].tolist()):
        _join(roots, rank, other)
    cheapest = np.maximum(0, prices).argsort(kind="stable").tolist()
    swaps = sorted(rank for rank in cheapest if _join(roots, rank, rank + 1))
    # Only in this order does each swap cost no more than its price.
    falling = [rank for rank in reversed(swaps) if entering[rank] >= leaving[rank]]
    for rank in falling + [rank for rank in swaps if entering[rank] < leaving[rank]]:
        successors[rank], successors[rank + 1] = successors[rank + 1], successors[rank]
    following, order = successors[ranks].tolist(), [len(jobs) - 1]
    for _ in range(len(jobs) - 1):
        order.append(following[order[-1]])
    return np.array(order[1:]), int(np.maximum(leaving, first[successors]).sum())


def _join(roots: list[int], one: int, two: int) -> bool:
    """Unite two sets, and return whether they were apart."""
    while roots[one] != one:
        roots[one] = one = roots[roots[one]]
    while roots[two] != two:
        roots[two] = two = roots[roots[two]]
    roots[one] = two
    return one != two
