"""What a run holds on the device, as the driver sees it. CuPy's own pool is in use."""

import pytest

import gpu_dgso as gd
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.problem.problem import Problem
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
