"""Two one-thread Dask workers on the loopback address against two threads.

python benchmarks/cluster.py proof
python benchmarks/cluster.py search [SECONDS [SEEDS]]
python benchmarks/cluster.py load
"""

import pickle
import sys
import time
from contextlib import contextmanager

import numpy as np
import pandas as pd
from common import HARD, gap_of, show
from distributed import Client, LocalCluster, SubprocessCluster

import gpu_dgso as gd
from gpu_dgso.cluster.workers import Workers
from gpu_dgso.search import tuning

PROOFS = {"ta021": None, "ta055": 3553}


@contextmanager
def on_threads():
    yield {"threads": 2, "backend": "cpu"}


@contextmanager
def on_workers(kind=LocalCluster):
    """The cluster lives only as long as it is timed, so that it cannot slow the threads."""
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with kind(n_workers=2, **options) as cluster, Client(cluster) as client:
        gd.solve("ta051", time_limit=3, scheduler=client, backend="cpu")
        yield {"scheduler": client, "backend": "cpu"}


def proof(rounds=2):
    rows = []
    for seed in range(rounds):
        for name, target in PROOFS.items():
            seconds = []
            for place in (on_threads, on_workers):
                with place() as where:
                    start = time.perf_counter()
                    gd.solve(name, algorithm="exact", target=target, seed=seed, **where)
                    seconds.append(time.perf_counter() - start)
            rows.append((name, *seconds, seconds[0] / seconds[1]))
    table = pd.DataFrame(rows, columns=["instance", "threads, s", "workers, s", "ratio"])
    show(table.groupby("instance").median().round(2).reset_index())


def search(seconds=10, seeds=1):
    instances, rows = list(map(gd.load, HARD)), []
    for seed in range(seeds):
        for part in (instances[:10], instances[10:]):
            gaps = []
            for place in (on_threads, on_workers):
                with place() as where:
                    runs = [gd.solve(own, time_limit=seconds, seed=seed, **where) for own in part]
                gaps.append([gap_of(run.instance, run.order) for run in runs])
            rows += [(f"{part[0].jobs} × 20", *pair) for pair in zip(*gaps, strict=True)]
    table = pd.DataFrame(rows, columns=["size", "threads", "workers"])
    table = pd.concat([table, table.assign(size="all")])
    table["difference"] = table["workers"] - table["threads"]
    groups = table.groupby("size")
    show(groups.mean().assign(error=groups["difference"].sem()).round(3).reset_index())


def load(seconds=10):
    """What one task costs the scheduler and the client, each in a process of its own."""
    sizes, start_task, rows = [], Workers.start, []

    def counting(self, task):
        sizes.append(len(pickle.dumps(vars(task) | {"instance": None})))
        start_task(self, task)

    def cpu_seconds():
        return np.array(
            [where["scheduler"].run_on_scheduler(time.process_time), time.process_time()]
        )

    # Tasks are made short, so that their cost outweighs that of an idle cluster.
    Workers.start, tuning.SHORTEST_TASK, tuning.LONGEST_TASK = counting, 0.01, 0.01
    tuning.TASKS_PER_SECOND = 200
    with on_workers(SubprocessCluster) as where:
        for options in (
            {"algorithm": "exact", "time_limit": seconds},
            {"iterations": 20 * seconds},
        ):
            sizes.clear()
            before = cpu_seconds()
            result = gd.solve("ta051", **options, **where)
            each = 1000 * (cpu_seconds() - before) / len(sizes)
            rows.append((result.algorithm, max(sizes) / 1000, *each))
    show(
        pd.DataFrame(rows, columns=["algorithm", "most kB", "scheduler, ms", "client, ms"]).round(1)
    )


if __name__ == "__main__":
    {"proof": proof, "search": search, "load": load}[sys.argv[1]](*map(int, sys.argv[2:]))
