"""Durations, units and skipped machines."""

from datetime import datetime, time, timedelta

import pandas as pd
import pytest

import gpu_dgso as gd
from gpu_dgso.model.instance import rules_of

MINUTES = [[95, 20], [5, 1500]]


@pytest.mark.parametrize(
    "content",
    [
        "Job,Cut,Bake\nA,1:35,0:20\nB,0:05,25:00\n",
        "1:35 0:20\n0:05 25:00\n",
        "A 1:35 0:20\nB 0:05 25:00\n",
        "Job;Cut;Bake\nA;01:35:00;00:20:00\nB;00:05:00;25:00:00\n",
        "Job;Cut;Bake\nA;1h 35min;20 Min.\nB;5 minutes;1 d 1 h\n",
        "Job,Cut,Bake\nA,1h35,20m\nB,5m,25h\n",
        "Job Cut Bake\nA 95 min 20 min\nB 5 min 25 h\n",
        "Job,Cut (min),Bake\nA,95,20\nB,5,1500\n",
        "Job,cut_min,bake_min\nA,95,20\nB,5,1500\n",
        "All times in minutes\nJob,Cut,Bake\nA,95,20\nB,5,1500\n",
        "Machine,Unit,A,B\nCut,min,95,5\nBake,min,20,1500\n",
        ",Times (min),\nJob,Cut,Bake\nA,95,20\nB,5,1500\n",
        "job,machine,time,unit\nA,x,95,min\nA,y,20,min\nB,x,5,min\nB,y,25,h\n",
        "job,machine,minutes\nA,x,95\nA,y,20\nB,x,5\nB,y,1500\n",
        {"times": [["PT1H35M", "PT20M"], ["PT5M", "P1DT1H"]]},
        {"times": MINUTES, "unit": "minutes"},
        {"times": [["1:35", "20 min"], ["5 min", "25 h"]]},
        [("One", [[time(1, 35), time(0, 20)], [time(0, 5), timedelta(hours=25)]])],
        [("One", [[time(1, 35), time(0, 20)], [time(0, 5), datetime(1900, 1, 1, 1)]])],
    ],
)
def test_durations(read, content):
    instance = read(content)
    assert instance.times.tolist() == MINUTES
    assert "times in min" in instance.description


@pytest.mark.parametrize(
    ("content", "options", "times", "unit"),
    [
        ("Job;Cut (min);Dry [h]\nA;7;1,5\n", {}, [[7, 90]], "min"),
        ("Job;Cut (min);Dry [h]\nA;15;1,5\n", {"unit": "hours"}, [[0.25, 1.5]], "h"),
        ("Job,Cut,Dry (h)\nA,7,2\n", {"unit": "min"}, [[7, 120]], "min"),
        ("Job,Cut,Dry\nA,0:01:30,1:00\n", {}, [[90, 3600]], "s"),
        ("Job,Cut (mm:ss),Dry (min)\nA,1:30,2\n", {}, [[90, 120]], "s"),
        ("Job,Cut (h),Dry (h)\nA,0.1,2\n", {}, [[0.1, 2]], "h"),
    ],
)
def test_mixed_units_become_one(read, content, options, times, unit):
    instance = read(content, **options)
    assert instance.times.tolist() == times
    assert f"times in {unit};" in instance.description


def test_timedeltas_in_a_dataframe():
    frame = pd.DataFrame(MINUTES, columns=["Cut", "Bake"]).apply(pd.to_timedelta, unit="min")
    assert gd.Instance(frame).times.tolist() == MINUTES


def test_constraints_follow_the_unit_of_the_times(read):
    table = "Job,Cut (min),Cut setup (s),Due (h),Release\nA,7,30,2,07:30\nB,8,60,,\n"
    instance = read(table + "Changeovers (h)\n,A,B\nA,0,1\nB,0.5,0\n", start="2027-01-04 06:00")
    assert rules_of(instance) == {
        "due_dates": [120, None],
        "release_dates": [90, 0],
        "setups": [[0.5], [1]],
        "changeovers": [[0, 60], [30, 0]],
    }


@pytest.mark.parametrize(
    "other",
    [
        "Width (cm)\n3\n4",
        "Mass kg\n3\n4",
        "Scrap %\n3\n4",
        "Rate (pcs/h)\n3\n4",
        "Wide\n3 mm\n4 mm",
    ],
)
def test_a_column_in_another_kind_of_unit_is_no_machine(read, other):
    label, one, two = other.split("\n")
    instance = read(f"Job,Cut,{label},Bake\nA,95,{one},20\nB,5,{two},1500\n")
    assert instance.times.tolist() == MINUTES
    assert f"ignored: {label}" in instance.description


@pytest.mark.parametrize(
    "names", ["Drill 5 mm,Oven (180 °C)", "Press (D),Line h", "First,Second", "Cut (m),Bake (m)"]
)
def test_names_that_only_look_like_units(read, names):
    instance = read(f"Job,{names}\nA,95,20\nB,5,1500\n")
    assert (instance.times.tolist(), "times in" in instance.description) == (MINUTES, False)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Job,Cut,Dry (h)\nA,7,2\n", "'7' has no unit.*--unit"),
        ("Job,Cut,Dry\nA,7,1:30\n", "'7' has no unit.*--unit"),
        ("Job,Cut,Dry\nA,7m,2m\n", "minutes or metres"),
        ("A 1h 20min 5min\nB 2h 10min 7min\n", "one time or two"),
        ("Job,Cut,Dry\nA,1:75,0:10\nB,1:15,0:10\n", "'1:75' is not a number$"),
        ("Job,Cut,Cut setup (min)\nA,7,2\n", "has a unit, and no time has"),
        ("Job,Cut,Dry\nA,7,\nB,1,2\n", "line 2, column 3: the time is missing.*--blanks skip"),
        ("job,machine,time\nA,x,1\nA,y,2\nB,y,3\n", "no row for 'x'.*--blanks skip"),
        ("Job,Cut,Dry\nA,-,-\nB,1,2\n", "'A' visits no machine"),
    ],
)
def test_doubts_about_units_and_gaps(read, content, cause):
    with pytest.raises(gd.InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        "Job,Cut,Dry\nA,-,2\nB,0,N/A\n",
        "2 2\n- 2\n0 -\n",
        "Job,Cut,Dry\nA,,2\nB,0,\n",
        "job,machine,time\nB0,Cut,1\nB0,Dry,1\nA,Dry,2\nB,Cut,0\n",
        {"times": [[None, 2], [0, "-"]]},
        {"times": [[0, 2], [0, 0]], "visits": [[False, True], [True, False]]},
    ],
)
def test_a_dash_skips_a_machine_and_zero_does_not(read, content):
    instance = read(content, blanks="skip")
    assert instance.times[-2:].tolist() == [[0, 2], [0, 0]]
    assert instance.visits[-2:].tolist() == [[False, True], [True, False]]
