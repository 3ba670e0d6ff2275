"""Parallel machines from files and options."""

import numpy as np
import pytest

import gpu_dgso as gd
from gpu_dgso.model.instance import rules_of
from tests import plain

from .layouts import CSV, SHEET, TIMES

ROWS = "".join(" ".join(map(str, row)) + "\n" for row in TIMES)
BY_STAGE = "".join(" ".join(map(str, row)) + "\n" for row in zip(*TIMES, strict=True))
DOUBLED = np.array(TIMES)[:, [0, 1, 1, 2]].tolist()
LISTED = [["Saw", "Panel saw"], ["Drill", "Old"], ["Drill", "New"], ["Paint", "Booth"]]
COUNTS = [["Saw", 1], ["Drill", 2], ["Paint", 1]]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (CSV, {"parallel": {"drill": 2}}),
        (CSV, {"parallel": [1, 2, 1]}),
        (CSV, {"parallel": ["Drill=2"]}),
        (CSV, {"parallel": "1,2,1"}),
        (CSV + "No. of machines,1,2,1\n", {}),
        ({"times": TIMES, "parallelMachines": [1, 2, 1]}, {}),
        ({"times": TIMES, "machines": [1, 2, 1]}, {}),
        ({"times": TIMES, "parallel": {"M2": 2}}, {}),
        ({"times": TIMES, "stages": 3, "machines": 4}, {"parallel": [1, 2, 1]}),
        ({"times": DOUBLED, "stages": ["a", "b", "b", "c"]}, {}),
        (f"p = {TIMES};\ncapacity = [1, 2, 1];", {"roles": {"capacity": "parallel"}}),
        ("4 3\n1 2 1\n" + BY_STAGE, {}),
        ("4\n3\n1\t2\t1\t\n" + ROWS.replace(" ", "\t"), {}),
        ([("Jobs", SHEET), ("Machines", [["Stage", "Machine"], *LISTED])], {}),
        ([("Park", [["Resource", "Work centre"], *(r[::-1] for r in LISTED)]), ("A", SHEET)], {}),
        ([("Jobs", SHEET), ("Machines", COUNTS)], {}),
        ([("Jobs", SHEET), ("Stages", [["Stage", "Number of machines"], *COUNTS[::-1]])], {}),
        ([("Jobs", SHEET), ("Machines", [["Machine", "Count"], ["Drill", 2]])], {}),
    ],
)
def test_identical_machines(read, content, options):
    instance = read(content, **options)
    assert instance.times.tolist() == DOUBLED
    assert [instance.stages.count(label) for label in instance.stages] == [1, 2, 2, 1]


def test_the_sheet_names_the_machines_and_warns_of_the_rest(read):
    rows = [["Stage", "Machine", "Speed", "Notes"], *([*row, 2, "x"] for row in LISTED)]
    instance = read([("Jobs", SHEET), ("Machines", [*rows, ["Oven", "Big"]])])
    assert instance.machine_names == ("Panel saw", "Old", "New", "Booth")
    assert [("Oven Big" in text, "Speed" in text) for text in instance.warnings] == [
        (True, False),
        (False, True),
    ]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Job,Saw,CNC 1,CNC 2\nA,1,5,6\nB,2,-,7\n", {"parallel": {"CNC": 2}}),
        ("job,stage,machine,time\nA,1,Saw,1\nA,2,x,5\nA,2,y,6\nB,1,Saw,2\nB,2,y,7\n", {}),
        (
            [
                ("Jobs", [["Job", "Saw", "Mill A", "Mill B"], ["A", 1, 5, 6], ["B", 2, "-", 7]]),
                ("Machines", [["Stage", "Machine"], ["CNC", "Mill A"], ["CNC", "Mill B"]]),
            ],
            {},
        ),
    ],
)
def test_unrelated_machines(read, content, options):
    instance = read(content, **options)
    assert (instance.times.tolist(), instance.visits[1, 1]) == ([[1, 5, 6], [2, 0, 7]], False)
    assert instance.stages[0] != instance.stages[1] == instance.stages[2]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("Job,Saw,CNC 1,CNC 2\nA,1,5,5\nB,2,7,7\n", {}, "--parallel CNC=2"),
        ({"times": TIMES, "stages": 3, "machines": 5}, {}, "--parallel"),
        (f"p = {TIMES};\ncapacity = [1, 2, 1];", {}, "--parallel"),
        ([("Jobs", SHEET), ("Info", [["Number of machines", 1, 2, 1]])], {}, "--parallel"),
        (CSV, {"parallel": {"Oven": 2}}, "the machines are Saw, Drill, Paint"),
        ("Job,CNC 1,Saw,CNC 2\nA,1,5,5\nB,2,7,9\n", {"parallel": {"CNC": 2}}, "are apart"),
        (CSV, {"parallel": [1, 2]}, "2 counts for 3 stages"),
        (CSV, {"parallel": "Drill=0"}, "machines at Drill"),
        (CSV, {"parallel": "Drill"}, "STAGE=N"),
        (
            [
                ("Jobs", SHEET),
                ("Drill 2 changeovers", [["", *"ABCD"], *([n, 1, 2, 3, 4] for n in "ABCD")]),
            ],
            {"parallel": {"Drill": 2}},
            "for one machine",
        ),
    ],
)
def test_what_is_open_is_refused(read, content, options, cause):
    with pytest.raises(gd.InputError, match=cause):
        read(content, **options)


def test_two_stages_and_square_benchmark_files(read):
    assert read("3\n2\n2 1\n5 6 7\n1 2 3\n").times.tolist() == [[5, 5, 1], [6, 6, 2], [7, 7, 3]]
    assert read("3 2\n2 1\n5 6 7\n1 2 3\n").times.tolist() == [[5, 5, 1], [6, 6, 2], [7, 7, 3]]
    square = "1 2 1\n1 2 3\n4 5 6\n7 8 9\n"
    assert read("3 3\n" + square).times[0].tolist() == [1, 4, 4, 7]
    assert read("3\n3\n" + square).times[0].tolist() == [1, 2, 2, 3]
    with pytest.raises(gd.InputError, match="one more row follows"):
        read("2 3\n4 5 6\n7 8 9\n5 5 5\n")


def test_a_saved_result_is_read_as_its_shop(tmp_path):
    shop = gd.Instance(TIMES, parallel=[1, 2, 1], closed={"M2 1": [(3, 9)], "M3": [(0, 2, 24)]})
    gd.solve(shop, algorithm="neh").save(tmp_path / "plan.json")
    again = gd.load(tmp_path / "plan.json")
    assert (rules_of(again), again.machine_names) == (rules_of(shop), shop.machine_names)


def test_a_bundled_instance_loses_its_best_known_value():
    instance = gd.load("ta001", parallel={"M2": 2})
    assert (instance.machines, instance.best_known) == (6, None)


def test_the_benchmark_files(data):
    for row in plain.table(data / "parallel" / "index.csv"):
        instance = gd.load(data / "parallel" / row["file"])
        assert (instance.jobs, len(set(instance.stages))) == (int(row["jobs"]), int(row["stages"]))
        assert not instance.warnings
        bound = gd.solve(instance, algorithm="ga", iterations=0, population=2).lower_bound
        assert 0.8 * int(row["lower_bound"]) < bound <= int(row["yardstick"]), row
