"""Beams that several blocks share."""

import pytest

from gpu_dgso.backends.cuda import launches
from gpu_dgso.backends.cuda.stream import Stream
from tests import plain, shops
from tests.backends.test_beam import random_beams, searched
from tests.backends.test_forward_beam import compare, forward_beams
from tests.conftest import DRIVER


@pytest.fixture
def grids(monkeypatch):
    """The blocks of each launch, on a device that is large enough for teams."""
    seen, launch = set(), Stream.launch
    if DRIVER:
        monkeypatch.setattr(DRIVER.machine, "multiprocessors", 3)
    monkeypatch.setattr(Stream, "launch", lambda *given: seen.add(given[3][0]) or launch(*given))
    return seen


@pytest.mark.parametrize(
    ("jobs", "machines", "high", "width"),
    [(9, 11, 100, 450), (9, 11, 2, 200), (6, 11, 10**14, 720), (7, 67, 100, 130)],
)
def test_bidirectional_beams(grids, jobs, machines, high, width):
    times = plain.random_times(jobs, machines, 1, high)
    searched("cuda", times, random_beams(times, 2, 2, width, 1))
    assert max(grids) >= 4


@pytest.mark.parametrize(("rules", "high"), [("tardiness weights", 10**6), ("blocking", 2)])
def test_forward_beams(grids, rules, high):
    problem = shops.problem(shops.random_shop(8, 2, rules.split(), 1, high))
    compare("cuda", problem, forward_beams(problem, [7, 5], 200, 1))
    assert max(grids) >= 6


def test_a_team_that_is_cut_into_launches_at_every_step(grids, monkeypatch):
    monkeypatch.setattr(launches, "LAUNCH_SECONDS", 0)
    times = plain.random_times(8, 11)
    searched("cuda", times, random_beams(times, 1, 1, 500, 1))
    assert max(grids) >= 3


def test_if_few_beams_fit_in_the_memory_each_gets_more_blocks(driver, grids):
    times = plain.random_times(6, 11)
    searched("cuda", times, random_beams(times, 12, 1, 1500, 1, memory=2**21 + 2**19))
    assert max(grids) == 12
    assert driver.machine.gpus[0].peak < 3 * 2**20
