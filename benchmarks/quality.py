"""The default solver's gap to the best-known makespans, with every order rechecked.

python benchmarks/quality.py taillard --ms-per-cell 1 --threads 1 --out taillard-1
"""

import argparse

from common import recheck, show

import gpu_dgso as gd
from gpu_dgso.studies.instances import expand

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("instances", nargs="+")
parser.add_argument("--ms-per-cell", type=float, default=1)
parser.add_argument("--threads", type=int, default=1)
parser.add_argument("--out", required=True, help="a study folder, so that the run can resume")
options = vars(parser.parse_args())

instances = {instance.name: instance for instance in expand(options.pop("instances"))}
runs = gd.study(instances.values(), backend="cpu", **options)
for run in runs.itertuples():
    assert recheck(instances[run.instance].times, run.order) == run.makespan
runs["size"] = [
    f"{jobs}×{machines}" for jobs, machines in zip(runs.jobs, runs.machines, strict=True)
]
runs["reached"] = runs["gap"] <= 0
table = runs.groupby("size", sort=False).agg(
    gap=("gap", "mean"), reached=("reached", "sum"), proved=("optimal", "sum")
)
show(table.round(3).rename(columns={"gap": "mean %"}).reset_index())
print(f"ARPD {runs.gap.mean():.4f} over {len(runs)} instances in {runs.seconds.sum():.0f} s")
print(f"{runs.reached.sum()} reach the best known, and {runs.optimal.sum()} are proved optimal")
print(*gd.report(options["out"]).notes, sep="\n")
