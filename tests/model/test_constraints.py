"""An instance's constraints: checked, described, and carried by results and studies."""

import json
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import gpu_dgso as gd
from gpu_dgso.model.instance import rules_of
from tests import plain, shops

TIMES = [[1, 2], [3, 4], [5, 6]]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"due_dates": [1, 2]}, "due_dates must hold 3 numbers, not 2"),
        ({"due_dates": [1, -2, 3]}, r"due_dates\[1\] is negative"),
        ({"due_dates": [1, np.nan, 3]}, r"due_dates\[1\] is not finite"),
        ({"release_dates": [1, None, 3]}, r"release_dates\[1\] is not a number"),
        ({"weights": 2}, "weights must hold 3 numbers, not 2"),
        ({"weights": ["1", "2", "3"]}, "not a number"),
        ({"setups": [[1, 2], [3], [4, 5]]}, "setups must hold 3 × 2 numbers"),
        ({"setups": np.full((3, 2), -1)}, r"setups\[0\]\[0\] is negative"),
        ({"changeovers": np.ones((2, 2))}, "must hold 3 × 3 or 2 × 3 × 3 numbers, not 2 × 2"),
        ({"changeovers": np.ones((3, 3)), "families": [*"aba"]}, "must hold 2 × 2 or"),
        ({"changeovers": pd.DataFrame({"a": {"a": 0}}), "families": [*"aba"]}, "column for 'b'"),
        ({"families": "aba"}, "a label for each of the 3 jobs"),
        ({"visits": [[1, 0], [0, 0], [1, 1]]}, "the job '2' visits no machine"),
        ({"visits": TIMES}, "True and False"),
        ({"flow": "wait"}, "flow must be one of buffered, blocking, no-wait"),
    ],
)
def test_bad_constraints_are_named(given, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.Instance(TIMES, **given)


def test_bad_objectives_and_calendars_are_named():
    heavy = gd.Instance(np.array(TIMES) * 10**14 + 1, weights=[10**5, 1, 1])
    for call, cause in [
        (lambda: gd.solve(TIMES, objective="tardiness"), "tardiness needs due dates"),
        (lambda: gd.solve(TIMES, objective="cost"), "one of makespan, flowtime, tardiness"),
        (lambda: gd.solve(heavy, objective="flowtime"), "the flowtime could pass"),
        (lambda: gd.load("car1", start="2027-01-04"), "needs the unit"),
        (lambda: gd.load("car1", unit="years"), "unit must be one of ms, s, min, h, d"),
        (lambda: gd.load("car1", unit="h", start="Monday"), "start must be written like"),
    ]:
        with pytest.raises(gd.InputError, match=cause):
            call()


def test_too_many_families_are_refused_before_their_matrix_is_read():
    huge = np.broadcast_to(1, (5000, 5000))
    with pytest.raises(gd.InputError, match="5,000 families are more than the limit of 1,000"):
        gd.Instance(np.ones((5000, 10)), changeovers=huge)


def test_a_frame_of_changeovers_goes_by_its_labels():
    frame = pd.DataFrame({"red": {"red": 0, "white": 1}, "white": {"red": 9, "white": 0}})
    instance = gd.Instance(TIMES, families=["white", "red", "white"], changeovers=frame)
    assert instance.changeovers.tolist() == [[0, 1], [9, 0]]
    assert instance.description == "3 jobs × 2 machines, with changeovers between 2 families"


def test_a_skipped_machine_is_no_queue_and_a_time_of_0_is():
    times = [[1, 9, 0], [1, 0, 1]]
    skipping = gd.Instance(times, visits=np.array(times) > 0)
    assert [gd.makespans(shop, [0, 1])[0] for shop in (times, skipping)] == [11, 10]


def test_best_known_values_hold_only_under_their_own_rules(tmp_path):
    assert [gd.load("ta001", flow=flow).best_known for flow in ("blocking", "no-wait")] == [
        1374,
        1486,
    ]
    assert gd.load("car1", flow="blocking").best_known is None
    document = {"times": gd.load("ta001").times.tolist()}
    for extra, makespan, flowtime in [
        ({}, 1278, True),
        ({"weights": [2] * 20}, 1278, False),
        ({"release_dates": [2] * 20}, None, False),
    ]:
        (tmp_path / "shop.json").write_text(json.dumps(document | extra))
        result = gd.solve(tmp_path / "shop.json", objective="flowtime", algorithm="neh")
        assert (result.instance.best_known, result.gap is not None) == (makespan, flowtime)


def test_a_result_carries_its_objective_and_constraints(tmp_path):
    instance, objective = shops.random_shop(6, 3, ["tardiness", "no-wait", *shops.EXTRAS])
    result = gd.solve(instance, objective=objective)
    result.save(path := tmp_path / "run.json")
    loaded = gd.load_result(path)
    assert (loaded.objective, loaded.value, loaded.makespan) == (
        objective,
        result.value,
        result.makespan,
    )
    assert rules_of(loaded.instance) == rules_of(gd.load(path)) == rules_of(instance)
    assert loaded.schedule().equals(result.schedule())
    path.write_text(json.dumps(json.loads(path.read_text()) | {"value": 1}))
    with pytest.raises(gd.InputError, match="not the saved 1"):
        gd.load_result(path)


def test_a_timetable_has_clock_times_in_every_format(tmp_path):
    frame = pd.DataFrame(
        {"Job": [*"AB"], "Saw": [1.5, 30], "Saw setup": [0.25, 0], "Due": [1, None]}
    )
    instance = gd.load(frame, unit="hours", start=datetime(2027, 1, 4, 6))
    result = gd.solve(instance, objective="tardiness")
    for name in ("plan.csv", "plan.xlsx", "plan.json"):
        result.save(tmp_path / name)
    assert (tmp_path / "plan.csv").read_text().splitlines() == [
        "job,machine,start,end,setup_start,due,late",
        "A,Saw,2027-01-04 06:15:00,2027-01-04 07:45:00,2027-01-04 06:00:00,"
        "2027-01-04 07:00:00,0.75",
        "B,Saw,2027-01-04 07:45:00,2027-01-05 13:45:00,2027-01-04 07:45:00,,0.0",
    ]
    assert openpyxl.load_workbook(tmp_path / "plan.xlsx").active["D3"].value == datetime(
        2027, 1, 5, 13, 45
    )
    assert gd.load_result(tmp_path / "plan.json").schedule().equals(result.schedule())


def test_a_study_and_its_report_follow_the_objective(cli, tmp_path):
    command = "study", "ta001", "--out", "runs", "--iterations", 1, "--algorithms", "neh,ig"
    assert cli(*command, "--objective", "flowtime")[0] == 0
    table, rows = gd.report("runs").tables["instances"], plain.study_rows("runs")
    assert table["reference"].tolist() == [14033] * 2
    assert table["best"].tolist() == [row["value"] for row in rows]
    assert "made with objective flowtime, not makespan" in cli(*command)[2]
    assert (
        "other times or constraints"
        in cli(*command, "--objective", "flowtime", "--flow", "blocking")[2]
    )
    assert "beam works only for" in cli(*command[:-1], "beam", "--flow", "blocking")[2]


def test_a_report_on_a_tardiness_of_0(tmp_path):
    instance = gd.Instance([[1]] * 9, due_dates=range(1, 10))
    options = {"algorithms": "neh,gso", "populations": 1, "iterations": 0}
    gd.study(instance, out=tmp_path, objective="tardiness", **options)
    assert gd.report(tmp_path).tables["instances"]["PRD"].tolist() == [0, 100]


def test_the_command_line_reports_the_value_and_hints_at_due_dates(cli, tmp_path):
    (tmp_path / "plan.csv").write_text("Job,Saw,Paint,Due\nA,1,2,9\nB,3,4,5\n")
    assert "Late jobs    1 of 2; --objective tardiness" in cli("solve", "plan.csv")[1]
    for command, value, makespan in (("solve", 2, 9), ("evaluate", 3, 8)):
        record = json.loads(cli(command, "plan.csv", "--objective", "tardiness", "--json")[1])
        assert [record[key] for key in ("objective", "value", "makespan")] == [
            "tardiness",
            value,
            makespan,
        ]
