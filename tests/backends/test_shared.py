"""Sharing a timed run with a device, which here is the CPU backend made slow or broken."""

from dataclasses import replace
from threading import Event

import numpy as np
import pytest

import gpu_dgso as gd
from gpu_dgso.algorithms.ig import Ig
from gpu_dgso.backends import reference
from gpu_dgso.backends.background import BackgroundGpu
from gpu_dgso.backends.batches.beam import BeamBatch
from gpu_dgso.backends.batches.forward import ForwardBatch
from gpu_dgso.backends.batches.ig import BEST, IgBatch, IgRules, metropolis_thresholds
from gpu_dgso.backends.batches.subtrees import SubtreeBatch
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.backends.shared import SharedBackend
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.niching import Niching
from gpu_dgso.search.operators.iterated_greedy import IgParams
from tests import plain, shops
from tests.backends.test_beam import random_beams
from tests.backends.test_proof import exhausted

TIMES = plain.random_times(30, 20)
PROBLEM = Problem.plain(TIMES)


class Device(CpuBackend):
    name = "cuda"

    def __init__(self, problem=PROBLEM, speed=np.nan, before=lambda _: None):
        super().__init__(problem, 1)
        self.speed, self.before = speed, before

    def supports(self, kind):
        return super().supports(kind) and (
            kind is not SubtreeBatch or self._problem.traits.is_plain
        )

    def capacity(self, kind):
        return 12

    def speeds(self, kind, count):
        return np.full(count, self.speed)

    def advance(self, batch, check):
        self.before(batch)
        super().advance(batch, check)


def shared_with(device, members=BeamBatch):
    """With two threads, the CPU keeps four searches."""
    return SharedBackend(CpuBackend(PROBLEM, 2), device, members)


def alone(beams):
    expected = beams.copy()
    CpuBackend(PROBLEM, 1).advance(expected, lambda: None)
    return expected


@pytest.fixture
def hang():
    release = Event()
    yield lambda _: release.wait()
    release.set()


def test_a_device_that_hangs_is_not_waited_for(hang):
    beams = random_beams(TIMES, 10, 2, 40, 0)
    expected = alone(beams)
    shared_with(Device(before=hang)).advance(beams, lambda: None)
    assert beams.states[:4].tolist() == expected.states[:4].tolist()
    assert not beams.states["done"][4:].any()


def test_a_run_beside_a_device_that_hangs_still_proves_the_optimum(monkeypatch, hang):
    def open_shared(_, problem, threads, shared, free_memory):
        return SharedBackend(CpuBackend(problem, threads), Device(problem, before=hang), shared)

    monkeypatch.setattr("gpu_dgso.backends.hardware.Hardware.open", open_shared)
    result = gd.solve("ta007", time_limit=100, threads=1, seed=1)
    assert (result.stopped_by, result.makespan, result.population) == ("optimal", 1234, 15)


@pytest.fixture
def device_first(monkeypatch):
    """The CPU starts only when the device is done, or has got so far, as if it were the faster."""

    def arrange(shared, arrived=None):
        started, start, advance = [], shared.background._start, shared.host.advance

        def late(*given):
            (arrived or started[-1].result)()
            advance(*given)

        monkeypatch.setattr(
            shared.background, "_start", lambda *a: started.append(start(*a)) or started[-1]
        )
        monkeypatch.setattr(shared.host, "advance", late)

    return arrange


def test_what_the_device_has_finished_is_taken(device_first):
    beams, shared = random_beams(TIMES, 10, 2, 40, 0), shared_with(Device())
    expected = alone(beams)
    device_first(shared)
    shared.advance(beams, lambda: None)
    assert beams.states.tolist() == expected.states.tolist()
    assert beams.orders.tolist() == expected.orders.tolist()


def test_the_device_searches_for_as_long_as_the_cpu_does(device_first):
    orders, far = plain.random_orders(10, 30), Event()
    searches = IgBatch.starting_at(PROBLEM, orders, reference.makespans(TIMES, orders))
    shared = shared_with(Device(before=lambda batch: batch.steps > 20 and far.set()))
    device_first(shared, far.wait)
    rules = IgRules(2, True, metropolis_thresholds(3), 10**4)
    shared.advance(replace(searches, rules=rules, steps=2), lambda: None)
    assert searches.states["work"][4:].min() > 5 * searches.states["work"][:4].max()
    assert np.array_equal(
        reference.makespans(TIMES, searches.orders[:, BEST]), searches.states["best"]
    )


def test_a_failure_on_the_device_is_raised_and_loses_nothing(device_first):
    def fail(_):
        raise gd.BackendError("the GPU failed")

    beams, shared = (random_beams(TIMES, 10, 2, 40, 0), shared_with(Device(before=fail)))
    device_first(shared)
    with pytest.raises(gd.BackendError, match="the GPU failed"):
        shared.advance(beams, lambda: None)
    assert beams.states["done"].tolist() == [2] * 4 + [0] * 6


def test_a_tree_has_the_same_nodes_with_a_device_or_without_its_help(hang):
    problem = Problem.plain(plain.random_times(16, 11))
    for device in (Device(problem, 1e3), Device(problem, before=hang)):
        cpu = CpuBackend(problem, 1)
        cpu.capacity = lambda _: 2
        assert exhausted(SharedBackend(cpu, device, BeamBatch), 16, 1475, 40, 2) == (
            476,
            1475,
            None,
        )


def test_slow_ig_searches_go_on_from_the_best_order():
    backend = shared_with(Device(), IgBatch)
    backend.advance = lambda batch, check: backend.host.advance(batch[:2], check)
    context = SearchContext(PROBLEM, 0, backend, 2, population=9, budget=5.0)
    ig, rng = Ig(context, IgParams()), np.random.default_rng(1)
    state = ig.step(first := ig.start(rng), rng)
    assert context.incumbent.cost < first.costs[0]
    assert state.orders[2:, BEST].tolist() == [context.incumbent.order.tolist()] * 7
    assert state.states["best"][2:].tolist() == [context.incumbent.cost] * 7


def test_subtrees_go_to_the_faster_side_first_but_not_after_it_was_late(hang):
    def kept_by_the_cpu():
        subtrees = SubtreeBatch.at_root(30, 1).padded(shared.capacity(SubtreeBatch))
        subtrees.states["budget"] = 1
        subtrees.parts[:] = range(len(subtrees))
        shared.advance(replace(subtrees, pooled=True), lambda: None)
        assert subtrees.parts.tolist() == list(range(len(subtrees)))
        return 0 in kept.pop()

    shared, kept = shared_with(device := Device(speed=1e12)), []
    shared.host.advance = lambda batch, _: kept.append(batch.parts.tolist())
    shared.background._wait = lambda future, *_: future.result() is None
    assert [kept_by_the_cpu(), kept_by_the_cpu()] == [True, False]
    shared.background._wait, device.before = lambda *_: False, hang
    assert [kept_by_the_cpu(), kept_by_the_cpu()] == [False, True]


@pytest.fixture
def beside(monkeypatch):
    """Solves a shop against the clock, beside a device that is waited for unless it hangs."""

    def solve(rules, before, waits=True, **options):
        def open_shared(_, problem, threads, shared, free_memory):
            device = Device(problem, 1e6, before)
            device.capacity = lambda _: 96
            return SharedBackend(CpuBackend(problem, threads), device, shared)

        monkeypatch.setattr("gpu_dgso.backends.hardware.Hardware.open", open_shared)
        monkeypatch.setattr(BackgroundGpu, "_wait", lambda _, work, *__: waits and work.result())
        monkeypatch.setattr(tuning, "LEAST_GPU_SECONDS", 0)
        instance, objective = shops.random_shop(40, 9, rules)
        return gd.solve(instance, objective=objective, time_limit=100, threads=1, **options)

    return solve


def test_a_device_gets_a_few_forward_beams_an_iteration_and_no_glowworms(beside):
    batches = []
    result = beside(["flowtime"], batches.append, callback=lambda now: now.iteration == 3)
    assert (result.population, result.stopped_by) == (2, "callback")
    assert [(type(batch), len(batch)) for batch in batches] == [(ForwardBatch, 3)] * 3


def test_what_a_device_s_forward_beams_find_enters_the_swarm(beside, monkeypatch):
    batches = []
    monkeypatch.setattr(Niching, "move", lambda *_: None)
    params, callback = {"insertion": False}, lambda now: now.iteration == 1
    result = beside(["blocking"], batches.append, params=params, callback=callback)
    assert result.value == batches[0].states["cost"].min() < result.history["best"][0]
    assert result.history["mean"][1] < result.history["mean"][0]


def test_forward_beams_go_on_beside_a_device_that_hangs(beside, hang):
    result = beside(["flowtime"], hang, waits=False, callback=lambda now: now.iteration == 3)
    assert (result.iterations, result.value < result.history["best"][0]) == (3, True)


def test_each_side_s_searches_get_work_by_its_own_speed():
    own = CpuBackend(PROBLEM, 2).speeds(BeamBatch, 4).tolist()
    assert shared_with(Device(speed=7.0)).speeds(BeamBatch, 10).tolist() == own + [7.0] * 6
    assert shared_with(Device()).speeds(BeamBatch, 10).tolist() == own + own[:1] * 6
