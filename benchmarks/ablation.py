"""`hybrid` without each of its parts, on one thread at n·m ms."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import pandas as pd
from common import show, solve

import gpu_dgso as gd

INSTANCES = ["ta051", "ta052", "ta053", "ta054", "ta081", "ta085", "ta088"]
# These get 40 ms, since at n·m ms every setting reaches their optima.
SMALL = [f"ta{number:03}" for number in range(21, 31)]
SEEDS = range(1, 9)
SETTINGS = {
    "everything": {},
    "no beam search": {"beam": False},
    "no insertion search": {"insertion": False},
    "no crossover": {"move": "none"},
    "no neighbours": {"r_s": 0},
    "no interaction": {"lean": False, "move": "none"},
}


def run(seed, name, setting):
    instance = gd.load(name)
    seconds = 0.04 if name in SMALL else instance.times.size / 1000
    makespan = solve(instance, seed=seed, threads=1, time_limit=seconds, params=SETTINGS[setting])
    size = f"{instance.jobs}×{instance.machines} gap"
    return setting, size, seed, 100 * (makespan / instance.best_known - 1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=1, help="at most one per core")
    with ProcessPoolExecutor(parser.parse_args().workers) as pool:
        rows = pool.map(run, *zip(*product(SEEDS, INSTANCES + SMALL, SETTINGS), strict=True))
    runs = pd.DataFrame(rows, columns=["setting", "size", "seed", "gap"])
    table = runs.pivot_table(index="setting", columns="size", values="gap", sort=False)
    by_seed = (
        runs[runs["size"] != "20×20 gap"]
        .groupby(["setting", "seed"])["gap"]
        .mean()
        .groupby("setting")
    )
    table["mean of the large"], table["standard error"] = (
        by_seed.mean().round(3),
        by_seed.sem().round(3),
    )
    show(table.reset_index())
