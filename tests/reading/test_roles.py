"""Each part of a file has one role, and what is in doubt is asked about or warned of."""

import json
import re
from datetime import datetime

import pytest

import gpu_dgso as gd
from gpu_dgso.model.instance import rules_of

from .layouts import BY_ALLOY, CSV, DUES, JOBS, MATRIX, SHEET, TIMES

ROWS = CSV.splitlines()


def with_column(header, cells, at=4):
    rows = [row.split(",") for row in ROWS]
    for row, cell in zip(rows, [header, *cells], strict=True):
        row.insert(at, str(cell))
    return "".join(",".join(row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("rule", "headers"),
    [
        (
            "due_dates",
            "Need by|Promised|dj|d_j|d|Ready by|Ship date|Latest finish|Customer due date",
        ),
        ("release_dates", "rj|r|Earliest start|Not before|Available from|Material ready"),
        ("weights", "wj|w|Importance|Tardiness weight|Penalty (€/h)"),
        (
            None,
            "Earliness weight|Unit cost|Saw cost|Parts per hour|Gross weight|Pallets|Width|Rank",
        ),
    ],
)
def test_words_and_symbols_give_a_role(read, rule, headers):
    for header in headers.split("|"):
        instance = read(with_column(header, DUES))
        assert (instance.times.tolist(), rules_of(instance)) == (
            TIMES,
            {rule: DUES} if rule else {},
        )


@pytest.mark.parametrize(
    "headers",
    [
        "A,B,C,D",
        "Saw,Weight check,Ready mix,Colour printing",
        "Kelvin,Gertrude,Nord,Halle",
        "Transfer press,Cost centre 40,End mill,Upper deck",
        "Saw,Panel saw,Coat 1,Coat 2",
        "Sägen,Fräsen,Bohren,Lackieren",
    ],
)
def test_machines_may_have_any_such_names(read, headers):
    instance = read(f"Job,{headers}\n" + with_column("", [8, 21, 13, 5]).split("\n", 1)[1])
    assert instance.machine_names == tuple(headers.split(","))


def test_a_known_process_may_take_far_longer(read):
    assert read(with_column("Oven", [600, 700, 650, 800])).warnings == ()


ASKED = {
    "far larger": (with_column("Zusage", DUES), {"due_dates": DUES}),
    "far smaller": (with_column("Stars", [1, 3, 2, 1]), {"weights": [1, 3, 2, 1]}),
    "may be a delay": (with_column("Wait before paint", [9, 8, 7, 9], 3), {}),
    "has no unit": (
        with_column("Kappa", [9, 8, 7, 9])
        .replace("w,", "w (s),")
        .replace("l,", "l (s),")
        .replace("t,", "t (s),"),
        {},
    ),
    "not named like a machine": (with_column("Go by", [9, 8, 7, 9]), {"due_dates": [9, 8, 7, 9]}),
    "names no machine": (
        with_column("Setup", [1, 2, 3, 4]),
        {"setups": [[n, 0, 0] for n in (1, 2, 3, 4)]},
    ),
    "holds times, but": (with_column("Duration", [9, 8, 7, 9]), {}),
    "a fact about the machines": (CSV + "Cost per hour,30,40,35\n", {}),
    "unlike the jobs": (CSV + "Limit,480,480,480\n", {}),
    "which machine": (
        [JOBS, ("Sawing changeovers", MATRIX)],
        BY_ALLOY | {"changeovers": [[[0, 1], [9, 0]], *[[[0, 0]] * 2] * 2]},
    ),
    "before the first job": ([("Jobs", SHEET), ("Initial setups", SHEET)], {}),
}


@pytest.mark.parametrize("doubt", ASKED)
def test_a_doubt_is_refused_and_its_first_flag_settles_it(read, doubt):
    content, rules = ASKED[doubt]
    with pytest.raises(gd.InputError, match=f"{doubt}.*gpu-dgso template") as refusal:
        read(content)
    name, role = re.search(r'--role "(.*?)=(.*?)"', str(refusal.value)).groups()
    instance = read(content, roles={name: role})
    assert (instance.times.tolist(), rules_of(instance), instance.warnings) == (TIMES, rules, ())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Job,Saw,CNC 1,CNC 2\nA,1,5,5\nB,2,7,7\n", "parallel machines"),
        ("Job,Saw,CNC 1,CNC 2\nA,1,5,-\nB,2,-,7\n", "parallel machines"),
        ("Job,Saw,Zusage\nA,1,70\nB,3,90\nC,5,60\nD,4,80\n", "far larger"),
        ("Job,M1,M2,C1,C2\nA,1,5,6,7\nB,2,7,3,4\n", "numbered like M1"),
        ("Job,Saw,Saw tools,Mill,Mill tools\nA,1,5,6,7\nB,2,7,3,4\n", "about another machine"),
        ("Job,Saw,Mill (pcs/h)\nA,1,5\nB,2,7\n", "a rate"),
        ("Job,Saw (min/kg),Mass (kg)\nA,1,5\nB,2,7\n", "per kg.*COLUMN=quantity"),
        ("Job,Saw (min/pc),Qty,Pieces\nA,1,5,4\nB,2,7,3\n", "may be the quantity"),
        ("job,op,where,time\nA,1,x,5\nA,2,y,6\nB,1,y,7\nB,2,x,8\n", "job shop"),
        ([JOBS, ("Changeovers", [["From", "To", "Time"], ["x", "y", 4]])], "both directions"),
    ],
)
def test_what_would_be_another_shop_is_refused(read, content, cause):
    with pytest.raises(gd.InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("content", "roles", "rules"),
    [
        (with_column("Release", DUES), {"release": "Due date"}, {"due_dates": DUES}),
        (with_column("Priority", DUES), {5: "weight"}, {"weights": DUES}),
        (with_column("Prep", DUES), {"Prep": "setup"}, {"setups": [[n] * 3 for n in DUES]}),
        (with_column("Due", DUES), {"Due": "other"}, {}),
        (CSV + "Warm,1,2,3\n", {"Warm": "setup"}, {"setups": [[1, 2, 3]] * 4}),
        ({"a": TIMES, "b": TIMES[::-1], "z": DUES}, {"a": "time", "z": "due"}, {"due_dates": DUES}),
        ([("Old", SHEET[:3]), ("New", SHEET)], {"New": "machine"}, {}),
        ([JOBS, ("Costs", MATRIX)], {"Costs": "changeovers"}, BY_ALLOY),
        (
            "wer,wo,wann,was\n"
            + "".join(
                f"{j},m{k},1,{t}\n"
                for j, row in zip("ABCD", TIMES, strict=True)
                for k, t in enumerate(row)
            ),
            {"wer": "job", "wo": "machine", "was": "time", "wann": "other"},
            {},
        ),
    ],
)
def test_any_role_can_be_given(read, content, roles, rules):
    instance = read(content, roles=roles)
    assert (instance.times.tolist(), rules_of(instance)) == (TIMES, rules)


@pytest.mark.parametrize(
    ("roles", "cause"),
    [
        ({"Sow": "due"}, "names 'sow', but.*Saw"),
        ({"Saw": "dew"}, "one of machine"),
        ("Saw", "dict"),
    ],
)
def test_a_wrong_role_is_refused(read, roles, cause):
    with pytest.raises(gd.InputError, match=cause):
        read(CSV, roles=roles)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (with_column("Qty", DUES), 'whole order.*--role "Qty=quantity"'),
        (with_column("After", ["", "A", "", ""]), "names other jobs"),
        (with_column("Priority", ["high"] * 4), "Priority is left out"),
        (with_column("Wanted", ["2027-05-17"] * 4), '--role "Wanted=due"'),
        (with_column("Due", ["2027-05-17"] * 4), "Due is left out: calendar dates need --start"),
        (with_column("Due", [46524, 46525, 46526, 46524]), "calendar dates need --start"),
        (with_column("Due", [1, 2, 3, 2]), "may count days"),
        (CSV.replace("Paint", "Kappa"), "Kappa is taken for a machine"),
        (CSV.replace("Saw,Drill,Paint", "Saw (min/pc),Drill (min/pc),Paint (min/pc)"), "one piece"),
        (CSV + "Total,90,90,90\n", "not the sum"),
        (CSV.replace("C,", "# E,1,2,3\nC,"), 'comment; --role "# E=job"'),
        ({"times": TIMES, "kappa": DUES}, "kappa is left out"),
        ([("Jobs", SHEET), ("Shifts", [["Monday", "06:00"]])], "read as a calendar"),
    ],
)
def test_what_could_change_the_answer_is_a_warning(read, content, warning):
    instance = read(content)
    assert (instance.times.tolist(), len(instance.warnings)) == (TIMES, 1)
    assert re.search(warning, instance.warnings[0])


@pytest.mark.parametrize(
    "content",
    [
        "Plan for week 12\nVersion,3\n" + CSV + "Total,50,43,55\n",
        with_column("Customer", "wxyz"),
        with_column("Length mm", DUES),
        {"times": TIMES, "seed": 4, "name": "x"},
        [("Read me", [["Ask Jo"]]), ("Jobs", SHEET)],
    ],
)
def test_what_could_not_is_none(read, content):
    assert read(content).warnings == ()


def test_warnings_stand_beside_the_result_and_are_saved(cli, tmp_path):
    (tmp_path / "plan.csv").write_text(with_column("Qty", DUES))
    out = cli("solve", "plan.csv", "--output", "plan.json")[1].splitlines()
    (warning,) = json.loads(cli("solve", "plan.csv", "--json")[1])["warnings"]
    assert out[2:4] == ["Makespan     74 (optimal)", f"Warning      {warning}"]
    assert repr(gd.load_result("plan.json")).endswith(f"\nWarning: {warning}")
    assert "Warning" not in cli("solve", "plan.csv", "--role", "Qty=other")[1]
    assert "NAME=ROLE" in cli("solve", "plan.csv", "--role", "Qty")[2]
    assert '--role "COLUMN=due"' in cli("solve", "plan.csv", "--objective", "tardiness")[2]


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        ("46524|46525", [18, 42]),
        ("46524.5|46525.25", [6, 24]),
        ("20270517|20270518", [18, 42]),
        ("17-May-27|May 18 2027", [18, 42]),
        ("17. Mai 2027 12:00|18 mai 2027", [6, 42]),
        ("Mon 17 May|18 May 6:00 pm", [18, 36]),
        ("5/17/2027 12:30 AM|5/17/2027 1:00 PM", [0, 7]),
        ("46524;12:00|46525;07:00", [6, 25]),
        ("2027-05-17;12:00|2027-05-18;", [6, 42]),
    ],
)
def test_dates_in_any_spelling(read, cells, hours):
    header = "Job;Saw;Due date" + ";Time" * (";" in cells)
    content = header + "\nA;1;{}\nB;2;{}\n".format(*cells.split("|"))
    assert read(content, unit="h", start=datetime(2027, 5, 17, 6)).due_dates.tolist() == hours


def test_large_due_dates_within_the_work_stay_numbers(read):
    assert read("Job,Saw,Due\nA,30000,46524\nB,40000,46525\n").due_dates.tolist() == [46524, 46525]


def test_days_beside_minutes_stop_a_run_that_needs_them(read):
    with pytest.raises(gd.InputError, match="Due day was left out: counts days"):
        gd.solve(read("Job,Saw (min),Due day\nA,300,1\nB,400,2\n"), objective="tardiness")


def test_series_tiers_and_reldue(read):
    assert read("job,p1,p2,s1,s2\nA,1,2,3,4\nB,5,6,7,8\n").setups.tolist() == [[3, 4], [7, 8]]
    tiers = read(
        "Job,Run,,Setup,,Cost,\n,Saw,Mill,Saw,Mill,Saw,Mill\nA,1,2,3,4,9,9\nB,5,6,7,8,9,9\n"
    )
    assert (tiers.times.tolist(), tiers.setups.tolist()) == ([[1, 2], [5, 6]], [[3, 4], [7, 8]])
    reldue = read("2 2\n0 1 1 2\n0 3 1 4\nReldue\n-1 7 -1 2\n-1 9 -1 5\n")
    assert rules_of(reldue) == {"due_dates": [7, 9], "weights": [2, 5]}


@pytest.mark.parametrize("name", ["Soma", "Somme", "# 7", "% cocoa"])
def test_a_job_is_not_dropped_for_its_name(read, name):
    assert read(CSV.replace("B,", f"{name},")).job_names == ("A", name, "C", "D")
    rows = (
        f"{job},m{k},{t}"
        for job, row in zip(("A", name), TIMES, strict=False)
        for k, t in enumerate(row)
    )
    assert name[0] in "#%" or read("\n".join(["job,machine,time", *rows])).jobs == 2


def test_a_sheet_of_different_routes_is_a_job_shop_even_with_a_header(read):
    routes = [["Job", "O1", "O2", "O3"], *([name, 1, 2, 3] for name in "ABC"), ["D", 2, 1, 3]]
    with pytest.raises(gd.InputError, match="job shop"):
        read([("Machine order", routes), ("Times", SHEET)])


def test_units_in_full_width_brackets(read):
    instance = read("Job,Qty,Saw \uff08min/pc\uff09,Paint \uff08h/job\uff09\nA,2,5,1\nB,3,7,2\n")
    assert instance.times.tolist() == [[10, 60], [21, 120]]


@pytest.mark.parametrize(
    ("row", "rule"), [("50,43,55,Total", None), ("1,2,1,No. of machines", "stages")]
)
def test_a_row_that_is_no_job_is_known_by_a_name_in_the_last_column(read, row, rule):
    instance = read(
        "\n".join([*(f"{own.partition(',')[2]},{own.split(',')[0]}" for own in ROWS), row])
    )
    assert (instance.job_names, [*rules_of(instance)]) == (tuple("ABCD"), [rule] * bool(rule))
