"""Studies whose processes each have the stand-in."""

import os
from pathlib import Path

import pytest

import gpu_dgso as gd
from gpu_dgso.native.threads import usable_cores
from tests import plain

from . import TIMES

GRID = {"algorithms": "dgso", "populations": 8, "iterations": 2}
FLAGS = ["--algorithms", "dgso", "--populations", 8, "--iterations", 2, "--workers", 2]

two_cores = pytest.mark.skipif(usable_cores() < 2, reason="needs two cores")


@pytest.fixture(autouse=True)
def stand_in_for_children(driver, monkeypatch):
    folders = Path(__file__).parents[1] / "standin" / "site", plain.ROOT
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, folders)))


def exclusive_study(folder, monkeypatch, *flags):
    """Only the first process to touch a device can use it."""
    monkeypatch.setenv("GPU_DGSO_TEST_DEVICE", f"{os.environ['GPU_DGSO_TEST_DEVICE']} exclusive")
    process = plain.start("study", "ta011", "--out", folder, *FLAGS, *flags)
    _, err = process.communicate(timeout=200)
    assert process.returncode == 0, err
    return plain.study_rows(folder), err


@two_cores
def test_each_worker_takes_a_gpu_of_its_own(tmp_path, monkeypatch):
    rows, _ = exclusive_study(tmp_path, monkeypatch, "--runs", 2)
    assert {row["device"] for row in rows} == {"stand-in device 0", "stand-in device 1"}


@two_cores
def test_a_worker_that_is_locked_out_takes_no_runs(tmp_path, monkeypatch):
    flags = ["--runs", 60, "--backend", "cuda", "--devices", 1]
    rows, err = exclusive_study(tmp_path, monkeypatch, *flags)
    assert [row["device"] for row in rows] == ["stand-in device 1"] * 60
    assert ("Unavailable" in err, "Traceback" in err) == ("without one of the" in err, False)


@two_cores
def test_a_worker_that_loses_its_gpu_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setenv("GPU_DGSO_TEST_LAUNCHES", "25")
    table = gd.study("ta011", out=tmp_path, runs=9, workers=2, **GRID)
    assert (len(table) + len(table.attrs["failures"]), len(table) >= 8) == (9, True)
    assert set(table["backend"]) == {"cuda"}


def test_a_study_in_this_process_goes_on_in_another(driver, tmp_path):
    gd.makespans(TIMES, range(35))
    driver.machine.gpus[0].launches_left = 12
    with pytest.warns(RuntimeWarning, match="stopped early"):
        table = gd.study("ta011", out=tmp_path, runs=5, backend="cuda", **GRID)
    assert (len(table.attrs["failures"]), table["backend"].tolist()) == (1, ["cuda"] * 4)
