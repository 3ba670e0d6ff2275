"""What it costs to run the paper's algorithm from parts, and to record its diversity.

python benchmarks/parts.py

Each part here is the built-in operator, written as a user's function on batches.
"""

from functools import partial

import numpy as np
import pandas as pd
from common import show, side_by_side

import gpu_dgso as gd
from gpu_dgso.algorithms.paper.swarm.mutation import goal_directed_swaps, widest_gaps
from gpu_dgso.search.crossover import order_crossover, random_cuts
from gpu_dgso.search.distances import diversity_of

CASES = [("ta021", 50, 200), ("ta051", 1024, 30), ("ta081", 8192, 4), ("ta051", 65536, 2)]


def crossover(first, second, rng):
    count, jobs = first.shape
    parents, children = np.concatenate([first, second]).view(np.uint16), np.empty_like(first)
    pairs, cuts = np.arange(count)[:, None] + (0, count), random_cuts(rng, count // 2, jobs)
    order_crossover(parents, pairs, cuts.repeat(2, axis=0), children.view(np.uint16), 2)
    return children


def mutation(orders, rng):
    (count, jobs), cells = orders.shape, orders.reshape(-1)
    gaps, draws = widest_gaps(orders[::5].view(np.uint16).copy(), 2), rng.random((count // 5, 6))
    swaps = goal_directed_swaps(gaps, jobs, np.arange(count // 5), draws)
    here, there = swaps[:, 1:].T + np.arange(0, count * jobs, jobs)
    cells[here], cells[there] = cells[there], cells[here]
    return orders


def radius(ranges, counts, iteration):
    return np.minimum(0.5, np.maximum(0, ranges + 0.08 * (5 - counts)))


PARTS = {"no part": {}, "crossover": {"crossover": crossover}, "mutation": {"mutation": mutation}}
PARTS |= {"radius": {"radius": radius}, "improve": {"improve": lambda orders, *_: orders}}

if __name__ == "__main__":
    rows = []
    for name, population, iterations in CASES:
        run = partial(gd.solve, gd.load(name), population=population, iterations=iterations, seed=1)
        algorithms = ["dgso", *(gd.dgso(**parts) for parts in PARTS.values())]
        swarm = np.random.default_rng(0).random((population, run.args[0].jobs)).argsort(axis=1)
        tasks = [partial(run, algorithm=own, backend="cpu", threads=2) for own in algorithms]
        tasks.append(partial(diversity_of, swarm.astype(np.uint16)))
        usual, *others, measuring = side_by_side(*tasks, rounds=3 if population > 10**4 else 15)
        row = {"instance": name, "glowworms": population}
        row |= {
            part: round(np.median(own / usual), 2) for part, own in zip(PARTS, others, strict=True)
        }
        rows.append(row | {"diversity": round(np.median(measuring * (iterations + 1) / usual), 3)})
    show(pd.DataFrame(rows))
