"""Studies on a real Dask cluster on the loopback address, whose scheduler lacks the package."""

import os
import signal
from types import SimpleNamespace

import pytest
from distributed import Client

import gpu_dgso as gd
from tests import plain

from .test_studies import FLAGS, GRID, SMALL, finished, rows_of

SCHEDULER = """
import asyncio, sys
from distributed import Scheduler
sys.modules["gpu_dgso"] = None
async def main():
    async with Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0") as own:
        print(own.address, flush=True)
        await own.finished()
asyncio.run(main())
"""
WORKER = """
import asyncio, gpu_dgso.studies.study
from distributed import Worker
async def main():
    async with Worker({!r}, host="127.0.0.1", nthreads=1, dashboard_address="127.0.0.1:0") as own:
        await own.finished()
asyncio.run(main())
"""


def on_worker(client, address, code):
    client.run(exec, code, {}, workers=[address])


@pytest.fixture
def cluster():
    processes = [plain.start(code=SCHEDULER)]
    try:
        address = processes[0].stdout.readline().strip()
        processes += [plain.start(code=WORKER.format(address)) for _ in range(2)]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield SimpleNamespace(client=client, address=address, scheduler=processes[0])
    finally:
        for process in processes:
            process.kill()
            process.communicate()


@pytest.mark.slow
def test_sound_and_broken_workers(cluster, tmp_path):
    client, (first, second) = cluster.client, cluster.client.nthreads()

    def from_a_notebook(search):
        while True:
            yield search.price(search.rng.permutation(search.jobs))

    own = {"algorithms": from_a_notebook, "runs": 8, "iterations": 3}
    large, sizes, submit = gd.generate(2000, 20), [], client.submit
    client.submit = lambda *given, **named: (
        sizes.append(sum(len(part) for part in given if isinstance(part, bytes))),
        submit(*given, **named),
    )[1]
    scattered, scatter = [], client.scatter
    client.scatter = lambda data, **named: (
        scattered.extend(named["workers"]),
        scatter(data, **named),
    )[1]
    there = gd.study(large, out=tmp_path / "there", scheduler=client, **own)
    assert there["order"].tolist() == gd.study(large, out=tmp_path, **own)["order"].tolist()
    assert (len(sizes), max(sizes) < 20_000, client.status) == (8, True, "running")
    assert sorted(scattered) == sorted([first, second])

    on_worker(
        client, first, "import gpu_dgso as gd; gd.studies.tasks.solve = lambda *a, **k: 1 / 0"
    )
    with pytest.warns(RuntimeWarning, match=f"{first} keeps failing.*ZeroDivisionError"):
        table = gd.study("car1", out=tmp_path / "a", scheduler=client, runs=30, **SMALL)
    assert (len(table), table.attrs["failures"], len(sizes) - 8 <= 34) == (30, [], True)

    on_worker(client, first, "import gpu_dgso as gd; gd.version.__version__ = '0.0.9'")
    with pytest.warns(RuntimeWarning, match=f"{first} has gpu-dgso 0.0.9"):
        assert len(gd.study("car1", out=tmp_path / "b", scheduler=client, runs=4, **SMALL)) == 4
    on_worker(client, second, "import sys; sys.modules['gpu_dgso.version'] = None")
    with (
        pytest.raises(gd.BackendError, match=r"0\.0\.9|lacks a module"),
        pytest.warns(RuntimeWarning),
    ):
        gd.study("car1", out=tmp_path / "c", scheduler=client, runs=4, **SMALL)


@pytest.mark.slow
def test_a_lost_worker_costs_nothing_and_a_lost_scheduler_one_message(cluster, tmp_path):
    victim = next(iter(cluster.client.run(os.getpid).values()))
    study = ["study", "ta011-ta012", "--out", tmp_path, *FLAGS, "--scheduler", cluster.address]
    process = plain.start(*study)
    plain.wait_for(lambda: finished(tmp_path) >= 3, process)
    os.kill(victim, signal.SIGKILL)
    assert finished(tmp_path) < 48
    assert process.wait(120) == 0, process.communicate()
    gd.study("ta011-ta012", out=tmp_path / "here", **GRID)
    assert rows_of(tmp_path) == rows_of(tmp_path / "here")

    cluster.client.close()
    process = plain.start(*study, "--runs", 1000)
    plain.wait_for(lambda: finished(tmp_path) >= 50, process)
    cluster.scheduler.kill()
    err = process.communicate(timeout=120)[1]
    assert (process.returncode, err.count("\n")) == (1, 1), err
    assert f"scheduler at {cluster.address} is lost" in err
