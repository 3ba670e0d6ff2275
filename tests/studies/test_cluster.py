"""Studies on a real Dask cluster."""

import os
import signal
import threading

import pytest

import gpu_dgso as gd
from tests import plain

from .test_studies import FLAGS, GRID, SMALL, finished, interrupt_a_long_run, rows_of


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

    cluster.run(first, "import gpu_dgso as gd; gd.studies.tasks.solve = lambda *a, **k: 1 / 0")
    with pytest.warns(RuntimeWarning, match=f"{first} keeps failing.*ZeroDivisionError"):
        table = gd.study("car1", out=tmp_path / "a", scheduler=client, runs=30, **SMALL)
    assert (len(table), table.attrs["failures"], len(sizes) - 8 <= 34) == (30, [], True)

    cluster.run(first, "import gpu_dgso as gd; gd.version.__version__ = '0.0.9'")
    with pytest.warns(RuntimeWarning, match=f"{first} has gpu-dgso 0.0.9"):
        assert len(gd.study("car1", out=tmp_path / "b", scheduler=client, runs=4, **SMALL)) == 4
    cluster.run(second, "import sys; sys.modules['gpu_dgso.version'] = None")
    with (
        pytest.raises(gd.BackendError, match=r"0\.0\.9|lacks a module"),
        pytest.warns(RuntimeWarning),
    ):
        gd.study("car1", out=tmp_path / "c", scheduler=client, runs=4, **SMALL)


@pytest.mark.slow
def test_a_lost_worker_costs_nothing_and_a_lost_scheduler_one_message(cluster, tmp_path):
    victim = next(iter(cluster.pids().values()))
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


@pytest.mark.slow
def test_a_paused_worker_holds_no_run_up_and_a_long_run_is_checkpointed(cluster, tmp_path):
    (first, second), submit = cluster.pids(), cluster.client.submit

    def pausing(*given, workers, **named):
        """The worker pauses just as it is given a run."""
        if workers == [first]:
            cluster.client.submit = submit
            threading.Thread(target=lambda: (cluster.pause(first), release.touch())).start()
        return submit(*given, workers=workers, **named)

    release = tmp_path / "release"
    busy = submit(plain.wait_for, release.exists, workers=[first])
    cluster.client.submit = pausing
    table = gd.study("car1", out=tmp_path / "a", scheduler=cluster.client, runs=8, **SMALL)
    assert (len(table), table.attrs["failures"], busy.result()) == (8, [], None)

    cluster.run(second, "import gpu_dgso.solving.driver as d; d.SAVE_SECONDS = 0.1")
    interrupt_a_long_run(tmp_path / "b", scheduler=cluster.address)
    plain.wait_for(
        lambda: not cluster.client.run(lambda dask_worker: dask_worker.active_keys)[second]
    )
