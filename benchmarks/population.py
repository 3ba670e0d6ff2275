"""What a larger swarm buys `hybrid` at equal iterations, and what its neighbours add."""

import argparse
from itertools import product

import pandas as pd
from common import HARD, show, solve

import gpu_dgso as gd

SWARMS = {
    "8": {"population": 8},
    "32": {"population": 32},
    "256": {"population": 256},
    "256, no neighbours": {"population": 256, "params": {"r_s": 0}},
    "256, no interaction": {"population": 256, "params": {"lean": False, "move": "none"}},
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--iterations", type=int, default=4)
parser.add_argument("--seeds", type=int, default=1)
options = parser.parse_args()

rows = []
for seed, name, swarm in product(range(1, options.seeds + 1), HARD, SWARMS):
    instance = gd.load(name)
    makespan = solve(instance, seed=seed, iterations=options.iterations, **SWARMS[swarm])
    rows.append((swarm, f"{instance.jobs}×20", 100 * (makespan / instance.best_known - 1)))
runs = pd.DataFrame(rows, columns=["glowworms", "size", "gap"])
table = runs.pivot_table(index="glowworms", columns="size", values="gap", sort=False)
table["both"] = table.mean(axis=1)
table["against 8"] = table["both"] / table["both"].iloc[0]
show(table.round(3).reset_index())
