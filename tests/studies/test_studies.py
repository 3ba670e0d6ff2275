"""Studies: storing, resuming and running them."""

import os
import signal

import psutil
import pytest

import gpu_dgso as gd
from gpu_dgso.native.threads import usable_cores
from gpu_dgso.studies import tasks
from gpu_dgso.studies.instances import expand
from tests import plain

GRID = {"algorithms": "dgso,ga", "populations": [10, 20], "runs": 6, "iterations": 80}
FLAGS = ["--algorithms", "dgso,ga", "--populations", "10,20", "--runs", 6, "--iterations", 80]
SMALL = {"algorithms": "dgso", "iterations": 2}
two_cores = pytest.mark.skipif(usable_cores() < 2, reason="needs two cores")


def rows_of(folder):
    """The rows without what the clock and the machine decide."""
    rows = plain.study_rows(folder)
    for row in rows:
        del row["seconds"], row["trace"]["seconds"], row["threads"], row["device"], row["versions"]
    return sorted(rows, key=tasks.key_of)


def finished(folder):
    return (
        (folder / "runs.jsonl").read_text().count("\n") if (folder / "runs.jsonl").exists() else 0
    )


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    assert len(gd.study("ta011-ta012", out=folder, **GRID)) == 48
    return rows_of(folder)


def test_instance_lists(tmp_path):
    def names(*sources):
        return [instance.name for instance in expand(sources)]

    assert names("ta051-ta053", "CAR1-2", "ta052") == ["ta051", "ta052", "ta053", "car1", "car2"]
    assert names("500x20") == names("ta111-120")
    for name, text in {"b10.txt": "5 6 7", "b9.json": "[[[1]], [[2]]]", "README": "about"}.items():
        (tmp_path / name).write_text(
            text.replace("[[[1]], [[2]]]", '[{"times": [[1]]}, {"times": [[2]]}]')
        )
    assert names(tmp_path) == ["b9:1", "b9:2", "b10"]
    with pytest.raises(gd.InputError, match="two different instances are named 'instance'"):
        names([[1]], [[2]])


def test_a_run_of_a_study_equals_solve(unbroken):
    row = unbroken[-1]
    result = gd.solve(
        row["instance"], algorithm=row["algorithm"], population=20, seed=6, iterations=80
    )
    assert (row["order"], row["makespan"], row["seed"]) == (result.order, result.makespan, 6)


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=two_cores)])
@pytest.mark.parametrize(("stop", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_stopped_study_resumes_to_the_same_rows(tmp_path, unbroken, cli, workers, stop, status):
    arguments = ["study", "ta011-ta012", "--out", tmp_path / "s", *FLAGS]
    process = plain.start(*arguments, "--workers", workers)
    plain.wait_for(lambda: finished(tmp_path / "s") >= 3, process)
    assert "in use by another study" in cli(*arguments)[2]
    process.send_signal(stop)
    _, err = process.communicate(timeout=60)  # This also waits for the workers, which share stderr.
    assert (process.returncode, "Traceback" in err) == (status, False), err
    kept = (tmp_path / "s" / "runs.jsonl").read_text()
    assert kept.count("\n") < 48
    assert cli(*arguments)[0] == 0
    assert (tmp_path / "s" / "runs.jsonl").read_text().startswith(kept[: kept.rindex("\n")])
    assert rows_of(tmp_path / "s") == unbroken


@two_cores
def test_a_local_worker_that_dies_costs_one_run(tmp_path, unbroken):
    process = plain.start("study", "ta011-ta012", "--out", tmp_path, *FLAGS, "--workers", 2)
    plain.wait_for(lambda: finished(tmp_path) >= 3, process)
    psutil.Process(process.pid).children()[0].kill()
    assert "its worker process ended" in process.communicate(timeout=120)[1]
    assert (process.returncode, finished(tmp_path)) == (1, 47)
    gd.study("ta011-ta012", out=tmp_path, **GRID)
    assert rows_of(tmp_path) == unbroken


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_rows(tmp_path, unbroken):
    from distributed import Client, LocalCluster

    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as client,
    ):
        victim = next(iter(client.run(os.getpid).values()))
        process = plain.start(
            "study",
            "ta011-ta012",
            "--out",
            tmp_path,
            *FLAGS,
            "--scheduler",
            cluster.scheduler_address,
        )
        plain.wait_for(lambda: finished(tmp_path) >= 3, process)
        os.kill(victim, signal.SIGKILL)
        assert finished(tmp_path) < 48
        assert process.wait(120) == 0, process.communicate()
        assert rows_of(tmp_path) == unbroken
        own = gd.study(gd.Instance([[1, 5], [4, 2]]), out=tmp_path / "own", scheduler=client)
        assert (own["makespan"].tolist(), client.status) == ([8], "running")


@pytest.mark.parametrize("cut", [1, 40])
def test_a_torn_last_line_is_repaired_and_a_grid_extends(tmp_path, cut):
    gd.study("car1", out=tmp_path, runs=2, **SMALL)
    whole = rows_of(tmp_path)
    (tmp_path / "runs.jsonl").write_bytes((tmp_path / "runs.jsonl").read_bytes()[:-cut])
    assert (
        len(
            gd.study(
                ["car1", "car2"], out=tmp_path, runs=3, **SMALL | {"algorithms": ["dgso", "neh"]}
            )
        )
        == 12
    )
    assert (rows_of(tmp_path)[:2], finished(tmp_path)) == (whole, 12)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"iterations": 3}, "iterations 2, not 3"),
        ({"ms_per_cell": 1}, "ms_per_cell unset, not 1"),
        ({"params": {"dgso.rho": 0.5}}, "dgso's rho 0.4, not 0.5"),
        ({"params": {"removed": 3}}, "none of the algorithms has the parameter 'removed'"),
        ({"instances": gd.Instance([[1]], name="car1")}, "'car1' with other times"),
        ({"scheduler": ""}, "must be an address"),
    ],
)
def test_conflicting_settings_are_refused(tmp_path, change, cause):
    options = {"instances": "car1", "out": tmp_path, **SMALL}
    gd.study(**options)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.json*")}
    with pytest.raises(gd.InputError, match=cause):
        gd.study(**options | change)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.json*")} == before


def test_damage_before_the_last_line_is_refused(tmp_path):
    gd.study("car1", out=tmp_path, runs=2, **SMALL)
    (tmp_path / "runs.jsonl").write_bytes((tmp_path / "runs.jsonl").read_bytes()[5:])
    with pytest.raises(gd.InputError, match=r"line 1 of .* is damaged"):
        gd.study("car1", out=tmp_path, runs=2, **SMALL)


def test_a_failed_run_stops_nothing_and_is_retried(tmp_path, monkeypatch, capsys):
    with monkeypatch.context() as patch:
        patch.setattr(
            tasks, "solve", lambda *a, **k: 1 / 0 if k["seed"] == 2 else gd.solve(*a, **k)
        )
        table = gd.study("car1", out=tmp_path, runs=3, **SMALL)
    assert table["seed"].tolist() == [1, 3]
    assert "car1, dgso, seed 2 failed: ZeroDivisionError" in capsys.readouterr().err
    assert gd.study("car1", out=tmp_path, runs=3, **SMALL)["seed"].tolist() == [1, 2, 3]


def test_milliseconds_per_cell(tmp_path):
    gd.study(["ta001", "ta011"], out=tmp_path, algorithms="dgso", ms_per_cell=0.1)
    assert [row["limits"]["time_limit"] for row in rows_of(tmp_path)] == [0.01, 0.02]
