"""What a run holds on the device, as the driver sees it. CuPy's own pool is in use."""

import pytest

import gpu_dgso as gd
from gpu_dgso.backends.cuda.stream import Stream
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search.operators.forward_runs import ForwardPlanner
from tests import shops
from tests.backends.test_beam import random_beams

from . import TIMES

MEGABYTE, SMALL_BUFFERS = 2**20, 2**15


def held(driver):
    return driver.machine.held(driver.machine.gpus[0])


def test_beams_of_changing_shapes_stay_within_the_bound(driver):
    kernels, before = Hardware("cuda").open(Problem.plain(TIMES), 1), held(driver)
    for size, width in [(3, 300), (3, 350), (35, 320), (2, 600), (20, 450), (3, 800)]:
        beams = random_beams(TIMES, 4, 1, 1, 0, MEGABYTE)
        # No order gains so much, so each run ends at its first level.
        beams.runs[["size", "width", "gain"]] = size, width, 10**6
        kernels.advance(beams, lambda: None)
    assert 0.8 * MEGABYTE < driver.machine.gpus[0].peak - before < MEGABYTE + SMALL_BUFFERS


@pytest.mark.parametrize(
    ("free", "params", "bound"),
    [(2, {}, 1), (4000, {}, 2000), (4000, {"memory_mb": 512}, 512), (2, {"memory_mb": 1}, 1)],
)
@pytest.mark.parametrize("rules", [[], ["blocking"]])
def test_the_default_bound_is_half_of_the_free_memory(
    driver, monkeypatch, rules, free, params, bound
):
    def watched(stream, arrays, copies, most):
        bounds.append(most / MEGABYTE)
        return workspace(stream, arrays, copies, most)

    def planned(planner, *given):
        remembered.append(planner._context.memory.buckets.nbytes / MEGABYTE)
        return plan(planner, *given)

    bounds, workspace, remembered, plan = [], Stream.workspace, [], ForwardPlanner.plan
    monkeypatch.setattr(Stream, "workspace", watched)
    monkeypatch.setattr(ForwardPlanner, "plan", planned)
    driver.machine.gpus[0].memory = held(driver) + free * MEGABYTE
    instance, _ = shops.random_shop(9, 11, rules)
    gd.solve(instance, params=params, population=2, iterations=1, backend="cuda", seed=1)
    # The forward beam leaves an eighth of `memory_mb` to its guides, and the proof what it holds.
    expected = bound * 7 / 8 - remembered[-1] if rules and params else bound
    assert bounds[-1] == pytest.approx(expected, abs=0.05)


def test_a_study_leaves_the_bound_to_the_gpu(monkeypatch, tmp_path):
    def watched(hardware, *given):
        follows.append(given[-1])
        return opened(hardware, *given)

    follows, opened = [], Hardware.open
    monkeypatch.setattr(Hardware, "open", watched)
    options = {"algorithms": ["beam"], "iterations": 0}
    for name, params in ("default", None), ("given", {"memory_mb": 512}):
        gd.study(["ta001"], out=tmp_path / name, params=params, **options)
    assert follows == [True, False]


@pytest.mark.parametrize("algorithm", ["dgso", "hybrid"])
def test_a_run_gives_its_memory_back_even_if_an_exception_is_kept(driver, algorithm):
    options, before = {"algorithm": algorithm, "population": 3, "iterations": 1}, held(driver)
    gd.solve(TIMES, **options)
    assert held(driver) <= before
    with pytest.raises(ZeroDivisionError) as _kept:
        gd.solve(TIMES, callback=lambda progress: 1 / (1 - progress.iteration), **options)
    assert held(driver) <= before < driver.machine.gpus[0].peak


def test_other_calls_give_their_memory_back(driver):
    before = held(driver)
    gd.makespans(TIMES, range(35), backend="cuda")
    gd.distances([range(35)] * 2, backend="cuda")
    assert held(driver) <= before < driver.machine.gpus[0].peak


def test_what_the_user_s_pool_has_spare_is_used_if_nothing_else_is_left(driver):
    import cupy

    expected = gd.makespans(TIMES, range(35), backend="cuda")
    cupy.empty(MEGABYTE)
    driver.machine.gpus[0].memory = held(driver)
    assert gd.makespans(TIMES, range(35), backend="cuda") == expected
