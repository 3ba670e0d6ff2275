"""Thousands of jobs on 20 machines for 2 s on two threads, against the best of a planner's sorts.

python benchmarks/large_shops.py
"""

import resource
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from common import generate, show

import gpu_dgso as gd

SECONDS, SIZES = 2, (1000, 2000, 5000, 10_000)
SHOPS = (
    "makespan releases",
    "makespan families",
    "makespan no-wait",
    "flowtime blocking",
    "flowtime releases weights",
    "tardiness",
    "tardiness families",
)


def shop_of(rules, jobs):
    rng = np.random.default_rng(jobs)
    changeovers = rng.integers(20, 120, (10, 10)) * (1 - np.eye(10, dtype=int))
    options = {
        "tardiness": {"due_dates": 1000 + rng.integers(60 * jobs, size=jobs)},
        "releases": {"release_dates": rng.integers(55 * jobs, size=jobs)},
        "weights": {"weights": rng.integers(1, 10, jobs)},
        "families": {"families": rng.integers(10, size=jobs), "changeovers": changeovers},
        "blocking": {"flow": "blocking"},
        "no-wait": {"flow": "no-wait"},
    }
    given = {key: value for rule in rules for key, value in options.get(rule, {}).items()}
    return gd.Instance(generate(jobs, 20, 0), **given)


def sorts(shop):
    """By length, due date and release date, and each of these by family in blocks."""
    keys = shop.times.sum(axis=1), shop.due_dates, shop.release_dates
    for order in (key.argsort(kind="stable") for key in keys if key is not None):
        yield order
        for size in (20, 50, 100, 200, 500, shop.jobs) * bool(shop.families):
            yield order[np.lexsort((np.array(shop.families)[order], np.arange(shop.jobs) // size))]


def run(rules, jobs):
    shop, objective = shop_of(rules, jobs), rules[0]
    result = gd.solve(
        shop, objective=objective, time_limit=SECONDS, seed=1, threads=2, backend="cpu"
    )
    ratio = result.value / gd.Evaluator(shop, objective)(list(sorts(shop))).min()
    return ratio, result.seconds - SECONDS, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10


if __name__ == "__main__":
    rows = []
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:  # Each has its own peak of memory.
        for name in SHOPS:
            ratios, overruns, peaks = np.transpose([*pool.map(run, [name.split()] * 4, SIZES)])
            rows.append((name, *ratios.round(3), overruns.max().round(2), int(peaks.max())))
    show(pd.DataFrame(rows, columns=["shop", *map(str, SIZES), "most seconds over", "most MiB"]))
