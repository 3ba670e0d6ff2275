"""Every algorithm under other objectives and rules."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import gpu_dgso as gd
from gpu_dgso.algorithms import ALGORITHMS
from gpu_dgso.backends import reference
from gpu_dgso.model.instance import problem_of
from gpu_dgso.search import tuning
from tests import plain, shops

small = {"rules": shops.mixes, "machines": st.integers(1, 4), "seed": st.integers(0, 9999)}
ALL = ["tardiness", "blocking", *shops.EXTRAS]


@given(**small, jobs=st.integers(1, 8), high=st.sampled_from([2, 30, 10**14]))
@settings(max_examples=150)
def test_timetables_are_feasible_and_as_early_as_can_be(rules, jobs, machines, seed, high):
    instance, objective = shops.random_shop(jobs, machines, rules, seed, high)
    result = gd.solve(instance, objective=objective, algorithm="ga", iterations=0, population=1)
    rows = result.schedule().to_dict("records")
    starts = {(int(row["job"]) - 1, int(row["machine"][1:]) - 1): row["start"] for row in rows}
    assert starts == shops.earliest_starts(instance, result.order)
    assert result.value == shops.value(instance, objective, result.order)
    assert result.makespan == max(row["end"] for row in rows)
    for machine in instance.machine_names:
        own = [row for row in rows if row["machine"] == machine]
        frees = [0, *(row.get("leaves", row["end"]) for row in own)]
        assert all(row.get("setup_start", row["start"]) >= at for row, at in zip(own, frees))  # noqa: B905


@given(**small, jobs=st.integers(1, 5), high=st.sampled_from([2, 30, 10**14]))
@settings(max_examples=150)
def test_no_bound_or_proof_is_wrong(rules, jobs, machines, seed, high):
    shop = shops.random_shop(jobs, machines, rules, seed, high)
    problem, optimum = problem_of(*shop), shops.optimum(*shop)
    assert problem.objective_scale.value(problem.lower_bound()) <= optimum
    if not problem.traits.is_plain:
        result = gd.solve(shop[0], objective=shop[1])
        assert (result.value, result.lower_bound, result.optimal) == (optimum, optimum, True)


@given(**small, jobs=st.sampled_from([1, 2, 3, 5, 6, 7]))
@settings(max_examples=40)
def test_the_search_alone_finds_the_optimum(monkeypatch, rules, jobs, machines, seed):
    monkeypatch.setattr(tuning, "ENUMERATED_JOBS", 0)
    monkeypatch.setattr(tuning, "MOST_GENERIC_PROOF_JOBS", 0)
    instance, objective = shop = shops.random_shop(jobs, machines, rules, seed)
    assume(not (problem := shops.problem(shop)).traits.is_plain)
    every = np.array(list(permutations(range(jobs))))
    optimum = shops.value(*shop, every[reference.evaluate(problem, every).argmin()])
    result = gd.solve(instance, objective=objective, iterations=2, population=2, seed=seed)
    assert result.lower_bound <= optimum == result.value


@pytest.mark.parametrize("algorithm", [n for n, kind in ALGORITHMS.items() if not kind.plain_only])
def test_every_algorithm_takes_every_rule_and_resumes(tmp_path, algorithm):
    instance, objective = shop = shops.random_shop(21, 4, ALL)
    options = {"objective": objective, "algorithm": algorithm, "seed": 1, "population": 4}
    unbroken, seen = gd.solve(instance, iterations=3, **options), []
    gd.solve(instance, iterations=1, checkpoint=tmp_path / "run", callback=seen.append, **options)
    resumed = gd.solve(instance, iterations=3, checkpoint=tmp_path / "run", **options)
    assert resumed.order == unbroken.order
    assert resumed.lower_bound <= resumed.value == shops.value(*shop, resumed.order)
    assert resumed.history["best"][-1] == resumed.value
    assert seen[-1].makespan == shops.value(instance, "makespan", seen[-1].order)
    assert seen[-1].value == shops.value(*shop, seen[-1].order)


def test_neh_puts_each_job_in_a_best_place():
    instance, _ = shop = shops.random_shop(12, 4, ["blocking", "changeovers"], high=10**5)
    order, problem = [], shops.problem(shop)
    for job in np.argsort(-instance.times.sum(axis=1)):
        offspring = [[*order[:at], job, *order[at:]] for at in range(len(order) + 1)]
        order = offspring[reference.evaluate(problem, offspring).argmin()]
    assert gd.solve(instance, algorithm="neh").order == order


def test_a_checkpoint_knows_its_objective_and_constraints(tmp_path):
    options = {"algorithm": "ga", "iterations": 1, "checkpoint": tmp_path / "run"}
    gd.solve("ta001", objective="flowtime", **options)
    with pytest.raises(gd.InputError, match="made with objective flowtime, not makespan"):
        gd.solve("ta001", **options)
    with pytest.raises(gd.InputError, match="other constraints"):
        gd.solve(gd.load("ta001", flow="blocking"), objective="flowtime", **options)


def test_what_rests_on_the_plain_bound_is_refused_by_name():
    with pytest.raises(gd.InputError, match=r"beam works only for.*one of hybrid, exact, dgso"):
        gd.solve("ta001", objective="flowtime", algorithm="beam")


def test_due_dates_and_weights_leave_the_makespan_its_own_search():
    options, times = {"algorithm": "dgso", "seed": 1, "iterations": 5}, gd.load("ta021").times
    dated = gd.Instance(times, due_dates=[0.001] * 20, weights=range(20), setups=0 * times)
    assert gd.solve(dated, **options).order == gd.solve(times, **options).order
    assert problem_of(dated).fingerprint() == problem_of(gd.Instance(times)).fingerprint()


@pytest.mark.parametrize(
    ("name", "flow", "objective", "gap"),
    [
        ("ta011", "buffered", "flowtime", 0),
        ("ta071", "buffered", "flowtime", 0.6),
        ("ta011", "blocking", "makespan", 0),
        ("ta071", "blocking", "makespan", 2),
        ("ta071", "no-wait", "makespan", 0),
    ],
)
def test_best_known_values_are_neared(name, flow, objective, gap):
    result = gd.solve(gd.load(name, flow=flow), objective=objective, iterations=6, seed=1)
    assert 0 <= result.gap <= gap
    assert result.value / result.lower_bound < (1.01 if flow == "no-wait" else 2)


def test_decimal_times_dates_and_weights_are_exact():
    given = {
        "due_dates": [0.3, 0.25, None],
        "weights": [0.5, 0.1, 9],
        "release_dates": [0, 0.05, 0],
    }
    result = gd.solve(gd.Instance([[0.1, 0.2], [0.2, 0.1], [7, 7]], **given), objective="tardiness")
    assert (result.order, result.value, result.makespan) == ([0, 1, 2], 0.015, 14.3)
    assert result.schedule()["late"].tolist() == [0, 0, 0.15, 0.15, 0, 0]
    met = gd.solve(
        gd.Instance(plain.random_times(30, 3), due_dates=[10**17] * 30), objective="tardiness"
    )
    assert (met.value, met.stopped_by) == (0, "optimal")


def test_a_time_limit_stops_the_forward_beams():
    result = gd.solve(gd.load("ta111", flow="blocking"), time_limit=0.3)
    assert result.stopped_by == "time_limit"
    assert result.value == gd.makespans(result.instance, result.order)[0]
