"""How hybrid remembers optima, shares its visits among them, and measures its swarm."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpu_dgso as gd
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import niching, tuning
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.distances import diversity_of
from gpu_dgso.search.niches import Niches
from gpu_dgso.search.niching import exploring_chance
from tests import plain, shops

PROBLEM = Problem.plain(plain.random_times(10, 2))
CONTEXT = SearchContext(PROBLEM, 0, CpuBackend(PROBLEM, 1), 1, 1)
RISING = list(range(10))
BESIDE, FALLING = [1, 0, *RISING[2:]], RISING[::-1]
SHOPS = {"plain": [], "flow time": ["flowtime"], "blocking": ["blocking"], "tour": ["no-wait"]}
SHOPS["every rule"] = ["tardiness", "blocking", "skips", "changeovers", "releases"]


def distance(first, second):
    """As a share of the largest."""
    return plain.footrule(np.argsort(first), np.argsort(second)) / (len(first) ** 2 // 2)


def remembered(niches, orders, costs, radius=0.1, depth=100):
    return niches.with_orders(CONTEXT, np.uint16(orders), np.int64(costs), radius, depth)


@pytest.fixture
def exploring(monkeypatch):
    """Every iteration after the first explores, in several rounds."""
    monkeypatch.setattr(niching, "exploring_chance", lambda iteration, *_: float(iteration > 1))
    monkeypatch.setattr(tuning, "LEAST_VISIT", 0.4)


@given(st.integers(1, 40), st.integers(0, 2**32))
def test_a_niche_is_an_order_with_no_better_one_near_it(count, seed):
    orders, costs = plain.random_orders(count, 10, seed), np.arange(count)
    niches = remembered(Niches.none(10), orders[::-1], costs[::-1], radius=0.41, depth=30)
    alone = [n for n in costs[:31] if all(0.8 * distance(orders[n], o) > 0.41 for o in orders[:n])]
    assert (niches.costs.tolist(), niches.orders.tolist()) == (alone, orders[alone].tolist())


@pytest.mark.parametrize(("cost", "leader"), [(11, RISING), (10, BESIDE), (9, BESIDE)])
def test_falling_back_into_a_niche_does_not_renew_it(cost, leader):
    exhausted = Niches(np.uint16([RISING]), np.int64([10]), np.int64([500]))
    niches = remembered(exhausted, [BESIDE, FALLING], [cost, 12])
    assert (niches.orders.tolist(), niches.visits.tolist()) == ([leader, FALLING], [500, 1])


def test_only_the_best_niches_are_kept(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_NICHES", 3)
    niches = remembered(Niches.none(10), plain.random_orders(9, 10), [5, 8, 1, 9, 7, 2, 6, 4, 3])
    assert niches.costs.tolist() == [1, 2, 3]


@pytest.mark.parametrize(("glowworms", "rounds"), [(3, 1000), (300, 10)])
def test_visits_are_shared_by_cost_whatever_the_swarm_s_size(glowworms, rounds):
    niches = Niches(np.uint16([RISING] * 3), np.int64([10, 10, 12]), np.ones(3, np.int64))
    rng, picked = np.random.default_rng(0), []
    for _ in range(rounds):
        picks, niches = niches.pick(glowworms, 2 / np.log(2), rng)
        picked += picks.tolist()
    assert (niches.visits - 1).tolist() == np.bincount(picked).tolist()
    assert np.bincount(picked) / 3000 == pytest.approx([0.4, 0.4, 0.2], abs=0.02)


def test_an_exhausted_niche_gives_way_to_a_worse_one():
    niches = Niches(np.uint16([RISING, FALLING]), np.int64([10, 12]), np.int64([10**5, 1]))
    assert niches.pick(20, 2, np.random.default_rng(0))[0].tolist() == [1] * 20


def test_time_goes_to_the_kind_of_iteration_that_gained_last():
    assert exploring_chance(1, 0, 0) == exploring_chance(51, 50, 20) == 0
    after = [exploring_chance(100, *gains) for gains in [(90, 0), (50, 0), (5, 0), (5, 90)]]
    assert 0 < after[0] < 0.2 < after[1] < 0.7 < after[2] < after[3] < 0.95


@given(st.integers(1, 12), st.integers(2, 9), st.integers(0, 2**32))
def test_diversity_is_the_mean_distance(count, jobs, seed):
    orders = plain.random_orders(count, jobs, seed)
    pairs = [distance(*pair) for pair in combinations(orders, 2)]
    assert diversity_of(orders) == pytest.approx(np.mean(pairs or [0]))


def test_a_huge_swarm_s_diversity_is_estimated():
    assert diversity_of(plain.random_orders(5000, 100)) == pytest.approx(2 / 3, abs=0.01)


def test_only_hybrid_measures_its_niches():
    history = gd.solve("ta021", algorithm="ig", iterations=1).history
    assert np.isnan([history["diversity"], history["niches"]]).all()


def test_a_stalled_swarm_leaves_its_best_order_unless_it_may_not_interact():
    times, options = plain.random_times(50, 20), {"iterations": 25, "population": 3, "seed": 1}
    history, alone = (
        gd.solve(times, backend="cpu", params={"lean": lean}, **options).history
        for lean in (True, False)
    )
    assert history["niches"][-1] > 2 * 3
    assert (history["diversity"][15:] > 0.1).any()
    assert (np.diff(history["mean"]) > 0).any()
    assert (np.diff(alone["mean"]) <= 0).all()


@pytest.mark.parametrize("rules", SHOPS.values(), ids=SHOPS)
def test_exploring_repeats_on_any_threads_and_resumes(tmp_path, exploring, rules):
    instance, objective = shop = shops.random_shop(25, 15, rules)
    options = {"objective": objective, "population": 4, "seed": 1, "backend": "cpu"}
    unbroken = gd.solve(instance, iterations=4, threads=1, **options)
    for iterations in (2, 4):
        resumed = gd.solve(instance, iterations=iterations, checkpoint=tmp_path / "run", **options)
    assert (resumed.order, resumed.iterations) == (unbroken.order, 4)
    for column in ("best", "mean", "evaluations", "diversity", "niches"):
        assert resumed.history[column].tolist() == unbroken.history[column].tolist()
    with np.load(tmp_path / "run") as saved:
        orders, costs = saved["state_niche_orders"], saved["state_niche_costs"]
        assert saved["state_niche_visits"].max() > 1
    assert [shops.value(*shop, order) for order in orders] == costs.tolist()
    assert costs[0] == resumed.value
