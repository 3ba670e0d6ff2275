"""What the benchmarks share: generated instances, the C yardstick, and rechecking."""

import csv
import ctypes
import subprocess
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np

import gpu_dgso as gd
from gpu_dgso.studies.reports.tables import to_markdown
from gpu_dgso.support.environment import processor

HERE = Path(__file__).parent
HARD = [f"ta{number:03}" for number in (*range(51, 61), *range(81, 91))]
KINDS = {
    "uniform": lambda rng, n, m: rng.integers(1, 100, (n, m)),
    "job-correlated": lambda rng, n, m: rng.integers(1, 50, (n, m)) + rng.integers(50, size=(n, 1)),
    "machine-correlated": lambda rng, n, m: rng.integers(1, 85, (n, m)) + rng.integers(15, size=m),
    "skewed": lambda rng, n, m: 1 + rng.gamma(1.3, 38, (n, m)).astype(int),
    "large": lambda rng, n, m: rng.integers(1, 10**6, (n, m)),
}


def generate(jobs, machines, seed, kind="uniform"):
    return KINDS[kind](np.random.default_rng([jobs, machines, seed]), jobs, machines)


def recheck(times, order):
    """The makespan of an order, in plain Python and with no code of the package."""
    rows = np.asarray(times).tolist()
    assert sorted(order) == list(range(len(rows))), "not a permutation"
    done = [0] * len(rows[0])
    for job in order:
        finish = 0
        for machine, duration in enumerate(rows[job]):
            finish = done[machine] = max(finish, done[machine]) + duration
    return done[-1]


def best_known(instance):
    """The better of the published makespan and that of our own order."""
    with (HERE / "orders.csv").open() as file:
        own = [row for row in csv.DictReader(file) if row["instance"] == instance.name]
    return min([instance.best_known, *(int(row["makespan"]) for row in own)])


def gap_of(instance, order):
    """In percent above `best_known`. An order that is below it is printed, to be kept."""
    makespan, known = recheck(instance.times, order), best_known(instance)
    if makespan < known:
        print(instance.name, makespan, *(job + 1 for job in order), flush=True)
    return 100 * (makespan / known - 1)


def solve(times, **options):
    """The rechecked makespan of a run on the CPU."""
    result = gd.solve(times, backend="cpu", **options)
    assert recheck(result.instance.times, result.order) == result.makespan
    return result.makespan


@cache
def scalar_c(name="scalar"):
    with tempfile.TemporaryDirectory() as folder:
        library = f"{folder}/{name}.so"
        flags = ["-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.run(["cc", *flags, HERE / f"{name}.c", "-o", library, "-lm"], check=True)
        return ctypes.CDLL(library)


def scalar_ig(times, seconds, seed):
    """The order that the C iterated greedy finds."""
    table, order = np.ascontiguousarray(times, np.int32), np.empty(len(times), np.int32)
    scalar_c().iterated_greedy(
        table.ctypes, *table.shape, ctypes.c_double(seconds), seed, order.ctypes
    )
    return order.tolist()


def side_by_side(*tasks, rounds=15):
    """Each task's seconds, round by round. Taking turns spreads a machine's noise evenly."""
    seconds = np.empty((len(tasks), rounds + 1))
    for turn in range(rounds + 1):
        for index, task in enumerate(tasks):
            start = time.perf_counter()
            task()
            seconds[index, turn] = time.perf_counter() - start
    return seconds[:, 1:]


def show(table):
    print(to_markdown(table), f"Processor: {processor()}", sep="\n")


def generate_shop(kind, jobs, machines, seed):
    """An instance and its objective, made as the literature makes those of that kind."""
    times, rng = generate(jobs, machines, seed), np.random.default_rng(seed)
    if kind == "tardiness":
        late, spread = [(0.4, 0.6), (0.6, 0.2), (0.6, 1)][seed % 3]
        shares = np.maximum(0, 1 - late + spread * rng.uniform(-0.5, 0.5, jobs))
        dues = (shares * (times.sum(axis=0).max() + 35 * machines)).astype(int)
        return gd.Instance(times, due_dates=dues), kind
    if kind == "changeovers":
        matrices = rng.integers(1, [10, 50, 125][seed % 3], (machines, jobs, jobs))
        return gd.Instance(times, changeovers=matrices), "makespan"
    if kind == "flowtime":
        return gd.Instance(times), kind
    return gd.Instance(times, flow=kind), "makespan"
