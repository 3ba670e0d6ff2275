"""This checkout against another, each in a process of its own, taking turns on one thread.

mkdir old && git archive COMMIT | tar -x -C old
python benchmarks/against.py old kernels
python benchmarks/against.py old quality
python benchmarks/against.py old long
python benchmarks/against.py old shops
python benchmarks/against.py old first
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from itertools import product

import numpy as np
import pandas as pd
from common import HARD, HERE, gap_of, generate_shop, recheck, show

import gpu_dgso as gd
from gpu_dgso.model.instance import rules_of

SHOPS = "flowtime", "tardiness", "blocking", "no-wait", "changeovers"
# Only public names, which every release has.
WORKER = """
import json, sys, time, numpy as np, gpu_dgso as gd
orders = np.random.default_rng(0).random((8192, 200)).argsort(axis=1).astype(np.uint16)
cpu, shop = {"backend": "cpu", "threads": 1}, gd.load("ta101")
for line in sys.stdin:
    start = time.perf_counter()
    result = eval(line)
    print(json.dumps([time.perf_counter() - start, getattr(result, "order", None)]), flush=True)
"""
KERNELS = {
    "makespans, 200×20": "gd.makespans(shop, orders, **cpu)",
    "distances, 200 jobs": "gd.distances(orders[:1024], **cpu)",
    **{
        f"{algorithm}, {name}": f"gd.solve({name!r}, algorithm={algorithm!r}, seed=1, "
        f"iterations={iterations}, **cpu)"
        for algorithm, name, iterations in [
            ("ig", "ta021", 3),
            ("ig", "ta051", 10),
            ("ig", "ta111", 20),
            ("beam", "ta051", 6),
            ("beam", "ta081", 5),
        ]
    },
}


def ask(worker, expression):
    print(expression, file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def kernels(workers):
    rows = []
    for name, expression in KERNELS.items():
        old, new = np.transpose([[ask(w, expression)[0] for w in workers] for _ in range(32)])
        rows.append((name, round(np.median(old[1:] / new[1:]), 2)))
    show(pd.DataFrame(rows, columns=["work", "times as fast as the other"]))


def quality(workers):
    rows = []
    for worker in workers:
        ask(worker, "gd.solve('ta051', time_limit=0.5, **cpu)")
    for seed, name in product(range(1, 5), HARD):
        instance = gd.load(name)
        run = f"gd.solve({name!r}, seed={seed}, time_limit={instance.times.size / 1000}, **cpu)"
        makespans = np.array([recheck(instance.times, ask(w, run)[1]) for w in workers])
        rows.append((f"{instance.jobs}×20", *(100 * (makespans / instance.best_known - 1))))
    runs = pd.DataFrame(rows, columns=["size", "other", "this"])
    table = pd.concat([runs, runs.assign(size="both")]).groupby("size", sort=False).mean()
    table["ratio"] = table["this"] / table["other"]
    show(table.round(3).reset_index())


def long(workers):
    """Gaps after n·m·30 ms, and that of the other's best of eight runs in the same time."""

    def gap(worker, name, seed, share=1):
        instance = gd.load(name)
        seconds = 0.03 * instance.times.size * share
        run = f"gd.solve({name!r}, seed={seed}, time_limit={seconds}, **cpu)"
        return gap_of(instance, ask(worker, run)[1])

    (other, this), rows = workers, []
    for seed, name in product(options.seeds, options.instances):
        gaps = [gap(other, name, seed), gap(this, name, seed)]
        gaps.append(min(gap(other, name, 8 * seed + turn, 1 / 8) for turn in range(8)))
        rows.append(("×".join(map(str, gd.load(name).times.shape)), *gaps))
        print(name, seed, *np.round(gaps, 4), file=sys.stderr)
    runs = pd.DataFrame(rows, columns=["size", "other", "this", "other's best of eight"])
    table = pd.concat([runs, runs.assign(size="all")]).groupby("size", sort=False).mean()
    show(table.round(4).reset_index())


def shops(workers):
    """This checkout's value in percent above the other's, after n·m ms."""
    rows = []
    for kind, (jobs, machines), seed in product(SHOPS, [(50, 20), (100, 10), (200, 5)], (1, 2, 3)):
        instance, objective = generate_shop(kind, jobs, machines, seed)
        given = {"times": instance.times.tolist()} | rules_of(instance)
        options = {"objective": objective, "seed": seed, "time_limit": jobs * machines / 1000}
        run = f"gd.solve(gd.Instance(**{given}), **{options}, **cpu)"
        orders = [ask(worker, run)[1] for worker in workers]
        old, new = gd.Evaluator(instance, objective)(orders)
        rows += [(group, 100 * (new / old - 1)) for group in (kind, "all")]
    runs = pd.DataFrame(rows, columns=["shop", "percent"]).groupby("shop")["percent"]
    show(runs.agg(["mean", "sem"]).round(2).reset_index())


def first(other):
    """A command with an empty cache, on all cores."""

    def seconds(folder):
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, "-m", "gpu_dgso", "solve", "ta051"]
            start = time.perf_counter()
            variables = os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run(command, cwd=folder, env=variables, check=True, capture_output=True)
            return time.perf_counter() - start

    old, new = np.transpose([[seconds(other), seconds(HERE.parent)] for _ in range(5)])
    medians = np.median([old, new, new / old], axis=1).round(2)
    show(pd.DataFrame([medians], columns=["other, s", "this, s", "ratio"]))


parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("other", help="the other checkout's folder")
parser.add_argument("what", choices=["kernels", "quality", "long", "shops", "first"])
parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2], help="for long")
parser.add_argument("--instances", nargs="+", default=HARD, help="for long: names or full paths")
options = parser.parse_args()
if options.what == "first":
    sys.exit(first(options.other))
if hasattr(os, "sched_setaffinity"):
    # A virtual machine's cores can differ in speed for minutes, so both get the same one.
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
with (
    subprocess.Popen([sys.executable, "-c", WORKER], cwd=options.other, **pipes) as other,
    subprocess.Popen([sys.executable, "-c", WORKER], cwd=HERE.parent, **pipes) as this,
):
    comparisons = {"kernels": kernels, "quality": quality, "long": long, "shops": shops}
    comparisons[options.what]([other, this])
