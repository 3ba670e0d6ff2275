"""Checks that need a CUDA device. test_device.py runs them in a process of their own."""

import numpy as np
import pytest

import gpu_dgso as gd
from gpu_dgso.backends import open_backend
from gpu_dgso.backends.cuda import quota, sources
from gpu_dgso.backends.cuda.backend import CudaBackend
from gpu_dgso.backends.cuda.device import Device
from gpu_dgso.backends.cuda.sources import Source
from gpu_dgso.backends.cuda.stream import Stream
from gpu_dgso.backends.protocol import Meter
from tests import plain
from tests.backends.test_beam import errand, searched

TIMES = plain.random_times(35, 11, seed=5)


@pytest.fixture(autouse=True)
def short_stretches(monkeypatch):
    """The stand-in is thousands of times slower than a GPU."""
    monkeypatch.setattr("gpu_dgso.algorithms.ig._CELLS_PER_ITERATION", 40_000)
    monkeypatch.setattr("gpu_dgso.algorithms.pacing._FIRST_WORK", 500)


@pytest.mark.parametrize(
    ("algorithm", "population"),
    [("dgso", 150), ("gso", 20), ("ga", 20), ("ig", 3), ("hybrid", 5), ("neh", 1)],
)
def test_a_whole_run_equals_the_cpu_s(algorithm, population):
    options = {"algorithm": algorithm, "population": population, "iterations": 4, "seed": 3}
    cpu, cuda = (gd.solve(TIMES, backend=name, **options) for name in ("cpu", "cuda"))
    assert (cuda.backend, cuda.order, cuda.evaluations) == ("cuda", cpu.order, cpu.evaluations)
    for column in ("best", "mean", "neighbours"):
        np.testing.assert_array_equal(cuda.history[column], cpu.history[column])


def test_a_beam_run_equals_the_cpu_s():
    options = {"algorithm": "beam", "iterations": 2, "seed": 3}
    cpu, cuda = (gd.solve(TIMES[:15], backend=name, **options) for name in ("cpu", "cuda"))
    assert (cuda.order, cuda.lower_bound) == (cpu.order, cpu.lower_bound)
    assert cuda.history["mean"].tolist() == cpu.history["mean"].tolist()


def test_a_pass_that_is_cut_into_launches_at_every_step(monkeypatch):
    monkeypatch.setattr(quota, "LAUNCH_SECONDS", 0)
    searched("cuda", TIMES[:12], *errand(TIMES[:12], 2, 2, 300, 1))


def test_auto_takes_the_gpu_and_doctor_checks_it(cli):
    assert gd.solve(TIMES, algorithm="neh").backend == "cuda"
    status, out, _ = cli("doctor")
    assert status == 0
    assert out.count("every kernel equals the reference") == 2


def test_work_that_needs_several_launches(monkeypatch):
    monkeypatch.setattr(sources, "SCRATCH_BYTES", 7000)
    orders = plain.random_orders(150, 35)
    options = {"algorithm": "ig", "population": 5, "iterations": 1, "seed": 1}
    for call in (
        lambda name: gd.makespans(TIMES, orders, backend=name),
        lambda name: gd.distances(orders, backend=name),
        lambda name: gd.solve(TIMES, backend=name, **options).history["mean"],
    ):
        assert np.array_equal(call("cuda"), call("cpu"))


def test_memory_is_reused(driver):
    kernels, orders = open_backend("cuda", TIMES, 1), plain.random_orders(40, 35)
    kernels.makespans(orders)
    blocks = set(driver.machine.blocks)
    kernels.makespans(orders[:30])
    assert set(driver.machine.blocks) <= blocks


@pytest.mark.parametrize(("first", "second"), [("cpu", "cuda"), ("cuda", "cpu")])
def test_a_checkpoint_resumes_on_the_other_backend(tmp_path, first, second):
    options = {"population": 3, "seed": 2}
    gd.solve(TIMES, backend=first, iterations=1, checkpoint=tmp_path / "run", **options)
    resumed = gd.solve(TIMES, backend=second, iterations=3, checkpoint=tmp_path / "run", **options)
    unbroken = gd.solve(TIMES, backend="cpu", iterations=3, **options)
    assert (resumed.order, resumed.evaluations) == (unbroken.order, unbroken.evaluations)


def test_a_device_failure_keeps_the_best_schedule(driver, cli, tmp_path):
    np.savetxt(tmp_path / "times.txt", TIMES, "%d")
    gd.makespans(TIMES, range(35), backend="cuda")
    driver.machine.gpus[0].launches_left = 9
    status, out, err = cli("solve", "times.txt", "--algorithm", "dgso", "--output", "best.json")
    result = gd.load_result(tmp_path / "best.json")
    assert (status, result.stopped_by, result.iterations) == (1, "failure", 2)
    assert "cudaErrorLaunchFailure" in out + err
    assert result.makespan <= gd.solve(TIMES, algorithm="neh", backend="cpu").makespan


def test_running_out_of_device_memory_keeps_the_best_schedule(monkeypatch):
    import cupy

    def refuse(size, *_):
        raise cupy.cuda.memory.OutOfMemoryError(size, 0)

    def break_the_device(progress):
        monkeypatch.setattr(cupy, "empty", refuse)

    with pytest.warns(RuntimeWarning, match="GPU ran out of memory"):
        result = gd.solve(TIMES, algorithm="dgso", backend="cuda", callback=break_the_device)
    assert result.makespan == plain.makespan(TIMES, result.order) == result.history["best"][0]


@pytest.mark.parametrize("algorithm", ["hybrid", "beam"])
def test_a_timed_run_gives_the_device_a_share(monkeypatch, algorithm):
    works, search = [], CudaBackend.search

    def watched(self, scouts, *arguments):
        try:
            search(self, scouts, *arguments)
        finally:
            works.append(self.scout_speeds(1)[0])

    monkeypatch.setattr(CudaBackend, "search", watched)
    result = gd.solve(
        "ta051",
        algorithm=algorithm,
        backend="cuda",
        threads=4,
        time_limit=60,
        callback=lambda _: any(speed > 0 for speed in works),
    )
    assert (result.backend, result.stopped_by) == ("cuda", "callback")
    assert "4 threads" in result.device
    assert result.makespan == plain.makespan(result.instance.times, result.order)


class Planted(Source):
    """A kernel with a fault in it, to show that the stand-in would notice."""

    @property
    def code(self):
        return f'extern "C" __global__ void planted(int* out, int size) {{ {self.name} }}'


def launch_planted(body, size=np.int32(64)):  # noqa: B008
    stream = Stream(Device(0), Meter())
    out = stream.upload("out", np.zeros(64, np.int32))
    stream.launch(Planted(body), "planted", (1,), (64,), out, size)
    host = stream.download("found", out)
    stream.wait()
    return host.copy()


def test_the_stand_in_refuses_a_python_int(driver):
    with pytest.raises(TypeError, match=r"takes \['\*i4', 'i4'\], not \['\*i4', 'int'\]"):
        launch_planted("out[0] = size;", 64)


def test_the_stand_in_shows_a_missing_barrier_in_one_thread_order(driver):
    body = "__shared__ int s; if (threadIdx.x == 0) s = size; out[threadIdx.x] = s;"
    assert (launch_planted(body) == 64).all() != driver.reverse


def test_the_stand_in_refuses_a_divergent_warp_operation(driver):
    with pytest.raises(gd.BackendError, match="LaunchFailure"):
        launch_planted("if (threadIdx.x % 2) __syncwarp(); else __syncthreads();")
