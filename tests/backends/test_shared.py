"""Sharing a timed run with a device, which here is the CPU backend made slow, fast or broken."""

from threading import Event

import numpy as np
import pytest

import gpu_dgso as gd
from gpu_dgso.algorithms.ig import Ig, IgParams
from gpu_dgso.backends import reference
from gpu_dgso.backends.batches.beam import DONE
from gpu_dgso.backends.batches.ig import BEST, EVALUATIONS, IgBatch, IgRules, metropolis_thresholds
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.backends.shared import SharedBackend
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search.context import SearchContext
from tests import plain
from tests.backends.test_beam import MEMORY, random_beams
from tests.backends.test_proof import exhausted

TIMES = plain.random_times(30, 20)


class Device(CpuBackend):
    name = "cuda"

    def __init__(self, times, speed=np.nan, before=lambda: None):
        super().__init__(Problem.plain(times), 1)
        self.concurrent_scouts, self.speed, self.before = 12, speed, before

    def search(self, *given):
        self.before()
        super().search(*given)

    def run_ig(self, *given):
        self.before()
        super().run_ig(*given)

    def explore(self, *given):
        self.before()
        super().explore(*given)

    def explorer_speeds(self, most):
        return np.full(most, self.speed)

    def load_insertion(self):
        pass

    def scout_speeds(self, most):
        return np.full(most, self.speed)


def shared_with(device, sharing="scouts"):
    """With two threads, the CPU keeps four searches."""
    return SharedBackend(CpuBackend(Problem.plain(TIMES), 2), device, sharing)


def alone(beams, guides):
    expected = beams.copy()
    CpuBackend(Problem.plain(TIMES), 1).search(expected, guides, MEMORY, lambda: None)
    return expected


@pytest.fixture
def hang():
    release = Event()
    yield release.wait
    release.set()


def test_a_device_that_hangs_is_not_waited_for(hang):
    beams, guides = random_beams(TIMES, 10, 2, 40, 0)
    expected = alone(beams, guides)
    shared_with(Device(TIMES, before=hang)).search(beams, guides, MEMORY, lambda: None)
    assert beams.states[:4].tolist() == expected.states[:4].tolist()
    assert not beams.states[4:, DONE].any()


def test_a_run_beside_a_device_that_hangs_still_proves_the_optimum(monkeypatch, hang):
    def open_backend(name, problem, threads, devices, shared):
        return SharedBackend(
            CpuBackend(problem, threads), Device(problem.shop.times, before=hang), shared
        )

    monkeypatch.setattr("gpu_dgso.backends.hardware.open_backend", open_backend)
    result = gd.solve("ta007", time_limit=100, threads=1, seed=1)
    assert (result.stopped_by, result.makespan, result.population) == ("optimal", 1234, 15)


@pytest.fixture
def device_first(monkeypatch):
    """The CPU starts only when the device has got so far, as if the device were the faster."""

    def arrange(shared, method, arrived):
        own = getattr(shared._cpu, method)
        monkeypatch.setattr(shared._cpu, method, lambda *given: (arrived(), own(*given)))

    return arrange


def test_what_the_device_has_finished_is_taken(device_first):
    (beams, guides), shared = random_beams(TIMES, 10, 2, 40, 0), shared_with(Device(TIMES))
    expected = alone(beams, guides)
    device_first(shared, "search", lambda: shared._driver.submit(int).result())
    shared.search(beams, guides, MEMORY, lambda: None)
    assert beams.states.tolist() == expected.states.tolist()
    assert beams.orders.tolist() == expected.orders.tolist()


def test_the_device_walks_for_as_long_as_the_cpu_does(device_first):
    orders, device, far = plain.random_orders(10, 30), Device(TIMES), Event()
    searches = IgBatch.starting_at(orders, reference.makespans(TIMES, orders))
    shared, run_ig = shared_with(device), device.run_ig
    device.run_ig = lambda *given: (given[2] > 20 and far.set(), run_ig(*given))
    device_first(shared, "run_ig", far.wait)
    shared.run_ig(searches, IgRules(2, True, metropolis_thresholds(3), 10**4), 2, lambda: None)
    assert searches.states[4:, EVALUATIONS].min() > 5 * searches.states[:4, EVALUATIONS].max()
    assert np.array_equal(
        reference.makespans(TIMES, searches.orders[:, BEST]), searches.states[:, BEST]
    )


def test_a_failure_on_the_device_is_raised_and_loses_nothing(device_first):
    def fail():
        raise gd.BackendError("the GPU failed")

    (beams, guides), shared = (
        random_beams(TIMES, 10, 2, 40, 0),
        shared_with(Device(TIMES, before=fail)),
    )
    device_first(shared, "search", lambda: shared._driver.submit(int).result())
    with pytest.raises(gd.BackendError, match="the GPU failed"):
        shared.search(beams, guides, MEMORY, lambda: None)
    assert beams.states[:, DONE].tolist() == [2] * 4 + [0] * 6


def test_a_tree_has_the_same_nodes_with_a_device_or_without_its_help(hang):
    times = plain.random_times(16, 11)
    for device in (Device(times, 1e3), Device(times, before=hang)):
        cpu = CpuBackend(Problem.plain(times), 1)
        cpu.concurrent_explorers = 2
        assert exhausted(SharedBackend(cpu, device, "scouts"), 16, 1475, 40, 2) == (476, 1475, None)


def test_slow_ig_searches_go_on_from_the_best_order():
    backend = shared_with(Device(TIMES), "walkers")
    backend.run_ig = lambda searches, *given: backend._cpu.run_ig(searches.part(slice(2)), *given)
    ig = Ig(
        run := SearchContext(Problem.plain(TIMES), 0, backend, 2, population=9, budget=5.0),
        IgParams(),
    )
    first = ig.start(rng := np.random.default_rng(1))
    searches = ig.step(first, rng)
    assert run.incumbent.cost < first.costs[0]
    assert searches.orders[2:, BEST].tolist() == [run.incumbent.order.tolist()] * 7
    assert searches.states[2:, BEST].tolist() == [run.incumbent.cost] * 7


def test_each_side_s_scouts_get_work_by_its_own_speed():
    own = CpuBackend(Problem.plain(TIMES), 2).scout_speeds(4).tolist()
    assert shared_with(Device(TIMES, 7.0)).scout_speeds(10).tolist() == own + [7.0] * 6
    assert shared_with(Device(TIMES)).scout_speeds(10).tolist() == own + own[:1] * 6
