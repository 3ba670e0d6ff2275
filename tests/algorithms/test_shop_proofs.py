"""Proofs under other objectives and rules, and the shortest makespan among the best orders."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import gpu_dgso as gd
from gpu_dgso.algorithms import exact, hybrid
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.model.instance import problem_of
from gpu_dgso.search import tuning
from gpu_dgso.solving.checkpoint import read_checkpoint
from tests import plain, shops

highs, seeds = st.sampled_from([2, 5, 30, 10**14]), st.integers(0, 9999)


def best_by_brute_force(instance, objective):
    """The least value, and the shortest makespan with it."""
    problem = problem_of(instance, objective)
    every = np.array(list(permutations(range(instance.jobs))), np.uint16)
    costs = (cpu := CpuBackend(problem, 1)).evaluate(every)
    tied = every[costs == costs.min()]
    order = min(tied, key=lambda order: cpu.fronts(order).max())
    return shops.value(instance, objective, order), shops.value(instance, "makespan", order)


@given(shops.mixes, st.integers(2, 7), st.integers(1, 4), highs, seeds, st.booleans())
@settings(max_examples=200)
def test_the_proof_alone_equals_brute_force(monkeypatch, rules, jobs, machines, high, seed, timed):
    monkeypatch.setattr(tuning, "ENUMERATED_JOBS", 0)
    monkeypatch.setattr(tuning, "FEW_CITIES", 4)
    monkeypatch.setattr(exact.Exact, "search", lambda _, __, swarm, *___, **____: swarm)
    instance, objective = shop = shops.random_shop(jobs, machines, rules, seed, high)
    assume(not shops.problem(shop).traits.is_plain)
    stop = {"time_limit": 100} if timed else {"iterations": 10**4}
    result = gd.solve(instance, objective=objective, algorithm="exact", seed=seed, **stop)
    assert (result.value, result.makespan) == best_by_brute_force(*shop)
    assert (result.lower_bound, result.stopped_by) == (result.value, "optimal")


@given(shops.mixes, st.integers(2, 6), st.integers(1, 4), st.sampled_from([3, 30]), seeds)
@settings(max_examples=60)
def test_a_few_jobs_get_the_shortest_best_order_at_once(rules, jobs, machines, high, seed):
    instance, objective = shop = shops.random_shop(jobs, machines, rules, seed, high)
    assume(objective != "makespan")
    result = gd.solve(instance, objective=objective, iterations=0, initial=range(jobs))
    assert (result.value, result.makespan) == best_by_brute_force(*shop)


@pytest.mark.parametrize(
    "rules", ["flowtime", "tardiness weights", "blocking", "no-wait", "changeovers", "setups skips"]
)
def test_the_default_proves_twelve_jobs(rules):
    instance, objective = shops.random_shop(12, 5, rules.split())
    assert gd.solve(instance, objective=objective, time_limit=100).stopped_by == "optimal"


def test_one_release_date_keeps_the_two_sided_proof():
    shop = gd.Instance(gd.load("ta011").times, release_dates=[1] + [0] * 19)
    assert gd.solve(shop, algorithm="exact").lower_bound == 1582


@pytest.mark.parametrize(
    ("name", "flow", "objective"),
    [("ta006", "buffered", "flowtime"), ("ta052", "no-wait", "makespan")],
)
def test_published_values_are_proved_and_targets_answered(name, flow, objective):
    instance, options = gd.load(name, flow=flow), {"objective": objective, "algorithm": "exact"}
    result = gd.solve(instance, **options)
    assert (result.gap, result.optimal) == (0, True)
    below = gd.solve(instance, target=result.value - 8, **options)
    assert result.value - 8 < below.lower_bound <= result.value
    assert gd.solve(instance, target=result.value, **options).value == result.value


def loose(jobs, machines, earliest):
    times = plain.random_times(jobs, machines)
    dates = np.random.default_rng(0).uniform(earliest, 3, jobs) * times.sum(axis=0).max()
    return gd.Instance(times, due_dates=dates.round())


@pytest.mark.parametrize(
    ("instance", "objective"),
    [
        (gd.load("ta002"), "flowtime"),
        (gd.load("ta021", flow="no-wait"), "makespan"),
        (loose(25, 8, 0.5), "tardiness"),
    ],
    ids=["tree", "tour", "ties"],
)
def test_a_counted_proof_repeats_on_any_threads_and_after_a_resume(tmp_path, instance, objective):
    options = {"objective": objective, "algorithm": "exact", "seed": 1}
    unbroken = gd.solve(instance, iterations=14, threads=1, **options)
    for count in (3, 8, 14):
        resumed = gd.solve(instance, iterations=count, checkpoint=tmp_path / "run", **options)
    assert resumed.order == unbroken.order
    assert resumed.history["lower_bound"].tolist() == unbroken.history["lower_bound"].tolist()
    state = read_checkpoint(tmp_path / "run").snapshot.state
    assert len(state["subtree_states"]) or len(state["subtours"])


def test_exact_searches_a_shop_that_is_too_large_for_a_tree(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_GENERIC_PROOF_JOBS", 10)
    searches, search = [], hybrid.Hybrid.search
    monkeypatch.setattr(
        hybrid.Hybrid, "search", lambda *a, **k: searches.append(1) or search(*a, **k)
    )
    gd.solve("ta011", objective="flowtime", algorithm="exact", iterations=3)
    assert len(searches) == 3


@pytest.mark.parametrize("earliest", [0.5, 2])
def test_what_is_left_of_a_run_shortens_the_makespan(earliest):
    instance, options = loose(60, 10, earliest), {"objective": "tardiness", "seed": 1}
    first, later = (gd.solve(instance, iterations=count, **options) for count in (0, 12))
    assert (first.value, later.value, later.stopped_by) == (0, 0, "optimal")
    assert shops.value(instance, "tardiness", later.order) == 0
    assert later.makespan < 1.05 * gd.solve(instance, algorithm="neh").makespan < first.makespan
    assert gd.solve(instance, target=0, **options).iterations == 0
    warm = gd.solve(instance, iterations=1, initial=later, **options)
    assert warm.makespan <= later.makespan


def test_breaking_ties_ends_although_exact_has_no_limit(monkeypatch):
    monkeypatch.setattr("gpu_dgso.solving.driver.default_seconds", lambda _: 0.05)
    result = gd.solve(loose(60, 20, 0.7), objective="tardiness", algorithm="exact")
    assert (result.value, result.stopped_by, result.limits["time_limit"]) == (0, "optimal", None)
