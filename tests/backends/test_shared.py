"""Sharing a timed run with a device, which here is the CPU backend made slow, fast or broken."""

from threading import Event

import numpy as np
import pytest

import gpu_dgso as gd
from gpu_dgso.algorithms.ig import Ig, IgParams
from gpu_dgso.backends import reference
from gpu_dgso.backends.batches.beam import DONE
from gpu_dgso.backends.batches.ig import BEST, PRICED, Rules, Walkers, metropolis_allowances
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.backends.shared import SharedBackend
from gpu_dgso.search.context import Run
from tests import plain
from tests.backends.test_beam import MEMORY, errand
from tests.backends.test_proof import exhausted

TIMES = plain.random_times(30, 20)


class Device(CpuBackend):
    name = "cuda"

    def __init__(self, times, speed=np.nan, before=lambda: None):
        super().__init__(times, 1)
        self.concurrent_scouts, self.speed, self.before = 12, speed, before

    def search(self, *given):
        self.before()
        super().search(*given)

    def walk(self, *given):
        self.before()
        super().walk(*given)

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
    return SharedBackend(CpuBackend(TIMES, 2), device, sharing)


def alone(scouts, guides):
    expected = scouts.copy()
    CpuBackend(TIMES, 1).search(expected, guides, MEMORY, lambda: None)
    return expected


@pytest.fixture
def hang():
    release = Event()
    yield release.wait
    release.set()


def test_a_device_that_hangs_is_not_waited_for(hang):
    scouts, guides = errand(TIMES, 10, 2, 40, 0)
    expected = alone(scouts, guides)
    shared_with(Device(TIMES, before=hang)).search(scouts, guides, MEMORY, lambda: None)
    assert scouts.marks[:4].tolist() == expected.marks[:4].tolist()
    assert not scouts.marks[4:, DONE].any()


def test_a_run_beside_a_device_that_hangs_still_proves_the_optimum(monkeypatch, hang):
    def open_backend(name, times, threads, devices, shared, variant):
        return SharedBackend(CpuBackend(times, threads), Device(times, before=hang), shared)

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
    (scouts, guides), shared = errand(TIMES, 10, 2, 40, 0), shared_with(Device(TIMES))
    expected = alone(scouts, guides)
    device_first(shared, "search", lambda: shared._driver.submit(int).result())
    shared.search(scouts, guides, MEMORY, lambda: None)
    assert scouts.marks.tolist() == expected.marks.tolist()
    assert scouts.orders.tolist() == expected.orders.tolist()


def test_the_device_walks_for_as_long_as_the_cpu_does(device_first):
    orders, device, far = plain.random_orders(10, 30), Device(TIMES), Event()
    walkers = Walkers.starting_at(orders, reference.makespans(TIMES, orders))
    shared, walk = shared_with(device), device.walk
    device.walk = lambda *given: (given[2] > 20 and far.set(), walk(*given))
    device_first(shared, "walk", far.wait)
    shared.walk(walkers, Rules(2, True, metropolis_allowances(3), 10**4), 2, lambda: None)
    assert walkers.marks[4:, PRICED].min() > 5 * walkers.marks[:4, PRICED].max()
    assert np.array_equal(
        reference.makespans(TIMES, walkers.orders[:, BEST]), walkers.marks[:, BEST]
    )


def test_a_failure_on_the_device_is_raised_and_loses_nothing(device_first):
    def fail():
        raise gd.BackendError("the GPU failed")

    (scouts, guides), shared = errand(TIMES, 10, 2, 40, 0), shared_with(Device(TIMES, before=fail))
    device_first(shared, "search", lambda: shared._driver.submit(int).result())
    with pytest.raises(gd.BackendError, match="the GPU failed"):
        shared.search(scouts, guides, MEMORY, lambda: None)
    assert scouts.marks[:, DONE].tolist() == [2] * 4 + [0] * 6


def test_a_tree_has_the_same_nodes_with_a_device_or_without_its_help(hang):
    times = plain.random_times(16, 11)
    for device in (Device(times, 1e3), Device(times, before=hang)):
        cpu = CpuBackend(times, 1)
        cpu.concurrent_explorers = 2
        assert exhausted(SharedBackend(cpu, device, "scouts"), 16, 1475, 40, 2) == (476, 1475, None)


def test_slow_ig_searches_go_on_from_the_best_order():
    backend = shared_with(Device(TIMES), "walkers")
    backend.walk = lambda walkers, *given: backend._cpu.walk(walkers.part(slice(2)), *given)
    ig = Ig(run := Run(TIMES, 0, backend, 2, population=9, budget=5.0), IgParams())
    first = ig.start(rng := np.random.default_rng(1))
    searches = ig.step(first, rng)
    assert run.best.makespan < first.makespans[0]
    assert searches.orders[2:, BEST].tolist() == [run.best.order.tolist()] * 7
    assert searches.marks[2:, BEST].tolist() == [run.best.makespan] * 7


def test_each_side_s_scouts_get_work_by_its_own_speed():
    own = CpuBackend(TIMES, 2).scout_speeds(4).tolist()
    assert shared_with(Device(TIMES, 7.0)).scout_speeds(10).tolist() == own + [7.0] * 6
    assert shared_with(Device(TIMES)).scout_speeds(10).tolist() == own + own[:1] * 6
