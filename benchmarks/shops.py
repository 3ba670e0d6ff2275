"""`hybrid` under other objectives and rules, against best-known values and plain C.

python benchmarks/shops.py evaluation
python benchmarks/shops.py hybrid FOLDER runs.jsonl
python benchmarks/shops.py c FOLDER runs.jsonl

FOLDER holds the published files in due/ and setups/, listed with their values in due.csv and
setups.csv. The runs go to one file, so they can resume. C gets ten times as long, on one core.
"""

import csv
import ctypes
import json
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import generate_shop, scalar_c, show, side_by_side

import gpu_dgso as gd
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.model.instance import origin_of, problem_of
from gpu_dgso.problem.objective import OBJECTIVES
from gpu_dgso.problem.shop import FLOWS

SECONDS_PER_CELL = 0.005


class Shop(ctypes.Structure):
    _fields_ = [(f"number{k}", ctypes.c_int) for k in range(4)]
    _fields_ += [(f"array{k}", ctypes.c_void_p) for k in range(6)]

    def __init__(self, instance, objective):
        zeros = np.zeros(instance.jobs)
        dues = zeros if instance.due_dates is None else instance.due_dates
        given = instance.times, None, instance.changeovers, zeros, dues, zeros + 1
        self.arrays = [a if a is None else np.ascontiguousarray(a, np.int32) for a in given]
        numbers = *instance.times.shape, [*OBJECTIVES].index(objective), FLOWS.index(instance.flow)
        super().__init__(*numbers, *(a if a is None else a.ctypes.data for a in self.arrays))

    def evaluate(self, orders):
        found = np.empty(len(orders), np.int64)
        scalar_c("general").evaluate_all(
            ctypes.byref(self), orders.ctypes, len(orders), found.ctypes
        )
        return found


def cases(folder):
    """(set, instance, objective, best-known value)"""
    for kind, flow in zip(("flowtime", "blocking", "no-wait"), FLOWS, strict=True):
        objective = kind if kind in OBJECTIVES else "makespan"
        for instance in (gd.load(f"ta{number}", flow=flow) for number in range(1, 120, 10)):
            yield kind, instance, objective, origin_of(instance).best_known[objective]
    for kind, name, objective in (
        ("changeovers", "setups", "makespan"),
        ("tardiness", "due", "tardiness"),
    ):
        for row in csv.DictReader((folder / f"{name}.csv").read_text().splitlines()):
            yield kind, gd.load(folder / name / row["file"]), objective, int(row[objective])


def run(solver, kind, instance, objective, known):
    shop, seconds = Shop(instance, objective), instance.times.size * SECONDS_PER_CELL
    order = np.empty((1, instance.jobs), np.int32)
    if solver == "c":
        search = scalar_c("general").iterated_greedy
        search(ctypes.byref(shop), ctypes.c_double(10 * seconds), 1, order.ctypes)
    else:
        options = {"seed": 1, "threads": 2, "backend": "cpu"}
        order[0] = gd.solve(instance, objective=objective, time_limit=seconds, **options).order
    assert sorted(order[0]) == list(range(instance.jobs))
    gap = 100 * (shop.evaluate(order)[0] / known - 1)
    return {"solver": solver, "set": kind, "instance": instance.name, "gap": gap}


def quality(solver, folder, out):
    rows = list(map(json.loads, out.read_text().splitlines())) if out.exists() else []
    done = {(row["set"], row["instance"]) for row in rows if row["solver"] == solver}
    missing = [case for case in cases(folder) if (case[0], case[1].name) not in done]
    with ProcessPoolExecutor(2 if solver == "c" else 1) as pool, out.open("a") as file:
        missing.sort(key=lambda case: case[1].times.size)
        for future in as_completed([pool.submit(run, solver, *case) for case in missing]):
            print(json.dumps(future.result()), file=file, flush=True)
    runs = pd.read_json(out, lines=True).groupby(["set", "solver"], sort=False)["gap"]
    show(runs.agg(["size", "mean"]).round(3).reset_index())


def evaluation():
    orders, rows = np.random.default_rng(0).random((4096, 200)).argsort(axis=1), []
    for kind in ("tardiness", "blocking", "no-wait", "changeovers"):
        instance, objective = generate_shop(kind, 200, 20, 1)
        problem = problem_of(instance, objective)
        kernels = Hardware("cpu").open(problem, 1)
        ours = partial(kernels.evaluate, orders.astype(np.uint16))
        theirs = partial(Shop(instance, objective).evaluate, orders.astype(np.int32))
        assert np.array_equal(ours(), theirs())
        rows.append((kind, round(np.median(np.divide(*side_by_side(theirs, ours))), 1)))
    show(pd.DataFrame(rows, columns=["200×20", "times as fast as C"]))


if __name__ == "__main__":
    evaluation() if sys.argv[1] == "evaluation" else quality(sys.argv[1], *map(Path, sys.argv[2:]))
