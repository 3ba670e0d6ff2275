"""What can go wrong around the kernels, seen through the public functions alone."""

import importlib.metadata
import warnings
from types import SimpleNamespace

import numpy as np
import pytest

import gpu_dgso as gd
from tests import plain

from . import TIMES

NEH = {"instance": TIMES, "algorithm": "neh"}
DGSO = {"algorithm": "dgso", "population": 20, "iterations": 2}


@pytest.fixture
def broken(driver, monkeypatch):
    """Makes every launch raise `error`, with some CuPy wheels installed."""
    import cupy

    def arrange(error, *wheels):
        def refuse(*_, **__):
            raise error

        installed = [SimpleNamespace(name=name, version="14.3.0") for name in wheels]
        monkeypatch.setattr(importlib.metadata, "distributions", lambda: installed)
        monkeypatch.setattr(cupy.cuda, "Memory", refuse)
        return refuse

    return arrange


def test_without_nvrtc_auto_says_so_once(broken, monkeypatch):
    refuse = broken(RuntimeError("libnvrtc.so.12: cannot open shared object"), "cupy-cuda12x")
    monkeypatch.setattr("cupy.cuda.nvrtc.getVersion", refuse)
    with pytest.warns(RuntimeWarning, match="libnvrtc.*pip install 'cuda-toolkit") as caught:
        backends = [gd.solve(**NEH).backend for _ in range(3)]
    assert (backends, len(caught)) == (["cpu"] * 3, 1)


def test_a_clash_of_wheels_is_named(broken):
    broken(RuntimeError("undefined symbol"), "cupy-cuda12x", "cupy-cuda13x")
    with pytest.raises(gd.BackendError, match=r"clash.*uninstall -y cupy-cuda12x cupy-cuda13x"):
        gd.solve(backend="cuda", **NEH)


def test_a_pascal_card_is_not_sent_to_cuda_13(driver, broken, monkeypatch):
    broken(RuntimeError("invalid value for --gpu-architecture"), "cupy-cuda13x")
    monkeypatch.setattr(driver.capability, "value", 60)
    with pytest.raises(gd.BackendError) as caught:
        gd.solve(backend="cuda", **NEH)
    assert "sm_60" in str(caught.value)
    assert "uninstall -y cupy-cuda13x; pip install cupy-cuda12x" in str(caught.value)


@pytest.mark.parametrize("algorithm", ["dgso", "hybrid"])
def test_no_wait_spins_and_no_copy_is_pageable(driver, algorithm):
    gd.solve(TIMES, algorithm=algorithm, population=3, iterations=1, backend="cuda")
    assert (driver.machine.counts["spins"], driver.machine.counts["pageable"]) == (0, 0)


def test_dgso_uploads_no_order_twice(driver):
    """Without crossover there is no new order after the first population."""
    sent, times = [], plain.random_times(300, 11)
    options = DGSO | {"params": {"p_c": 0}, "backend": "cuda"}
    gd.solve(times, callback=lambda _: sent.append(driver.machine.counts["up"]), **options)
    assert 0 < sent[-1] - sent[0] < 20 * 300 * 2 / 2


def test_a_device_failure_keeps_the_best_schedule(driver, cli, tmp_path):
    np.savetxt(tmp_path / "times.txt", TIMES, "%d")
    gd.makespans(TIMES, range(35), backend="cuda")
    driver.machine.gpus[0].launches_left = 9
    status, out, err = cli("solve", "times.txt", "--algorithm", "dgso", "--output", "best.json")
    result = gd.load_result(tmp_path / "best.json")
    assert (status, result.stopped_by, result.iterations > 0) == (1, "failure", True)
    assert "LaunchFailure" in out + err
    assert result.makespan <= gd.solve(backend="cpu", **NEH).makespan


def test_after_a_fatal_error_later_runs_go_to_the_cpu(driver):
    expected = gd.solve(TIMES, seed=1, **DGSO)
    driver.machine.gpus[0].launches_left = 2
    with pytest.warns(RuntimeWarning, match="stopped early"):
        gd.solve(TIMES, seed=1, **DGSO)
    for _ in range(2):
        with pytest.warns(RuntimeWarning, match="so the CPU runs.*restart Python"):
            later = gd.solve(TIMES, seed=1, **DGSO)
        assert (later.backend, later.order) == ("cpu", expected.order)
    with pytest.raises(gd.BackendError, match="earlier in this process"):
        gd.solve(backend="cuda", **NEH)


def test_running_out_of_memory_keeps_the_best_schedule_and_the_gpu(driver):
    gpu = driver.machine.gpus[0]
    with pytest.warns(RuntimeWarning, match="ran out of memory"):
        result = gd.solve(TIMES, callback=lambda _: setattr(gpu, "memory", 0), **DGSO)
    driver.machine.mend()
    assert result.makespan == plain.makespan(TIMES, result.order) == result.history["best"][0]
    with warnings.catch_warnings(action="error"):
        assert gd.solve(**NEH).backend == "cuda"


def test_timed_ig_keeps_the_cpu_s_deep_searches(driver):
    launches = driver.machine.gpus[0].launches
    options = {"algorithm": "ig", "threads": 2, "time_limit": 60}
    result = gd.solve(TIMES, callback=lambda _: "run_ig" in launches, **options)
    assert (result.stopped_by, result.population) == ("callback", 2 + 16)
    assert "and 2 threads" in result.device


@pytest.mark.parametrize(("population", "expected"), [(None, "cpu"), (15, "cpu"), (16, "cuda")])
def test_auto_gives_no_gpu_a_single_ig_search(driver, population, expected):
    result = gd.solve(TIMES, algorithm="ig", iterations=0, threads=1, population=population)
    assert result.backend == expected
