"""Parallel machines: `hybrid` and PyJobShop on published files, and a large shop with a calendar.

python benchmarks/parallel.py hybrid FOLDER runs.jsonl
python benchmarks/parallel.py pyjobshop FOLDER runs.jsonl
python benchmarks/parallel.py large

FOLDER holds the files, and index.csv with each one's `file` and `yardstick`. Both solvers get two
threads and n × stages × 5 ms, or 1 s if that is more. The runs go to one file, so they can resume.
"""

import csv
import json
import resource
import sys
import time
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from common import show

import gpu_dgso as gd

THREADS = 2


def stages_of(instance):
    return [[*own] for _, own in groupby(range(instance.machines), instance.stages.__getitem__)]


def hybrid(instance, seconds):
    """The makespan, worked out again from the sequences in plain Python."""
    result = gd.solve(instance, time_limit=seconds, seed=1, threads=THREADS, backend="cpu")
    times, ends = instance.times.tolist(), [0] * instance.jobs
    for stage in stages_of(instance):
        assert sorted(job for k in stage for job in result.sequences[k]) == [*range(len(ends))]
        for k in stage:
            free = 0
            for job in result.sequences[k]:
                free = ends[job] = max(free, ends[job]) + times[job][k]
    assert max(ends) == result.makespan
    return result.makespan


def pyjobshop(instance, seconds):
    """A stage is one renewable resource, which suits it far better than a choice of machines."""
    from pyjobshop import Model

    model, stages = Model(), stages_of(instance)
    resources = [model.add_renewable(capacity=len(stage)) for stage in stages]
    for times in instance.times.tolist():
        job = model.add_job()
        tasks = [model.add_task(job=job) for _ in stages]
        for task, own, stage in zip(tasks, resources, stages, strict=True):
            model.add_mode(task, own, times[stage[0]], demands=1)
        for earlier, later in pairwise(tasks):
            model.add_end_before_start(earlier, later)
    found = model.solve(time_limit=seconds, num_workers=THREADS, display=False).objective
    return found if np.isfinite(found) else None


def compare(solver, folder, path):
    rows = [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []
    done = {row["file"] for row in rows if row["solver"] == solver.__name__}
    for entry in csv.DictReader((folder / "index.csv").read_text().splitlines()):
        if entry["file"] not in done:
            instance = gd.load(folder / entry["file"])
            found = solver(instance, max(1, 0.005 * instance.jobs * len(stages_of(instance))))
            gap = found and 100 * (found / int(entry["yardstick"]) - 1)
            rows.append(
                {"solver": solver.__name__, "file": entry["file"], "value": found, "gap": gap}
            )
            with path.open("a") as file:
                print(json.dumps(rows[-1]), file=file)
    table = pd.DataFrame(rows).assign(set=lambda own: own["file"].str.partition("/")[0])
    show(
        table.groupby(["set", "solver"])["gap"]
        .agg(files="size", solved="count", gap="mean")
        .reset_index()
    )


def large():
    """2,000 orders on 10 stages of 3 machines, with shifts, holidays and each machine's repairs."""
    rng, jobs, day, rows = np.random.default_rng(0), 2000, 1440, []
    times, families = rng.integers(30, 330, (jobs, 10)), rng.integers(10, size=jobs)
    shifts = [(n * day + 960, (n + 1) * day, 7 * day) for n in range(4)] + [
        (4 * day + 960, 7 * day, 7 * day)
    ]
    holidays = [(n * day, (n + 1) * day) for n in rng.choice(365, 10).tolist()]
    rules = {"due_dates": rng.integers(5, 180, jobs) * day, "parallel": [3] * 10}
    rules |= {
        "families": families,
        "changeovers": rng.integers(5, 40, (10, 10)) * (1 - np.eye(10, dtype=int)),
    }
    for name, repairs in ("one calendar", 0), ("and 12 repairs of each machine", 12):
        starts = rng.integers(365 * day, size=(30, repairs)).tolist()
        closed = [[*shifts, *holidays, *((at, at + 480) for at in own)] for own in starts]
        instance, options = gd.Instance(times, closed=closed, **rules), {"objective": "tardiness"}
        by_date = gd.Evaluator(instance, "tardiness")(instance.due_dates.argsort(kind="stable"))[0]
        gd.solve(instance, time_limit=1, **options)
        start = time.perf_counter()
        result = gd.solve(instance, time_limit=10, seed=1, threads=THREADS, **options)
        seconds = time.perf_counter() - start
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        rows.append(
            {
                "shop": name,
                "over sorting": result.value / by_date,
                "seconds": seconds,
                "MiB": peak // 1024,
            }
        )
    show(pd.DataFrame(rows))


if __name__ == "__main__":
    if sys.argv[1] == "large":
        large()
    else:
        compare({"hybrid": hybrid, "pyjobshop": pyjobshop}[sys.argv[1]], *map(Path, sys.argv[2:4]))
