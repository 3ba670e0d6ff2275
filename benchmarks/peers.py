"""Quality against time for gpu-dgso and its peers, each on one thread, with every order rechecked.

python3 -m venv peers && peers/bin/pip install bnbpy pydantic pyjobshop pymoo permutation-flowshop
python benchmarks/peers.py peers/bin/python
"""

import argparse
import json
import os
import subprocess
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import matplotlib.pyplot as plt
import pandas as pd
from common import HERE, recheck, scalar_c, scalar_ig, show

import gpu_dgso as gd

INSTANCES = ["ta021", "ta022", "ta051", "ta052", "ta081", "ta082", "ta101", "ta102"]
MS_PER_CELL = [0.1, 0.5, 2]
OURS, PYPI = ["hybrid", "ig", "dgso"], ["bnbpy", "pyjobshop", "pymoo", "permutation-flowshop"]


def order_and_seconds(python, solver, times, seconds):
    if solver in PYPI:
        request = json.dumps({"peer": solver, "times": times.tolist(), "seconds": seconds})
        options = {"input": request, "text": True, "env": os.environ | {"OMP_NUM_THREADS": "1"}}
        try:
            answer = subprocess.check_output(
                [python, HERE / "peer_runner.py"], timeout=10 + 2 * seconds, **options
            )
        except subprocess.TimeoutExpired:
            return None, float("nan")
        return json.loads(answer.splitlines()[-1]).values()
    if solver in OURS:
        result = gd.solve(
            times, algorithm=solver, backend="cpu", threads=1, time_limit=seconds, seed=1
        )
        return result.order, result.seconds
    scalar_c()
    start = time.perf_counter()
    return scalar_ig(times, seconds, 1), time.perf_counter() - start


def run(python, name, rate, solver):
    instance = gd.load(name)
    order, seconds = order_and_seconds(
        python, solver, instance.times, rate * instance.times.size / 1000
    )
    gap = order and 100 * (recheck(instance.times, order) / instance.best_known - 1)
    return f"{instance.jobs}×{instance.machines}", rate, solver, seconds, gap


def plot(runs, path):
    figure, axes = plt.subplots(
        1, runs["size"].nunique(), figsize=(13, 4), sharey=True, layout="constrained"
    )
    colours = {solver: f"C{index}" for index, solver in enumerate(runs["solver"].unique())}
    lines = {}
    for ax, (size, group) in zip(axes, runs.groupby("size", sort=False), strict=True):
        for solver, own in group.groupby("solver", sort=False):
            # A budget counts only if the solver had a schedule for both instances.
            means = own.groupby("rate")[["seconds", "gap"]].agg(lambda c: c.mean(skipna=False))
            style = {"color": colours[solver], "linewidth": 2.5 if solver == "hybrid" else 1.2}
            (lines[solver],) = ax.plot(
                means["seconds"], means["gap"], "-o" if solver in OURS else "--s", **style
            )
        ax.set_yscale("symlog", linthresh=0.1, linscale=0.5)
        ax.set(title=size, xlabel="Seconds taken", xscale="log", ylim=(-0.04, 40))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter("")
        ax.grid(alpha=0.25)
    axes[0].set_ylabel("Gap to the best known (%)")
    figure.legend(
        lines.values(), lines, loc="outside lower center", ncols=len(lines), frameon=False
    )
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("python", help="the interpreter of the peers' venv")
    parser.add_argument("--plot", default="peers.png")
    parser.add_argument("--workers", type=int, default=1, help="at most one per core")
    options = parser.parse_args()
    for algorithm in OURS:
        gd.solve("ta051", algorithm=algorithm, iterations=1, backend="cpu")
    grid = [
        (name, rate, solver)
        for name, rate, solver in product(INSTANCES, MS_PER_CELL, [*OURS, "scalar C", *PYPI])
        if solver != "permutation-flowshop" or rate == MS_PER_CELL[-1]  # NEH takes no time limit.
    ]
    with ProcessPoolExecutor(options.workers) as pool:
        rows = pool.map(partial(run, options.python), *zip(*grid, strict=True))
    runs = pd.DataFrame(rows, columns=["size", "rate", "solver", "seconds", "gap"]).astype(
        {"gap": float}
    )
    print(runs.to_csv(index=False))
    longest = runs[runs["rate"] == MS_PER_CELL[-1]].groupby(["solver", "size"], sort=False)["gap"]
    show(
        longest.agg(lambda gaps: gaps.mean(skipna=False))
        .unstack(sort=False)
        .add_suffix(" gap")
        .reset_index()
    )
    plot(runs, options.plot)
