"""Parallel machines, calendars and re-planning, by an independent checker and brute force."""

import json
from datetime import datetime
from itertools import permutations

import numpy as np
import openpyxl
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import gpu_dgso as gd
from gpu_dgso.model.instance import rules_of
from tests import flexible, plain
from tests.backends.test_kernels import seeds

QUICK = {"seed": 1, "iterations": 1, "population": 2, "threads": 1}
some_shops = given(
    rules=flexible.mixes, jobs=st.integers(1, 10), stages=st.integers(1, 4), seed=seeds
)


def same_when_saved(result, folder):
    result.save(folder / "plan.json")
    again = gd.load_result(folder / "plan.json")
    assert again.schedule().equals(result.schedule())
    assert (again.sequences, again.changes) == (result.sequences, result.changes)


@some_shops
@settings(max_examples=120)
def test_every_timetable_keeps_the_rules(tmp_path_factory, rules, jobs, stages, seed):
    instance, objective = flexible.random_shop(jobs, stages, rules, seed)
    assume(instance.stages or instance.closed)
    algorithm = ["hybrid", "hybrid", "hybrid", "dgso", "ga", "neh", "gso"][seed % 7]
    result = gd.solve(instance, objective=objective, algorithm=algorithm, **QUICK)
    flexible.check(result)
    same_when_saved(result, tmp_path_factory.getbasetemp())


@given(rules=flexible.mixes, size=st.sampled_from([(3, 2), (2, 3), (4, 1)]), seed=seeds)
@settings(max_examples=80)
def test_no_bound_is_above_the_best_of_all_sequences(rules, size, seed):
    instance, objective = flexible.random_shop(*size, rules, seed, high=9, most=2)
    assume(instance.stages or instance.closed)
    assume(not (instance.flow == "no-wait" and instance.closed))  # The brute force cannot do it.
    result = gd.solve(instance, objective=objective, **QUICK | {"iterations": 3})
    optimum = flexible.Rules(instance).optimum(objective)
    assert result.lower_bound <= optimum <= result.value
    assert result.optimal or instance.stages


def changed(instance, rng, now, differing):
    """Without its first job, with a rush order, and with a machine that has broken down."""
    rules, rows = rules_of(instance), [*range(1, instance.jobs), 0]
    for name in {"due_dates", "release_dates", "weights", "setups", "visits"} & rules.keys():
        rules[name] = [rules[name][job] for job in rows]
    if "changeovers" in rules:
        labels = list(dict.fromkeys(instance.families))
        rules["families"] = [instance.families[job] for job in rows]
        kept = [labels.index(label) for label in dict.fromkeys(rules["families"])]
        rules["changeovers"] = instance.changeovers[..., kept, :][..., kept]
    broken, closed = (
        int(rng.integers(instance.machines)),
        rules.get("closed", [()] * instance.machines),
    )
    period = max(0, now - int(rng.integers(5)) * differing), now + 40
    rules["closed"] = [
        [*own, *[period] * (k == broken or not differing)] for k, own in enumerate(closed)
    ]
    return gd.Instance(instance.times[rows], job_names=[*instance.job_names[1:], "rush"], **rules)


@some_shops
@settings(max_examples=100)
def test_a_new_plan_keeps_what_has_started(tmp_path_factory, rules, jobs, stages, seed):
    instance, objective = flexible.random_shop(jobs + 1, stages, rules, seed)
    rng, options = np.random.default_rng(seed), QUICK | {"objective": objective}
    first = gd.solve(instance, algorithm="dgso", **options)
    now = int(rng.integers(first.makespan + 1))
    shop = changed(instance, rng, now, instance.flow != "no-wait")
    try:
        second = gd.solve(shop, previous=first, now=now, **options)
    except gd.InputError as error:
        assume("may not wait" not in str(error) or instance.flow != "no-wait")
        raise
    later = now + int(rng.integers(60))
    third = gd.solve(shop, previous=second, now=later, **options)
    for old, new, time in (first, second, now), (second, third, later):
        before, after = (
            {(row.job, row.machine): row for row in rows.values()}
            for rows in (flexible.operations_of(old), flexible.check(new, time))
        )
        started = {
            key for key, row in before.items() if row.start < time and key[0] in shop.job_names
        }
        assert started == {key for key, row in after.items() if row.start < time}
        for key in started:
            assert after[key].start == before[key].start
            assert after[key].end == before[key].end or before[key].end > time
    assert (second.changes["added"], second.changes["dropped"]) == (["rush"], ["1"])
    same_when_saved(third, tmp_path_factory.getbasetemp())


SHOP = gd.Instance(np.random.default_rng(0).integers(1, 99, (14, 4)), parallel=[2, 3, 2, 2])


def test_the_rule_for_an_order():
    shop = gd.Instance([[1, 9, 9, 1], [1, 2, 3, 1], [1, 2, 2, 1]], stages=list("abbc"))
    result = gd.solve(shop, algorithm=trying_only([0, 1, 2]))
    assert (result.sequences, result.makespan) == ([[0, 1, 2], [0], [1, 2], [1, 2, 0]], 11)
    assert (
        gd.Evaluator(shop)([[0, 1, 2]]).tolist() == gd.makespans(shop, [[0, 1, 2]]).tolist() == [11]
    )


def trying_only(order):
    def one_order(search):
        search.price([order])
        yield

    return one_order


@pytest.mark.parametrize("rules", ["", "flowtime unrelated changeovers"])
def test_single_operations_beat_the_best_order(rules):
    beaten = 0
    for seed in range(1, 24, 2):
        instance, objective = flexible.random_shop(6, 5, ["parallel", *rules.split()], seed)
        orders = list(permutations(range(6)))
        result = gd.solve(instance, objective=objective, **QUICK | {"iterations": 4})
        best = gd.Evaluator(instance, objective)(orders).min()
        assert result.value <= best
        beaten += result.value < best
    assert beaten


def test_a_counted_run_repeats_on_any_threads_and_after_a_stop(tmp_path):
    options = {"seed": 1, "iterations": 3, "population": 4}
    whole = gd.solve(SHOP, threads=1, **options)
    options |= {"threads": 2, "checkpoint": tmp_path / "run.npz"}
    assert gd.solve(SHOP, callback=lambda now: now.iteration == 2, **options).iterations == 2
    assert gd.solve(SHOP, **options).sequences == whole.sequences


def test_a_warm_start_keeps_its_sequences(cli):
    good = gd.solve(SHOP, **QUICK | {"iterations": 5})
    assert good.value < gd.Evaluator(SHOP)(good.order)[0]
    assert gd.solve(SHOP, algorithm="ga", initial=good, **QUICK).sequences == good.sequences
    good.save("good.json")
    assert f"Makespan     {good.value}\n" in cli("evaluate", "good.json", "--order", "good.json")[1]


def test_a_study(tmp_path):
    options = {"algorithms": "hybrid,dgso", "iterations": 1, "runs": 1, "workers": 1}
    runs = gd.study(SHOP, out=tmp_path, **options)
    assert (len(runs), len(gd.report(tmp_path).tables["instances"])) == (2, 2)
    assert all(len(row["sequences"]) == 9 for row in plain.study_rows(tmp_path))


def test_a_shared_calendar_keeps_the_tuned_searches_and_their_proofs():
    shop = gd.Instance(gd.load("ta001").times, closed=[(600, 1000, 1000)])
    result = gd.solve(shop, algorithm="exact")
    assert (result.makespan, result.optimal, result.history["best"][-1]) == (2078, True, 2078)
    assert gd.solve(shop, algorithm="ga", target=2300, iterations=999, seed=1).makespan <= 2300
    flexible.check(result)


def test_with_no_job_late_the_makespan_is_shortened():
    shop = gd.Instance(SHOP.times, stages=SHOP.stages, due_dates=range(2000, 2014))
    first = gd.solve(shop, objective="tardiness", target=0, **QUICK)
    result = gd.solve(shop, objective="tardiness", **QUICK | {"iterations": 1})
    assert (result.value, result.optimal) == (0, True)
    assert result.makespan < first.makespan
    flexible.check(result)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"stages": "aab"}, "a label for each"),
        ({"stages": list("aba")}, "neighbouring"),
        ({"parallel": [1, 2]}, "each of the 3 stages"),
        ({"parallel": [1, 2.5, 1]}, "machines at M2"),
        ({"parallel": {"CNC": 2}}, "names 'CNC'"),
        ({"parallel": [400, 400, 1]}, "more than the limit"),
        ({"closed": ["2027-03-26"]}, "pair of numbers"),
        ({"closed": [(0, np.inf)]}, "pair of numbers"),
        ({"closed": {"Oven": [(1, 2)]}}, "names 'Oven'"),
        ({"closed": [(0, 5, 8), (4, 9, 8)]}, "never open"),
        ({"closed": [(0, 1, 8), (0, 1, 9)]}, "the same time"),
    ],
)
def test_bad_machines_and_periods(options, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.Instance([[1, 2, 3]], **options)


def test_what_is_not_supported_is_refused_by_name(tmp_path):
    earlier, closed = gd.solve(SHOP, algorithm="neh"), gd.Instance([[1, 2]], closed=[(1, 2)])
    for shop, options, cause in [
        (SHOP, {"algorithm": "exact"}, "no proof for parallel machines"),
        (SHOP, {"algorithm": "beam"}, "take one of hybrid, dgso"),
        (SHOP, {"scheduler": "nowhere"}, "cannot take parallel machines"),
        (closed, {"certificate": tmp_path / "proof.json"}, "certificates only"),
        (SHOP, {"previous": earlier}, "both previous and now"),
        (SHOP, {"previous": earlier, "now": -1}, "now"),
        (SHOP, {"previous": earlier, "now": "2027-03-23"}, "has a start"),
        (gd.Instance(SHOP.times), {"previous": earlier, "now": 99}, "which this shop lacks"),
        (gd.Instance([[1]], job_names=["x"]), {"previous": earlier, "now": 9}, "none of these"),
    ]:
        with pytest.raises(gd.InputError, match=cause):
            gd.solve(shop, **options)


def test_saved_sequences_are_checked(tmp_path):
    gd.solve(SHOP, algorithm="neh").save(path := tmp_path / "plan.json")
    saved = json.loads(path.read_text())
    first, second, *rest = saved["sequences"]
    for wrong, cause in (
        ([first[1:], second], "one machine"),
        ([first + second, []], "not the saved"),
    ):
        path.write_text(json.dumps(saved | {"sequences": wrong + rest}))
        with pytest.raises(gd.InputError, match=cause):
            gd.load_result(path)


def test_a_dropped_job_s_family_stays_on_its_machine():
    rules = {"changeovers": [[0, 50], [1, 0]], "families": ["black", "white"]}
    first = gd.solve(gd.Instance([[5], [5]], job_names="ab", release_dates=[0, 99], **rules))
    shop = gd.Instance([[5], [5]], job_names="cb", release_dates=[200, 0], **rules)
    table = gd.solve(shop, previous=first, now=10).schedule()
    assert table[["job", "start"]].values.tolist() == [["b", 60], ["c", 200]]


def test_the_planner_s_week(cli, data):
    start, stops = "2027-03-22 06:00", ("--objective", "tardiness", "--iterations", 1)
    outputs = "--output", "monday.json", "--output", "plan.xlsx"
    assert cli("solve", data / "planner.xlsx", "--start", start, *stops, *outputs)[0] == 0
    book = openpyxl.load_workbook(data / "planner.xlsx")
    book["Orders"].append(
        ["Rush", "Z", "Desk", "Oak", 30, datetime(2027, 3, 24), 3, 4, 8, 3, 4, 16]
    )
    book.save("tuesday.xlsx")
    later = "--previous", "monday.json", "--now", "2027-03-23 10:00", "--output", "tuesday.json"
    broken = "--closed", "CNC 2=2027-03-23 10:00 to 2027-03-24 12:00"
    assert "Added        Rush\n" in cli("solve", "tuesday.xlsx", *stops, *later, *broken)[1]
    for name, now in ("monday.json", 0), ("tuesday.json", 1680):
        result = gd.load_result(name)
        flexible.check(result, now, start=datetime.fromisoformat(start), seconds=60)
    closed = result.instance.closed
    assert closed["Bench 3"][0] == (960, 1440, 10080)
    assert {*closed["Paint booth"]} - {*closed["CNC 1"]} == {(3120, 3360)}
    assert ((5400, 6840) in closed["Panel saw"], (1680, 3240) in closed["CNC 2"]) == (True, True)


def test_a_replanned_bound_may_pass_the_published_optimum(tmp_path):
    poor = gd.solve("ta051", algorithm="ga", iterations=0, seed=1)
    gd.solve("ta051", previous=poor, now=4000, **QUICK).save(tmp_path / "plan.json")
    result = gd.load_result(tmp_path / "plan.json")
    assert (result.lower_bound > result.instance.best_known, "beats" in repr(result)) == (
        True,
        False,
    )
