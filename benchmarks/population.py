"""What a larger swarm buys `hybrid`, and what its niches add. The work is counted, not timed."""

import argparse
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import accumulate, count, product

import pandas as pd
from common import HARD, gap_of, show

import gpu_dgso as gd
from gpu_dgso.search.tuning import LAST_GROWTH

SWARMS = {
    "16": (16, {}),
    "256": (256, {}),
    "16, no interaction": (16, {"lean": False, "move": "none"}),
}


def iterations_for(work, population):
    """A glowworm's work in an iteration is the root of that iteration's number."""
    spent = accumulate(population * math.sqrt(min(done, LAST_GROWTH)) for done in count(1))
    return next(done for done, total in enumerate(spent) if total > work)


def run(seed, name, swarm, work):
    instance, (population, params) = gd.load(name), SWARMS[swarm]
    options = {"population": population, "params": params, "backend": "cpu", "threads": 1}
    result = gd.solve(instance, seed=seed, iterations=iterations_for(work, population), **options)
    gap = gap_of(instance, result.order)
    print(name, seed, swarm, f"{gap:.4f} {result.seconds:.1f}", file=sys.stderr)
    return swarm, f"seed {seed}", gap, result.seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=float, default=20_600, help="the default takes n·m·30 ms")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--swarms", nargs="+", choices=SWARMS, default=SWARMS)
    parser.add_argument("--workers", type=int, default=1, help="at most one per core")
    options = parser.parse_args()
    grid = product(options.seeds, HARD, options.swarms, [options.work])
    with ProcessPoolExecutor(options.workers) as pool:
        rows = pool.map(run, *zip(*grid, strict=True))
    runs = pd.DataFrame(rows, columns=["glowworms", "seed", "gap", "seconds"])
    table = runs.pivot_table(index="glowworms", columns="seed", values="gap", sort=False)
    table["mean"], table["seconds"] = table.mean(axis=1), runs.groupby("glowworms")["seconds"].sum()
    show(table.round(4).reset_index())
