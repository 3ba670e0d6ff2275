"""How long the default solver takes to reach each value of Taillard's table."""

import argparse
import sys

import pandas as pd
from common import gap_of, show

import gpu_dgso as gd
from gpu_dgso.studies.instances import expand

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("instances", nargs="*", default=["taillard"])
parser.add_argument("--seconds", type=float, default=300, help="after which a run is given up")
parser.add_argument("--threads", type=int, default=2)
options = parser.parse_args()

rows, limits = [], {"time_limit": options.seconds, "threads": options.threads}
for instance in expand(options.instances):
    result = gd.solve(instance, seed=1, backend="cpu", target=instance.best_known, **limits)
    gap_of(instance, result.order)
    above = result.makespan - instance.best_known
    print(instance.name, above, f"{result.seconds:.2f}", file=sys.stderr)
    rows.append((f"{instance.jobs}×{instance.machines}", instance.name, above, result.seconds))
runs = pd.DataFrame(rows, columns=["size", "name", "above", "seconds"])
runs["reached"] = runs["above"] <= 0
table = (
    pd.concat([runs, runs.assign(size="all")])
    .groupby("size", sort=False)
    .agg(reached=("reached", "sum"), median=("seconds", "median"), total=("seconds", "sum"))
)
show(table.round(2).reset_index())
for run in runs[~runs["reached"]].itertuples():
    print(f"{run.name} ends {run.above:g} above the table")
