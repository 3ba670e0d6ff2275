"""How hybrid paces itself, follows leaders and shares out long orders."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

import gpu_dgso as gd
from gpu_dgso.backends.batches.beam import BeamBatch, beam_work
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import budgets
from gpu_dgso.search.budgets import BEAM, INSERTION, BudgetAllocator
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.operators import beam_lns, construction
from gpu_dgso.search.operators.beam_runs import size_for, width_for
from gpu_dgso.search.operators.partition import Partition
from gpu_dgso.search.population import NOBODY
from tests import plain

TIMES = plain.random_times(50, 20)


@pytest.fixture
def clock(monkeypatch):
    """A clock that advances by a second whenever it is read."""
    ticks = iter(range(10**9))
    monkeypatch.setattr("gpu_dgso.support.compilation.clock", lambda: next(ticks))


def timed_run(speeds, budget=100.0, left=50.0):
    backend = SimpleNamespace(speeds=lambda *_: np.array(speeds))
    return SearchContext(
        Problem.plain(TIMES), 0, backend, 1, len(speeds), budget=budget, seconds_left=lambda: left
    )


def share_after(run, *gains):
    pace = BudgetAllocator(run, True, True)
    for both in gains:
        for search, gain in zip((BEAM, INSERTION), both, strict=True):
            makespans = np.array([1000, 1000])
            with pace.watching(search, makespans):
                makespans[1] -= gain
    return pace.insertion_share()


def test_time_goes_to_the_search_that_has_gained_lately(clock):
    run = timed_run([1e8])
    assert (share_after(run, (500, 0)), share_after(run, (0, 500))) == (0.02, 0.98)
    assert share_after(run, (600, 300)) == pytest.approx(0.2, abs=0.01)
    assert share_after(run, (500, 0), *[(0, 100)] * 10) > 0.9
    assert share_after(timed_run([1e8], math.inf), (0, 500)) == 0.1


def test_scouts_get_work_by_their_speeds_and_the_time_left():
    budgets = BudgetAllocator(timed_run([1e8, 1e7, 1e-3]), True, False).allowance(1).budgets
    assert budgets[0] == pytest.approx(10 * budgets[1])
    assert budgets[2] > beam_work(8, 16)
    last = BudgetAllocator(timed_run([1e8], left=0.1), True, False).allowance(1)
    assert last.budgets.tolist() == pytest.approx([1.15e7])


def test_passes_are_sized_to_their_work():
    for size in (2, 3, 50, 999, 10_000):
        work = beam_work(size, 16)
        assert (size_for(10**5, 16, work), size_for(10**5, 16, work - 2)) == (
            size,
            max(2, size - 1),
        )
        assert width_for(np.array(size), beam_work(size, 160)) == 160


def test_an_iteration_s_search_grows_with_the_population(monkeypatch):
    works, search = [], CpuBackend.advance

    def counted(self, beams, *arguments):
        search(self, beams, *arguments)
        works.extend([beams.states["work"]] * (beams.name == "beam"))

    monkeypatch.setattr(CpuBackend, "advance", counted)
    gd.solve(TIMES, population=40, iterations=1, seed=1, backend="cpu")
    assert len(works[-1]) == 40
    assert works[-1].min() > 0.7 * budgets._FIRST_WORK * 50


def test_scouts_lean_to_their_leader_and_never_to_a_glowworm_without_a_budget():
    leaders, makespans = np.array([NOBODY, 0, 0, NOBODY] * 50), np.arange(200)
    budgets = np.tile([1.0, 1.0, 1.0, 0.0], 50)
    guiding = beam_lns.pick_guiding_orders(leaders, makespans, budgets, np.random.default_rng(0))
    assert (guiding[0, leaders == 0] == 0).all()
    assert (guiding % 4 != 3).all()
    places = np.array([[[0, 1, 2]], [[0, 2, 1]]], np.uint16)
    (lean,) = beam_lns.position_bias(places, 30.0, np.random.default_rng(0))
    assert lean[0] < 0 < lean[1] == lean[2]


def test_zones_cover_a_long_order_and_are_joined_even_on_a_stop():
    rng, run = (
        np.random.default_rng(0),
        SearchContext(Problem.plain(TIMES), 0, CpuBackend(Problem.plain(TIMES), 1), 1, 6),
    )
    assert not Partition.cut(50, np.full(6, beam_work(26, 16)), rng).several
    partition = Partition.cut(50, np.array([1.0, 1, 1, 1e-3, 1e-3, 1e-3]) * beam_work(8, 16), rng)
    spans = partition.of(6).tolist()
    assert spans[:3] == spans[3:] == [[0, spans[1][0]], spans[1], [spans[1][1], 50]]
    beams = BeamBatch.starting_at(
        np.tile(np.arange(50, dtype=np.uint16), (6, 1)), 10**6, None, None, 0
    )
    for beam in (0, 4, 2):
        own = beams.orders[beam, slice(*spans[beam])]
        own[:], beams.states["cost"][beam] = own[::-1].copy(), 10**5
    with pytest.raises(KeyboardInterrupt), partition.joining(run, beams):
        raise KeyboardInterrupt
    expected = [job for span in spans[:3] for job in reversed(range(*span))]
    assert (run.incumbent.order.tolist(), run.incumbent.cost) == (
        expected,
        plain.makespan(TIMES, expected),
    )


def test_stretches_improve_an_order_too_long_for_whole_passes(monkeypatch):
    monkeypatch.setattr(budgets, "_FIRST_WORK", 300)
    monkeypatch.setattr("gpu_dgso.algorithms.hybrid._SURVEY_CELLS", 0)
    times, options = plain.random_times(300, 40), {"iterations": 3, "seed": 1}
    result = gd.solve(times, params={"insertion": False, "move": "none"}, **options)
    assert result.makespan == plain.makespan(times, result.order) < result.history["best"][0] - 100


def test_neh_is_given_up_early_if_it_cannot_finish(clock):
    times = plain.random_times(2000, 3)
    run = SearchContext(Problem.plain(times), 0, None, 1, 1)
    order = construction.neh_order(run, 15)
    assert sorted(order) == list(range(2000))
    assert order[257:].tolist() == construction.by_falling_total(times)[257:].tolist()
