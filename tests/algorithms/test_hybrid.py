"""How hybrid shares out its time and long orders, and follows leaders."""

import math
import tracemalloc
from functools import partial

import numpy as np
import pytest

import gpu_dgso as gd
from gpu_dgso.backends.batches.beam import BeamBatch, beam_work
from gpu_dgso.backends.batches.ig import IgBatch
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.budgets import BudgetAllocator
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.operators import construction
from gpu_dgso.search.operators.beam_lns import BeamLns
from gpu_dgso.search.operators.beam_runs import size_for, width_for
from gpu_dgso.search.operators.forward_lns import ForwardLns
from gpu_dgso.search.operators.iterated_greedy import IteratedGreedy
from gpu_dgso.search.operators.operator import OperatorParams
from gpu_dgso.search.operators.partition import Partition
from gpu_dgso.search.population import NOBODY, Population
from tests import plain, shops

TIMES = plain.random_times(50, 20)


@pytest.fixture
def clock(monkeypatch):
    """A clock that advances by a second whenever it is read."""
    ticks = iter(range(10**9))
    monkeypatch.setattr("gpu_dgso.support.compilation.clock", lambda: next(ticks))


@pytest.fixture
def batches(monkeypatch):
    """Every batch that the CPU backend is given."""
    seen, advance = [], CpuBackend.advance

    def recorded(self, batch, *arguments):
        seen.append(batch)
        advance(self, batch, *arguments)

    monkeypatch.setattr(CpuBackend, "advance", recorded)
    return seen


def allocator_for(speeds, budget=100.0, left=50.0):
    backend = CpuBackend(Problem.plain(TIMES), 1)
    backend.speeds = lambda *_: np.array(speeds)
    context = SearchContext(
        Problem.plain(TIMES), 0, backend, 1, len(speeds), budget=budget, seconds_left=lambda: left
    )
    operators = [kind(context, OperatorParams()) for kind in (BeamLns, IteratedGreedy)]
    return BudgetAllocator(context, operators), operators


def second_share_after(*gains, budget=100.0):
    allocator, operators = allocator_for([1e8], budget)
    for both in gains:
        for operator, gain in zip(operators, both, strict=True):
            allocator.credit(operator, gain, 1.0)
    assert allocator.shares().sum() == pytest.approx(1)
    return allocator.shares()[1]


def test_time_goes_to_the_operator_that_has_gained_lately():
    shares = [second_share_after(gains) for gains in [(500, 0), (600, 300), (300, 600), (0, 500)]]
    assert 0 < shares[0] < shares[1] < 0.5 < shares[2] < shares[3] < 1
    assert second_share_after((500, 0), *[(0, 100)] * 10) > 0.5


def test_hundreds_of_shallow_searches_earn_no_more_than_those_that_end_best():
    _, (_, insertion) = allocator_for([1e8])
    before = np.array([1000, 1010, 1020, *[2000] * 320])
    after = before - np.array([5, 0, 7, *[100] * 320])
    assert insertion.gained(before, after) == 12


def test_against_the_clock_the_best_members_take_the_first_insertion_searches(batches):
    allocator, (_, insertion) = allocator_for([1e8], left=1e-3)
    orders, problem = plain.random_orders(4, 50), Problem.plain(TIMES)
    costs = gd.makespans(TIMES, orders)
    population = Population(IgBatch.starting_at(problem, orders, costs), *[None] * 5)
    population.searches.states["work"] = 10**9 * np.arange(4)
    insertion.improve(population, allocator.budgets(0)[insertion], np.random.default_rng(0))
    assert (batches[-1].states["work"] // 10**9).tolist() == costs.argsort().tolist()
    assert (population.searches.states["work"] // 10**9).tolist() == [0, 1, 2, 3]
    assert (population.costs < costs).all()


def test_a_counted_run_ignores_gains():
    assert second_share_after((0, 500), budget=math.inf) == second_share_after(budget=math.inf)


def test_searches_get_work_by_their_speeds_and_the_time_left():
    allocator, (beams, _) = allocator_for([1e8, 1e7])
    work = allocator.budgets(0)[beams].work
    assert work[0] == pytest.approx(10 * work[1])
    last = allocator_for([1e8], left=0.1)[0].budgets(0)
    assert sum(budget.seconds for budget in last.values()) == pytest.approx(0.1, rel=0.3)


@pytest.mark.parametrize("size", [2, 3, 50, 999, 10_000])
def test_beam_runs_are_sized_to_their_work(size):
    work = beam_work(size, tuning.LEAST_WIDTH)
    assert (size_for(10**5, work), size_for(10**5, work - 2)) == (size, max(2, size - 1))
    assert width_for(np.array(size), beam_work(size, 160)) == 160


def test_an_iteration_s_search_grows_with_the_population(batches):
    def work(population):
        gd.solve(TIMES, population=population, iterations=1, seed=1, backend="cpu")
        return [b for b in batches if isinstance(b, BeamBatch)][-1].states["work"].sum()

    assert work(40) == pytest.approx(10 * work(4), rel=0.2)


def test_members_are_guided_by_their_leader_and_never_by_one_without_a_budget():
    orders = np.tile(np.arange(50, dtype=np.uint16), (200, 1))
    searches = IgBatch.starting_at(Problem.plain(TIMES), orders, np.arange(200))
    population = Population(searches, None, 0, None, None, None)
    population.leaders = leaders = np.array([NOBODY, 0, 0, NOBODY] * 50)
    odds = np.tile([1.0, 1.0, 1.0, 0.0], 50)
    guiding = population.pick_guiding_orders(odds, np.random.default_rng(0))
    assert (guiding[0, leaders == 0] == 0).all()
    assert (guiding % 4 != 3).all()


@pytest.mark.parametrize(("lean", "searches"), [(True, 16), (False, 48)])
def test_a_large_swarm_gives_its_work_to_the_beams_of_its_best_members(batches, lean, searches):
    options = {"iterations": 1, "seed": 1, "backend": "cpu", "params": {"lean": lean}}
    gd.solve(TIMES, population=48, **options)
    beams = [batch for batch in batches if isinstance(batch, BeamBatch)][-1]
    assert beams.states["budget"].tolist() == [48 * tuning.FIRST_WORK * 50 // searches] * searches


def test_a_beam_is_biased_towards_its_guiding_orders(batches):
    gd.solve(TIMES, population=1, iterations=1, seed=1, backend="cpu")
    first, *_, last = (batch for batch in batches if isinstance(batch, BeamBatch))
    own = first.orders[first.states["cost"].argmin()]
    assert (np.diff(last.position_bias[0, own]) > 0).all()


SHOPS = {"plain": [], "blocking": ["blocking"], "tardiness": ["tardiness"], "tour": ["no-wait"]}


@pytest.mark.parametrize("rules", SHOPS.values(), ids=SHOPS)
@pytest.mark.parametrize(("switch", "left"), [("insertion", False), ("beam", True)])
def test_a_search_that_is_switched_off_gets_no_work(batches, rules, switch, left):
    instance, objective = shops.random_shop(30, 20, rules)
    options = {"iterations": 2, "seed": 1, "backend": "cpu", "params": {switch: False}}
    gd.solve(
        instance, objective=objective, callback=lambda p: p.iteration or batches.clear(), **options
    )
    searches = [batch for batch in batches if batch.name != "proof"]
    assert {isinstance(b, IgBatch) for b in searches if getattr(b, "steps", 1)} == {left}


def test_forward_beams_that_the_memory_holds_back_make_more_runs(batches):
    problem = shops.problem(shops.random_shop(30, 5, ["blocking"]))
    context = SearchContext(problem, 0, cpu := CpuBackend(problem, 1), 1, 2, budget=100.0)
    lns = ForwardLns(context, OperatorParams(memory_mb=1, insertion=False))
    orders = plain.random_orders(1, 30)
    lns.search(orders, cpu.evaluate(orders), 2e7, 0, np.random.default_rng(0))
    assert 1e7 < sum(batch.states["work"].sum() for batch in batches) <= 2e7


def test_parts_cover_a_long_order_and_are_joined_even_on_a_stop():
    rng, problem = np.random.default_rng(0), Problem.plain(TIMES)
    context = SearchContext(problem, 0, CpuBackend(problem, 1), 1, 6)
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
    with pytest.raises(KeyboardInterrupt), partition.joining(context, beams):
        raise KeyboardInterrupt
    expected = [job for span in spans[:3] for job in reversed(range(*span))]
    assert context.incumbent.order.tolist() == expected
    assert context.incumbent.cost == plain.makespan(TIMES, expected)


def test_segments_improve_an_order_too_long_for_whole_beams(monkeypatch):
    monkeypatch.setattr(tuning, "FIRST_WORK", 300)
    monkeypatch.setattr(tuning, "INITIAL_BEAMS_CELLS", 0)
    times, options = plain.random_times(300, 40), {"iterations": 3, "seed": 1}
    result = gd.solve(times, params={"insertion": False, "move": "none"}, **options)
    assert result.makespan == plain.makespan(times, result.order) < result.history["best"][0] - 100


def test_neh_is_given_up_early_if_it_cannot_finish(clock):
    times = plain.random_times(2000, 3)
    context = SearchContext(Problem.plain(times), 0, None, 1, 1)
    order = construction.neh_order(context, 15)
    assert sorted(order) == list(range(2000))
    assert order[257:].tolist() == construction.by_priority(context)[257:].tolist()


@pytest.mark.parametrize(
    ("algorithm", "rules", "jobs"),
    [
        ("hybrid", [], 50),
        ("beam", [], 50),
        ("hybrid", ["blocking"], 50),
        ("hybrid", ["no-wait"], 3000),
    ],
)
def test_memory_mb_caps_what_a_run_allocates(monkeypatch, algorithm, rules, jobs):
    monkeypatch.setattr(tuning, "FIRST_WORK", tuning.FIRST_WORK * (40 if jobs == 50 else 0.01))
    monkeypatch.setattr(tuning, "FIRST_WIDTH", 4000)
    monkeypatch.setattr(tuning, "WHOLE_RUN_SHARE", 1)
    instance, _ = shops.random_shop(jobs, 20, rules)
    options = {"algorithm": algorithm, "iterations": 1, "seed": 1, "backend": "cpu"}
    options |= {"population": 2} if algorithm == "hybrid" else {}

    def peak(megabytes):
        run = partial(gd.solve, instance, params={"memory_mb": megabytes}, **options)
        run()  # Compiling and importing allocate too.
        tracemalloc.start()
        try:
            run()
            return tracemalloc.get_traced_memory()[1] / 2**20
        finally:
            tracemalloc.stop()

    besides = 2 + jobs / 100  # The history, the instance and what the guides know of it.
    assert peak(2) < 2 + besides < peak(512)
