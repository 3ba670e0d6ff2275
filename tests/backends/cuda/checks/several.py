"""One run on two devices, of which one may fail."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gpu_dgso as gd
from gpu_dgso.backends import reference
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.problem.problem import Problem
from tests import plain, shops
from tests.backends.test_forward_beam import forward_beams
from tests.backends.test_proof import exhausted

from . import TIMES

RUNS = {
    "dgso": {"algorithm": "dgso", "population": 200, "iterations": 3, "seed": 3},
    "hybrid": {"algorithm": "hybrid", "population": 5, "iterations": 3, "seed": 3},
}
KERNELS = {"dgso": {"makespans", "neighbours", "copy_rows"}, "hybrid": {"search", "run_ig"}}

pytestmark = pytest.mark.usefixtures("small_pieces")


def trace(**options):
    result = gd.solve(TIMES, **options)
    columns = [result.history[name].tolist() for name in ("best", "mean")]
    return result.order, result.evaluations, result.stopped_by, columns


@pytest.mark.parametrize("algorithm", RUNS)
def test_two_devices_give_the_order_of_one_and_of_the_cpu(driver, algorithm):
    options, gpus = RUNS[algorithm], driver.machine.gpus
    one = trace(backend="cuda", devices=[1], **options)
    assert not gpus[0].launches
    driver.machine.mend()
    assert trace(devices="all", **options) == one == trace(backend="cpu", **options)
    assert all(KERNELS[algorithm] <= set(gpu.launches) for gpu in gpus)
    assert driver.machine.current() == 0


def test_a_gpu_that_is_not_asked_for_gets_no_context(driver):
    first, second = driver.machine.gpus
    first.has_context = False
    gd.makespans(TIMES, range(35), devices=[1])
    options = {"time_limit": 60, "callback": lambda _: "run_ig" in second.launches}
    assert gd.solve(TIMES, algorithm="ig", devices=[1], **options).stopped_by == "callback"
    assert not first.has_context


@pytest.mark.parametrize("launches", [1, 3])
def test_a_tree_keeps_its_nodes_when_one_device_fails(driver, launches):
    kernels = Hardware("cuda", "all").open(Problem.plain(plain.random_times(16, 11)), 1)
    driver.machine.gpus[1].launches_left = launches
    with pytest.warns(RuntimeWarning, match="going on without GPU 1"):
        assert exhausted(kernels, 16, 1475, 9, 10) == (476, 1475, None)


@pytest.mark.parametrize("launches", [0, 2])
def test_forward_beams_are_taken_over_when_one_device_fails(driver, launches):
    problem = shops.problem(shops.random_shop(12, 2, ["blocking"], 1))
    kernels, batch = (
        Hardware("cuda", "all").open(problem, 1),
        forward_beams(problem, [9, 12] * 2, 5, 1),
    )
    reference.advance(problem, expected := batch.copy())
    driver.machine.gpus[1].launches_left = launches
    with pytest.warns(RuntimeWarning, match="going on without GPU 1"):
        kernels.advance(batch, lambda: None)
    assert batch.states.tolist() == expected.states.tolist()
    assert batch.orders.tolist() == expected.orders.tolist()


def test_populations_and_tiles_are_spread(driver):
    orders, gpus = plain.random_orders(600, 35), driver.machine.gpus
    gd.makespans(TIMES, orders[0], devices="all")
    driver.machine.mend()
    for measure, given in ((gd.makespans, (TIMES, orders)), (gd.distances, (orders[:200],))):
        assert np.array_equal(measure(*given, devices=(1, 0)), measure(*given, backend="cpu"))
    assert all(set(gpu.launches) == {"makespans", "distances"} for gpu in gpus)


@pytest.mark.parametrize(
    ("algorithm", "failing", "launches"),
    [*(("dgso", n % 2, n) for n in range(12)), *(("hybrid", n % 2, n) for n in (0, 1, 4, 7, 10))],
)
def test_a_run_goes_on_unchanged_when_one_device_fails(driver, algorithm, failing, launches):
    gd.makespans(TIMES, range(35), devices="all")
    driver.machine.gpus[failing].launches_left = launches
    with pytest.warns(RuntimeWarning, match=f"going on without GPU {failing}") as caught:
        found = trace(devices="all", **RUNS[algorithm])
    assert (found, len(caught)) == (trace(backend="cpu", **RUNS[algorithm]), 1)


def test_a_lost_device_is_left_out_of_later_runs(driver):
    assert gd.solve(TIMES, algorithm="neh", devices="all").device.count("stand-in") == 2
    driver.machine.gpus[0].launches_left = 0
    with pytest.warns(RuntimeWarning, match="going on without GPU 0"):
        gd.solve(TIMES, devices="all", **RUNS["dgso"])
    with pytest.warns(RuntimeWarning, match="GPU 0 cannot be used: earlier in this process"):
        assert gd.solve(TIMES, algorithm="neh", devices="all").device == "stand-in device 1"


def test_the_failure_of_both_devices_keeps_the_best_schedule(driver):
    gd.makespans(TIMES, range(35), devices="all")
    driver.machine.gpus[0].launches_left, driver.machine.gpus[1].launches_left = 3, 12
    with warnings.catch_warnings(record=True):
        result = gd.solve(TIMES, devices="all", **RUNS["dgso"])
    assert (result.stopped_by, result.makespan) == ("failure", plain.makespan(TIMES, result.order))


def test_the_default_is_the_calling_thread_s_device(driver, monkeypatch):
    import cupy

    monkeypatch.setattr("gpu_dgso.solving.placement.usable_cores", lambda: 4)

    def timed_run():
        cupy.cuda.runtime.setDevice(1)
        return gd.solve(
            "ta051", threads=4, time_limit=60, callback=lambda _: "search" in second.launches
        )

    first, second = driver.machine.gpus
    result = ThreadPoolExecutor(1).submit(timed_run).result()
    assert (result.stopped_by, first.launches) == ("callback", {})
    assert result.device.startswith("stand-in device 1 and 4 threads")


def test_a_device_that_is_not_there_is_refused(driver, cli):
    status, _, err = cli("solve", "ta001", "--devices", "0,2")
    assert (status, "names GPU 2, but this process sees GPUs 0 to 1" in err) == (2, True)
