"""Constraints in files: honoured and stated, or left out by name."""

from datetime import datetime

import pytest

import gpu_dgso as gd
from gpu_dgso.model.instance import rules_of

TABLE = "Job,Colour,Saw,Paint\nA,white,1,2\nB,red,3,4\nC,white,5,6\n"
BY_COLOUR = {"families": ("white", "red", "white"), "changeovers": [[0, 1], [9, 0]]}
SIZED, TIMES = "3\n2\n1 2\n3 4\n5 6\n", [[1, 2], [3, 4], [5, 6]]
ONE, TWO = [[0, 1, 2], [3, 0, 4], [5, 6, 0]], [[0, 7, 7], [8, 0, 8], [9, 9, 0]]
CLOCK = {"unit": "h", "start": "2027-01-04 06:00"}


def text(*matrices):
    return "".join(" ".join(map(str, row)) + "\n" for matrix in matrices for row in matrix)


JOBS = ("Jobs", [[int(c) if c.isdigit() else c for c in line.split(",")] for line in TABLE.split()])
COLOURS = [
    ["from \\ to", "red", "blue", "white"],
    ["red", None, 5, 9],
    ["blue", 5, 0, 5],
    ["white", 1, 5, "-"],
]


@pytest.mark.parametrize(
    ("content", "rules"),
    [
        (
            "Job;Due date;Saw;Release;Paint;Weight\nA;7,5;1;;2;2\nB;;3;4;4;\nC;9;5;0;6;3\n",
            {"due_dates": [7.5, None, 9], "release_dates": [0, 4, 0], "weights": [2, 1, 3]},
        ),
        ("Job,Saw,Paint,Weight (kg),Priority\nA,1,2,9,1\nB,3,4,9,2\nC,5,6,9,3\n", {}),
        (
            "Job,Set-up Paint,Saw time,Paint time\nA,7,1,2\nB,,3,4\nC,9,5,6\n",
            {"setups": [[0, 7], [0, 0], [0, 9]]},
        ),
        ("Job,Saw,Paint\nSetup,7,8\nA,1,2\nB,3,4\nC,5,6\n", {"setups": [[7, 8]] * 3}),
        ("Machine,A,B,C\nSaw,1,3,5\nPaint,2,4,6\nDue date,7,8,9\n", {"due_dates": [7, 8, 9]}),
        (
            "job,machine,time,setup,due\nA,x,1,1,7\nA,y,2,,7\n"
            "B,x,3,2,8\nB,y,4,0,\nC,x,5,0,9\nC,y,6,3,9\n",
            {"due_dates": [7, 8, 9], "setups": [[1, 0], [2, 0], [0, 3]]},
        ),
        (TABLE, {}),
        (TABLE + "\nChangeovers\n,red,white\nred,0,9\nwhite,1,0\n", BY_COLOUR),
        ([JOBS, ("Changeovers", COLOURS)], BY_COLOUR),
        ([("Sheet2", [["Minutes to clean"], *COLOURS]), JOBS], BY_COLOUR),
        (
            [JOBS, ("Paint changeovers", COLOURS)],
            BY_COLOUR | {"changeovers": [[[0, 0], [0, 0]], [[0, 1], [9, 0]]]},
        ),
        (
            [JOBS, ("Setups", [["Job", "Paint"], ["C", 9], ["A", 7], ["B", 8]])],
            {"setups": [[0, 7], [0, 8], [0, 9]]},
        ),
        (SIZED + text(ONE, TWO), {"changeovers": [ONE, TWO]}),
        (f"{SIZED}SSD\nM0\n{text(ONE)}M1\n{text(TWO)}", {"changeovers": [ONE, TWO]}),
        (
            f"{SIZED}Setup times\n{text(ONE)}Due dates\n7 8 9\n",
            {"due_dates": [7, 8, 9], "changeovers": ONE},
        ),
        ("3\n2\n7\t8\t9\n1\t2\n3\t4\n5\t6\n", {"due_dates": [7, 8, 9]}),
        (
            {"times": TIMES, "setup_times": ONE, "no_wait": True},
            {"changeovers": ONE, "flow": "no-wait"},
        ),
        (
            {"times": TIMES, "setupTimes": [ONE, TWO], "blocking": False},
            {"changeovers": [ONE, TWO]},
        ),
        (
            {"times": TIMES, "setups": TIMES, "releaseDates": [7, 8, 9]},
            {"release_dates": [7, 8, 9], "setups": TIMES},
        ),
        (
            {
                "times": TIMES,
                "families": BY_COLOUR["families"],
                "changeovers": {"red": {"white": 9}, "white": {"red": 1}},
            },
            BY_COLOUR,
        ),
        (
            {"jobs": [{"id": k, "times": row, "due": 7 + k} for k, row in enumerate(TIMES)]},
            {"due_dates": [7, 8, 9]},
        ),
    ],
)
def test_constraints_are_honoured(read, content, rules):
    instance = read(content)
    assert (instance.times.tolist(), rules_of(instance)) == (TIMES, rules)
    assert ("with " in instance.description) == bool(rules)
    kinds = ["due_dates", "release_dates", "weights", "changeovers"]
    bare = read(content, ignore=kinds, flow="buffered")
    assert (bare.times.tolist(), rules_of(bare)) == (TIMES, {})
    assert "ignored" in bare.description or not rules


def test_one_column_sheet_or_key_can_be_ignored(read):
    content = "Job,Saw,Saw setup,Paint,Paint setup,Due\nA,1,7,2,8,9\n"
    assert rules_of(read(content, ignore=["Saw setup", "6"])) == {"setups": [[0, 8]]}
    assert "Colour, the sheet Clean" in read([JOBS, ("Clean", COLOURS)], ignore="clean").description
    assert read({"times": TIMES, "no_wait": True}, ignore="no_wait").flow == "buffered"
    assert read({"times": TIMES, "no_wait": True}, flow="blocking").flow == "blocking"


@pytest.mark.parametrize(
    ("dates", "hours"),
    [
        (["2027-01-04 09:30", "2027-01-05T06:00:00"], [3.5, 24]),
        (["05.01.2027", "01.01.27"], [42, 0]),
        (["1/13/2027", "1/5/2027"], [234, 42]),
        ([datetime(2027, 1, 4), datetime(2027, 1, 5)], [18, 42]),
    ],
)
def test_calendar_dates_need_a_start(read, dates, hours):
    book = [
        (
            "Jobs",
            [["Job", "Due date", "Saw", "Paint"], ["A", dates[0], 1, 2], ["B", dates[1], 3, 4]],
        )
    ]
    assert read(book, **CLOCK).due_dates.tolist() == hours
    assert "ignored: Due date (calendar dates need --start and --unit)" in read(book).description


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (("soon", 3), "'soon' is not a number"),
        ((-1, 3), "negative"),
        (("1/2/2027", "2/1/2027"), "day or the month"),
    ],
)
def test_unusable_due_dates_stop_only_those_who_need_them(read, cells, cause):
    instance = read("Job,Saw,Paint,Due\nA,1,2,{}\nB,3,4,{}\n".format(*cells), **CLOCK)
    assert instance.due_dates is None
    assert cause in instance.description


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Job,Saw,Paint,Changeover\nA,1,2,3\nB,4,5,7\n", "a set-up that names no machine"),
        ("Job,Saw,Paint,Release\nA,1,2,3\nB,4,5,-7\n", "Release, entry 2.*negative"),
        ([JOBS, ("Changeovers", [row[:3] for row in COLOURS[:3]])], "needs one row for 'white'"),
        (
            [JOBS, ("Changeovers", [*COLOURS[:3], ["white", None, 5, 0]])],
            "cell B4: the time is missing",
        ),
        (
            {"times": TIMES, "changeovers": [ONE, TWO, ONE]},
            "3 tables of changeovers for 2 machines",
        ),
        ({"times": TIMES, "changeovers": [[0, 1], [1, 0]]}, "holds 2 × 2 numbers, not 3 × 3"),
        ({"times": ONE, "setup_times": [[1, 2, 3]] * 3}, "name it setups or changeovers"),
        ({"times": TIMES, "setup": 5}, "must be a table of numbers"),
        ({"times": TIMES, "release_dates": [1]}, "a number for each of 3 jobs"),
        ({"times": TIMES, "no_wait": True, "blocking": True}, "both blocking and no-wait"),
        ([("Jobs", JOBS[1][:1]), ("Changeovers", COLOURS)], "no table of times"),
        (SIZED + text(ONE), "more numbers follow"),
    ],
)
def test_doubtful_constraints_are_refused(read, content, cause):
    with pytest.raises(gd.InputError, match=cause):
        read(content)
