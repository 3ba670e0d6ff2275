"""Reading people's files: each gives the right times, or an error that names the cause."""

import contextlib
import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_dgso as gd

from .layouts import (
    COLUMNS,
    CSV,
    DOUBTFUL,
    READABLE,
    SHEET,
    TAILLARD,
    TIMES,
    WRONG,
    lines,
    workbook,
)


@pytest.mark.parametrize("content", READABLE.values(), ids=READABLE)
def test_readable(read, content):
    assert read(content).times.tolist() == TIMES


@pytest.mark.parametrize(("content", "cause", "options"), DOUBTFUL.values(), ids=DOUBTFUL)
def test_a_doubt_is_refused_with_the_flag_that_settles_it(read, content, cause, options):
    with pytest.raises(gd.InputError, match=cause):
        read(content)
    assert read(content, **options).times.tolist() == TIMES


@pytest.mark.parametrize(("content", "cause"), WRONG.values(), ids=WRONG)
def test_wrong(read, content, cause):
    with pytest.raises(gd.InputError, match=cause):
        read(content)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(10**8 + 1)
    with pytest.raises(gd.InputError, match="limit of 100 MB"):
        gd.load(tmp_path / "huge")


def test_what_was_understood_is_said(read):
    instance = read("job,due_date,Saw,Drill,Paint\n" + lines("J{j},99,{},{},{}"))
    said = "4 jobs × 3 machines, with due dates; one job per row; route: Saw, Drill, Paint"
    assert instance.description == said
    assert (instance.job_names, instance.machine_names) == (
        ("J1", "J2", "J3", "J4"),
        ("Saw", "Drill", "Paint"),
    )
    assert "(assumed; --rows machines overrides)" in read(COLUMNS).description
    assert read("3 4\n" + COLUMNS, rows="machines").times.tolist() == TIMES


@pytest.mark.parametrize(
    "content",
    [
        "a;b\n1,5;1.200,25\n",
        "a\tb\n1,5\t1 200,25\n",
        'a,b\n"1,5","1200,25"\n',
        'a,b\n1.5,"1,200.25"\n',
        "1,5 1200,25\n",
    ],
)
def test_decimal_marks(read, content):
    assert read(content).times.tolist() == [[1.5, 1200.25]]


def test_two_machines_under_a_size_line(read):
    assert read("3 2\n5 6\n7 8\n9 4\n").jobs == 3
    with pytest.raises(gd.InputError, match="--header"):
        read("3,2\n5,6\n7,8\n9,4\n")
    assert read("3,2\n5,6\n7,8\n9,4\n", header=False).jobs == 4


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (
            "instance one\n2 2\n0 1 1 2\n0 3 1 4\n+++\ninstance two\nA 4x3 case\n4 3\n"
            + lines("0 {} 1 {} 2 {}"),
            "TWO",
        ),
        (TAILLARD + COLUMNS.replace("12", "13") + TAILLARD + COLUMNS, "2"),
        (json.dumps([{"name": "one", "times": [[1]]}, {"name": "two", "times": TIMES}]), "two"),
        (workbook([[5, 2], [3, 4]], SHEET), "line 2"),
    ],
    ids=["or-library", "taillard", "json", "xlsx"],
)
def test_one_instance_out_of_many(read, content, name):
    assert "1 of 2 (--select picks another)" in read(content).description
    assert (
        read(content, select=2).times.tolist() == read(content, select=name).times.tolist() == TIMES
    )
    with pytest.raises(gd.InputError, match="from 1 to 2"):
        read(content, select=3)


def test_published_instances_are_recognised(read):
    def text(times):
        return "\n".join(" ".join(map(str, row)) for row in times)

    assert read(text(gd.load("ta007").times)).best_known == 1234
    other = text(gd.load("ta001").times[:10])
    assert read(other, "VFR10_5_6_Gap.txt").best_known > 0
    assert read(other, "VFR20_5_6_Gap.txt").best_known is None
    assert read(other, "ta001.txt").best_known is None


def test_dataframes():
    frame = pd.read_csv(io.StringIO(CSV))
    variants = [
        frame,
        frame.set_index("Job"),
        frame.assign(due_date=9, total=1),
        pd.DataFrame(TIMES),
        frame.convert_dtypes(),
    ]
    for variant in variants:
        assert gd.Instance(variant).times.tolist() == TIMES
    assert gd.Instance(frame.set_index("Job")).job_names == ("A", "B", "C", "D")
    assert gd.load(frame.set_index("Job").T, rows="machines").machine_names == (
        "Saw",
        "Drill",
        "Paint",
    )
    assert (
        gd.Instance(frame.melt("Job", var_name="machine", value_name="time")).times.tolist()
        == TIMES
    )
    with pytest.raises(gd.InputError, match="row 1, column 'Drill': the time is missing"):
        gd.Instance(frame.replace(19, np.nan))


SCRAPS = [
    b"",
    b"\n",
    b",",
    b";",
    b" ",
    b'"',
    b"-",
    b".",
    b"#",
    b"0",
    b"99999999999",
    b"x",
    b"\xff",
    b"\0",
    b"[",
    b"}",
    b"\t",
    b"\r",
]
edits = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(SCRAPS)), min_size=1, max_size=5
)


@given(kind=st.sampled_from(sorted(READABLE)), edits=edits)
@settings(max_examples=700)
def test_mangled_files_give_an_instance_or_an_input_error(read, kind, edits):
    content = READABLE[kind]
    content = content.encode() if isinstance(content, str) else content
    for place, length, scrap in edits:
        at = int(place * len(content))
        content = content[:at] + scrap + content[at + length :]
    with contextlib.suppress(gd.InputError):
        instance = read(content)
        assert instance.times.shape == (len(instance.job_names), len(instance.machine_names))
        assert (instance.times >= 0).all()
