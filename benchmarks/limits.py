"""Start-up time, keeping to a time limit, and memory. Each is measured in a fresh process.

python benchmarks/limits.py           # about three minutes
python benchmarks/limits.py --long    # memory over a ten-minute run
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from functools import partial

import numpy as np
from common import HERE

import gpu_dgso as gd

RUN = """
import json, resource, sys, time, psutil, gpu_dgso as gd
from common import generate
source, options = json.loads(sys.argv[1])
instance = gd.load(source) if isinstance(source, str) else gd.Instance(generate(*source, 0))
resident = {}
def watch(progress):
    minute = int(progress.seconds // 60)
    resident[minute] = max(resident.get(minute, 0), psutil.Process().memory_info().rss >> 20)
start = time.perf_counter()
result = gd.solve(instance, backend="cpu", seed=1, callback=watch, **options)
wall, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
above = 100 * (result.makespan / result.lower_bound - 1)
print(f"{wall:.2f} s, {peak} MiB, {above:.2f}% above the bound, stopped by {result.stopped_by}")
if len(resident) > 1:
    print("MiB by minute:", *resident.values())
"""


def command(*arguments, **options):
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "gpu_dgso", *arguments], check=True, capture_output=True, **options
    )
    return time.perf_counter() - start


def first_run():
    with tempfile.TemporaryDirectory() as cache:
        return command("solve", "ta051", env=os.environ | {"NUMBA_CACHE_DIR": cache})


def run(source, **options):
    print(source, options, end=": ", flush=True)
    subprocess.run([sys.executable, "-c", RUN, json.dumps([source, options])], check=True, cwd=HERE)


if "--long" in sys.argv:
    run([5000, 60], time_limit=600, threads=1)
    sys.exit()

instance, order = gd.load("ta051"), np.arange(50)
for name, evaluate in [
    ("Evaluator", gd.Evaluator(instance)),
    ("makespans", partial(gd.makespans, instance)),
]:
    seconds = statistics.median(timeit.repeat(partial(evaluate, order), number=1000, repeat=9))
    print(f"{name}, one order of ta051: {1000 * seconds:.0f} µs")
for arguments in (["solve", "ta021", "--algorithm", "dgso"], ["--help"]):
    print(*arguments, f": {statistics.median(command(*arguments) for _ in range(7)):.2f} s")
print(f"solve ta051, with an empty cache: {statistics.median(first_run() for _ in range(3)):.1f} s")
run("ta111", algorithm="dgso", population=65536, iterations=1)
run([5000, 20], time_limit=3)  # This one may compile the kernels for 32-bit lanes.
run([5000, 20], time_limit=10)
run([5000, 60], time_limit=10)
run([10_000, 500], time_limit=2)
for algorithm in ("hybrid", "beam", "ig", "dgso", "gso", "ga"):
    run("ta111", algorithm=algorithm, time_limit=0.2)
    run("ta111", algorithm=algorithm, time_limit=2, population=20_000)
