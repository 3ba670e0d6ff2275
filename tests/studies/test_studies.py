"""Studies: storing, resuming and running them."""

import errno
import fcntl
import json
import signal
from dataclasses import replace

import numpy as np
import psutil
import pytest

import gpu_dgso as gd
from gpu_dgso.native.threads import usable_cores
from gpu_dgso.solving.checkpoint import read_checkpoint
from gpu_dgso.studies import tasks
from gpu_dgso.studies.instances import expand
from gpu_dgso.studies.locks import locked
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


@pytest.mark.parametrize(
    ("workers", "stop", "status"),
    [
        (1, signal.SIGKILL, -9),
        (1, signal.SIGTERM, 130),
        pytest.param(2, signal.SIGKILL, -9, marks=two_cores),
        pytest.param(2, signal.SIGINT, 130, marks=two_cores),
    ],
)
@pytest.mark.slow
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


EAGER = """
from gpu_dgso.cli import main
from gpu_dgso.execution import dask_pool
from gpu_dgso.solving import driver
driver.SAVE_SECONDS = dask_pool.CHECKPOINT_SECONDS = 0.1
main()
"""


def interrupt_a_long_run(folder, **where):
    """Its checkpoint is then aged to near the time limit, which only a resumed run can reach."""
    options = {"time_limit": 10**6} | where
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    process = plain.start(
        "study", "ta051", "--algorithms=dgso", "--out", folder, *flags, code=EAGER
    )
    plain.wait_for(lambda: list(folder.glob("checkpoints/*.npz")), process)
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130, process.communicate()
    (path,) = folder.glob("checkpoints/*.npz")
    replace(saved := read_checkpoint(path), seconds=10**6 - 0.1).save(path)
    (row,) = gd.study("ta051", out=folder, algorithms="dgso", **options).itertuples()
    assert (row.makespan <= saved.spare.cost, row.seconds > 10**5) == (True, True)
    assert not (folder / "checkpoints").exists()


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=two_cores)])
@pytest.mark.slow
def test_a_long_run_goes_on_from_its_checkpoint(tmp_path, workers):
    interrupt_a_long_run(tmp_path, workers=workers)


def test_a_short_run_writes_no_checkpoint(tmp_path, monkeypatch):
    monkeypatch.setattr("gpu_dgso.solving.checkpoint.Checkpoint.save", None)
    assert len(gd.study("car1", out=tmp_path, **SMALL)) == 1


@two_cores
@pytest.mark.slow
def test_a_local_worker_that_dies_costs_no_run(tmp_path, unbroken):
    process = plain.start("study", "ta011-ta012", "--out", tmp_path, *FLAGS, "--workers", 2)
    plain.wait_for(lambda: finished(tmp_path) >= 3, process)
    psutil.Process(process.pid).children()[0].kill()
    assert process.wait(120) == 0, process.communicate()
    assert rows_of(tmp_path) == unbroken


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


def test_a_sweep_tells_its_variants_apart_and_extends(tmp_path, cli):
    gd.study("ta021", out="s", runs=2, **SMALL)
    flags = [
        "--algorithms",
        "dgso,ga",
        "--iterations",
        2,
        "--runs",
        2,
        "--param",
        "dgso.p_c=0.75,0.1",
    ]
    assert "6 of 6 runs" in cli("study", "ta021", "--out", "s", *flags)[1]
    assert finished(tmp_path / "s") == 6
    methods = gd.report("s").tables["instances"]["method"].tolist()
    assert methods == ["dgso p_c=0.1", "dgso p_c=0.75", "ga"]
    runs = gd.study("ta021", out="s", params={"p_c": np.array([0.1, 0.2])}, **SMALL)
    direct = gd.solve("ta021", algorithm="dgso", params={"p_c": 0.2}, seed=1, iterations=2)
    assert runs["method"].tolist() == ["dgso p_c=0.1", "dgso p_c=0.2"]
    assert (runs["evaluations"][1], finished(tmp_path / "s")) == (direct.evaluations, 7)


def test_a_timed_study_records_the_backend_that_ran(tmp_path):
    options = {"out": tmp_path, "algorithms": "dgso", "time_limit": 0.01}
    ran = gd.study("car1", **options)["backend"][0]
    manifest = json.loads((tmp_path / "study.json").read_text())
    assert manifest["settings"]["backend"] == ran
    manifest["settings"]["backend"] = "auto"  # as version 1 stored it
    (tmp_path / "study.json").write_text(json.dumps(manifest))
    assert len(gd.study("car1", runs=2, backend=ran, **options)) == 2
    assert len(gd.study("car1", runs=3, **options)) == 3


def test_auto_keeps_to_the_backend_of_a_timed_study(tmp_path):
    options = {"out": tmp_path, "algorithms": "dgso", "time_limit": 0.01}
    if gd.study("car1", **options)["backend"][0] == "cuda":
        pytest.skip("needs a machine without a GPU")
    for file in (tmp_path / "study.json", tmp_path / "runs.jsonl"):
        file.write_text(file.read_text().replace('"backend": "cpu"', '"backend": "cuda"'))
    with pytest.raises(gd.BackendError, match="CUDA backend cannot run"):
        gd.study("car1", runs=2, **options)


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_a_folder_without_locks(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, "no locks here")

    monkeypatch.setattr(fcntl, "flock", flock)
    assert len(gd.study("car1", out=tmp_path, **SMALL)) == 1
    with locked(tmp_path), pytest.raises(gd.InputError, match=r"in use.*delete .*\.claimed"):
        gd.study("car1", out=tmp_path, **SMALL)
    assert len(gd.study("car1", out=tmp_path, runs=2, **SMALL)) == 2


def test_one_worker_may_not_have_more_threads_than_cores(tmp_path):
    with pytest.raises(gd.InputError, match="need more than this machine's"):
        gd.study("car1", out=tmp_path, workers=1, threads=usable_cores() + 1)


@pytest.mark.parametrize("times", [np.array([[1, 5], [4, 2]]), [[1, 5], [4, 2]]])
def test_a_table_is_one_instance_and_its_damaged_copy_is_restored(tmp_path, times):
    assert gd.study(times, out=tmp_path, **SMALL)["makespan"].tolist() == [8]
    (file,) = (tmp_path / "instances").iterdir()
    whole = file.read_bytes()
    file.write_bytes(whole[:9])
    gd.study(times, out=tmp_path, **SMALL)
    assert file.read_bytes() == whole
