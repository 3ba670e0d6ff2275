"""What each algorithm must find, and that it finds it repeatably."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_dgso as gd
from gpu_dgso.algorithms import ALGORITHMS
from tests import plain

every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS)
small = {"jobs": st.integers(1, 7), "machines": st.integers(1, 6), "seed": st.integers(0, 9999)}


@given(**small | {"jobs": st.integers(1, 14)}, high=st.sampled_from([3, 100, 10**12]))
def test_neh_equals_a_plain_one(jobs, machines, seed, high):
    times = plain.random_times(jobs, machines, seed, high)
    assert gd.solve(times, algorithm="neh").order == plain.neh(times.tolist())


@every_algorithm
@pytest.mark.parametrize(
    "times",
    [
        [[5]],
        [[1, 2, 3]],
        [[1], [2], [3]],
        [[0, 0], [0, 0]],
        [[4, 1], [1, 4]],
        plain.random_times(33, 7, high=10**13),
    ],
)
@pytest.mark.parametrize("population", [1, 3])
def test_the_makespan_is_the_order_s(algorithm, times, population):
    result = gd.solve(times, algorithm=algorithm, iterations=2, population=population, seed=1)
    assert sorted(result.order) == list(range(len(times)))
    assert result.lower_bound <= result.makespan == plain.makespan(times, result.order)
    assert result.makespan == result.history["best"][-1]


@every_algorithm
def test_threads_change_nothing(algorithm):
    population = 900 if algorithm in ("dgso", "gso", "ga") else None
    one, two, three = (
        gd.solve(
            "ta081",
            algorithm=algorithm,
            seed=7,
            iterations=4,
            population=population,
            threads=threads,
        )
        for threads in (1, 2, 3)
    )
    assert one.order == two.order == three.order
    for column in ("mean", "lower_bound"):
        np.testing.assert_array_equal(one.history[column], two.history[column])


@every_algorithm
def test_a_warm_start_is_never_lost(algorithm):
    good = gd.solve("ta021", algorithm="ig", iterations=5, seed=1)
    assert (
        gd.solve("ta021", algorithm=algorithm, iterations=1, initial=good).makespan <= good.makespan
    )
    assert (
        gd.solve("ta021", algorithm=algorithm, time_limit=1e-9, initial=good.order).makespan
        <= good.makespan
    )


@every_algorithm
def test_neither_name_nor_best_known_value_nor_unit_steers_a_search(algorithm):
    named = gd.load("ta021")
    options = {"algorithm": algorithm, "seed": 2, "iterations": 2}
    disguised = gd.Instance(named.times / 4, name="other", best_known=10**6)
    assert gd.solve(named, **options).order == gd.solve(disguised, **options).order


@pytest.mark.parametrize("algorithm", ["hybrid", "exact", "beam", "ig"])
@given(**small, high=st.sampled_from([2, 10, 100, 10**9, 10**15]))
@settings(max_examples=40)
def test_optimal_is_never_wrong(algorithm, jobs, machines, seed, high):
    times = plain.random_times(jobs, machines, seed, high)
    result = gd.solve(
        times, algorithm=algorithm, iterations=1 if algorithm == "ig" else 30, seed=seed
    )
    assert result.lower_bound <= plain.optimum(times) <= result.makespan
    assert result.optimal == (result.makespan == result.lower_bound)
    assert result.optimal or algorithm == "ig"


@pytest.mark.parametrize("algorithm", ["hybrid", "beam"])
@given(seed=st.integers(0, 9999))
def test_a_proof_holds_when_large_times_differ_in_their_last_digits(algorithm, seed):
    times = plain.random_times(6, 4, seed, 3) * 10**12 + plain.random_times(6, 4, seed + 1)
    result = gd.solve(times, algorithm=algorithm, iterations=12, seed=1)
    assert result.lower_bound <= plain.optimum(times)


@pytest.mark.parametrize(
    "name", [*(f"car{k}" for k in range(1, 9)), "ta001", "ta002", "ta007", "ta031", "ta061"]
)
def test_known_optima_are_proved(name):
    result = gd.solve(name, iterations=200, seed=1)
    assert (result.stopped_by, result.optimal, result.gap) == ("optimal", True, 0)


@pytest.mark.parametrize("guide", ["paths", "idle", "gap"])
def test_each_guide_beats_neh_and_never_proves_too_much(guide):
    result = gd.solve("ta051", algorithm="beam", iterations=5, params={"guide": guide}, seed=1)
    assert result.lower_bound <= 3846 <= result.makespan < 4082
    assert not result.optimal


def test_the_guides_work_as_well_on_times_that_must_be_rounded():
    times = gd.load("ta051").times.astype(np.int64) * 10**9 + plain.random_times(50, 20)
    result = gd.solve(times, algorithm="beam", iterations=2, params={"guide": "paths"})
    assert result.makespan < 1.015 * 3846 * 10**9


@pytest.mark.slow
def test_dgso_does_as_well_as_the_paper():
    names = ["car1", "car2", "car3", "car4", "car5", "car7", "ta002", "ta011", "ta021", "ta031"]
    gaps = [
        gd.solve(name, algorithm="dgso", seed=seed).gap for name in names for seed in range(1, 21)
    ]
    assert np.mean(gaps) <= 0.92


@pytest.mark.parametrize(
    ("algorithm", "makespan", "evaluations"),
    [("dgso", 2410, 1137), ("gso", 2548, 205), ("ga", 2485, 295), ("ig", 2297, 1060690)],
)
def test_a_seed_keeps_its_trajectory(algorithm, makespan, evaluations):
    result = gd.solve("ta021", algorithm=algorithm, seed=1, iterations=5)
    assert (result.makespan, result.evaluations) == (makespan, evaluations)


def test_dgso_s_history():
    history = gd.solve("ta011", algorithm="dgso", seed=1).history
    assert history["iteration"].tolist() == list(range(51))
    assert history["best"][0] == gd.solve("ta011", algorithm="neh").makespan
    assert (np.diff(history["mean"]) <= 0).all()  # A glowworm moves only to a better order.
    assert (np.diff(history["evaluations"]) >= 2 * 50).all()
    assert (np.diff(history["seconds"]) > 0).all()
    assert ((history["isolated"][1:] >= 1 / 50) & (history["neighbours"][1:] > 0)).all()


@pytest.mark.parametrize(
    "params",
    [
        *(
            {"rho": 1},
            {"gamma": 0},
            {"beta": 0},
            {"r_s": 0.3},
            {"n_t": 20},
            {"p_c": 0.1},
            {"c": 0.4},
        ),
        *({"swaps": 5}, {"roulette": "difference"}, {"range_cap": "current"}),
    ],
)
def test_each_dgso_parameter_takes_effect(params):
    default, changed = (gd.solve("ta011", algorithm="dgso", seed=1, params=p) for p in ({}, params))
    assert changed.params == default.params | params
    assert changed.history["mean"][-1] != default.history["mean"][-1]


def test_the_default_beats_the_paper_s_algorithm_by_far():
    assert (
        gd.solve("ta051", iterations=12, seed=1).gap
        < 1.5
        < gd.solve("ta051", algorithm="dgso", seed=1).gap
    )
