"""The stronger bounds against brute force, and the classical cases that they prove."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_dgso as gd
from gpu_dgso.backends import reference
from gpu_dgso.problem.queues import by_ratio
from gpu_dgso.problem.relaxations import relaxations
from tests import plain, shops

highs, seeds = st.sampled_from([2, 5, 30, 10**14]), st.integers(0, 9999)


@given(shops.mixes, st.integers(1, 5), st.integers(1, 4), highs, seeds)
@settings(max_examples=400)
def test_no_relaxation_is_above_the_optimum(rules, jobs, machines, high, seed):
    problem = shops.problem(shops.random_shop(jobs, machines, rules, seed, high))
    optimum = reference.evaluate(problem, list(permutations(range(jobs)))).min()
    for bound, order in relaxations(problem):
        assert bound <= optimum
        assert sorted(order) == list(range(jobs))


CLASSICAL = {
    "Johnson": (2, []),
    "Johnson with set-ups": (2, ["setups"]),
    "Johnson with skips": (2, ["skips"]),
    "Gilmore and Gomory": (2, ["no-wait"]),
    "two machines with no buffer": (2, ["blocking"]),
    "by release date": (1, ["releases", "setups"]),
    "Smith": (1, ["flowtime", "weights", "setups"]),
}


@pytest.mark.parametrize("case", CLASSICAL)
@given(jobs=st.sampled_from([1, 2, 3, 9, 10, 11, 300]), high=highs, seed=seeds)
@settings(max_examples=40)
def test_a_relaxation_solves_a_classical_case(case, jobs, high, seed):
    high = min(high, 10**10)
    problem = shops.problem(shops.random_shop(jobs, *CLASSICAL[case], seed, high))
    found = list(relaxations(problem))
    bound = max([problem.lower_bound(), *(each.bound for each in found)])
    assert bound == min(map(problem.cost_of, [np.arange(jobs), *(each.order for each in found)]))


rng = np.random.default_rng(1)
TIMES, DATES = rng.integers(1, 100, (200, 1)), rng.integers(9000, size=200)
ONE_LATE = TIMES.cumsum() - 7 * (np.arange(200) == 199)


@pytest.mark.parametrize("algorithm", ["hybrid", "exact"])
@pytest.mark.parametrize(
    ("objective", "times", "rules"),
    [
        ("makespan", TIMES + rng.integers(5, size=(200, 2)), {}),
        ("makespan", TIMES + rng.integers(5, size=(200, 2)), {"flow": "no-wait"}),
        ("makespan", TIMES, {"release_dates": DATES}),
        ("flowtime", TIMES, {"weights": 1 + DATES % 7}),
        ("flowtime", 0 * TIMES + 50, {"release_dates": DATES}),
        ("tardiness", TIMES, {"due_dates": [4000] * 200}),
        ("tardiness", 0 * TIMES + 50, {"due_dates": DATES}),
        ("tardiness", TIMES[::-1], {"due_dates": ONE_LATE[::-1]}),
    ],
)
def test_a_classical_case_is_proved_before_the_first_iteration(algorithm, objective, times, rules):
    shop = gd.Instance(times, **rules)
    result = gd.solve(shop, objective=objective, algorithm=algorithm, iterations=0)
    assert (result.optimal, result.stopped_by) == (True, "optimal")


def test_two_machines_see_long_jobs():
    times = plain.random_times(200, 10, high=50) + plain.random_times(200, 1, high=50)
    result, simple = gd.solve(times, iterations=0), gd.solve(times, algorithm="neh").lower_bound
    assert simple + 20 < result.lower_bound <= result.makespan


def test_ratios_that_floats_cannot_tell_apart_are_sorted():
    work, weights = np.array([2**53 + 1, 2**53, 1, 0]), np.array([3, 3, 0, 1])
    assert by_ratio(work, weights).tolist() == [3, 1, 0, 2]
