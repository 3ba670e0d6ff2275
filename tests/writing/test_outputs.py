"""Saved results, timetables and pictures."""

import errno
import gc
import io
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import gpu_dgso as gd
from gpu_dgso.model.result import optimality_gap
from gpu_dgso.writing.workbooks import write_workbook
from tests import plain
from tests.plain import NAMES


def test_the_schedule_is_feasible(result):
    table = result.schedule()
    assert list(table.columns) == ["job", "machine", "start", "end"]
    starts, ends = (table[column].to_numpy().reshape(4, 2) for column in ("start", "end"))
    assert np.array_equal(ends - starts, result.instance.times[result.order])
    assert (starts[1:] >= ends[:-1]).all()
    assert (starts[:, 1] >= ends[:, 0]).all()
    assert ends.max() == result.makespan


def test_json_comes_back_whole(result, tmp_path):
    result.save(tmp_path / "run.json")
    again = gd.load_result(tmp_path / "run.json")
    assert repr(again) == repr(result)
    assert (again.params, again.versions, again.job_order) == (
        result.params,
        result.versions,
        result.job_order,
    )
    assert again.history.tobytes() == result.history.tobytes()
    assert gd.load(tmp_path / "run.json").times.tolist() == result.instance.times.tolist()
    assert (
        gd.solve(
            result.instance, algorithm="ga", iterations=0, initial=tmp_path / "run.json"
        ).makespan
        <= result.makespan
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 99}, "newer"),
        *(({"version": odd}, "must be a whole number") for odd in ("3", 0, None)),
        ({"format": "x"}, "not a result"),
        ({"order": [0, 0, 1, 2]}, "permutation"),
        ({"makespan": 1}, "not the saved 1"),
        ({"history": 3}, "damaged"),
    ],
)
def test_a_changed_result_is_refused(result, tmp_path, change, cause):
    result.save(path := tmp_path / "run.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(gd.InputError, match=cause):
        gd.load_result(path)


def test_each_summary_says_how_far_from_optimal_the_order_can_be(cli):
    result, words = gd.solve("ta051", algorithm="neh"), "at most 17.30% above optimal"
    order = ",".join(result.job_order)
    printed = (
        cli("solve", "ta051", "--algorithm", "neh"),
        cli("evaluate", "ta051", "--order", order),
    )
    for summary in (repr(result), result._repr_html_(), *(out for _, out, _ in printed)):
        assert words in summary
    assert optimality_gap(10**17 + 1, 10**17) == "at most 0.01% above optimal"
    assert (optimality_gap(0.33, 0.3), optimality_gap(0, 0)) == (
        "at most 10.00% above optimal",
        "optimal",
    )


def test_a_weak_bound_is_put_in_words():
    weak = "the bound is too weak to say how far from optimal"
    gaps = [optimality_gap(110, bound) for bound in (0, 16, 54, 55)]
    assert gaps == [weak, weak, weak, "at most 100.00% above optimal"]


def test_no_output_holds_a_character_that_is_no_text(cli, tmp_path):
    (tmp_path / "a\x1bb.csv").write_text("Job,S\x1b[31maw,Mill\nA\ufffe,1,2\nB\x07,3,4\n", "utf-8")
    shown = cli("show", "a\x1bb.csv")[1] + cli("solve", "a\x1bb.csv", "--output", "plan.xlsx")[1]
    cli("study", "a\x1bb.csv", "--out", "runs", "--algorithms", "neh", "--runs", 1)
    cli("report", "runs")
    shown += "".join(path.read_text("utf-8") for path in tmp_path.glob("runs/**/*.tex"))
    assert ("tabular" in shown, {*shown} & {"\x1b", "\x07", "\ufffe"}) == (True, set())
    assert openpyxl.load_workbook("plan.xlsx").active["A2"].value == "A?"


def test_names_stay_text_in_spreadsheets(result, tmp_path):
    result.save(tmp_path / "plan.xlsx")
    result.save(tmp_path / "plan.csv")
    rows = list(openpyxl.load_workbook(tmp_path / "plan.xlsx").active.iter_rows(min_row=2))
    assert {(row[0].value, row[0].data_type) for row in rows} == {(name, "s") for name in NAMES}
    table = pd.read_csv(tmp_path / "plan.csv")
    assert set(table["job"]) == {"'=1+1", *NAMES[1:]}
    assert table["end"].max() == max(row[3].value for row in rows) == result.makespan


def test_names_stay_text_in_a_notebook(result):
    view = result._repr_html_()
    assert "&lt;b&gt;" in view
    assert "<b>" not in view
    assert view.count("$") == view.count("<span>$</span>") > 0


def test_saving_never_replaces_the_input(tmp_path):
    np.savetxt(tmp_path / "in.csv", plain.random_times(4, 3), "%d", ",")
    (tmp_path / "link.csv").symlink_to(tmp_path / "in.csv")
    with pytest.raises(gd.InputError, match="it is the input file"):
        gd.solve(tmp_path / "in.csv", algorithm="neh").save(tmp_path / "link.csv")


def test_a_workbook_on_a_full_disk_leaves_no_archive_half_open(result):
    class Full(io.BytesIO):
        def write(self, content):
            writes.append(bytes(content))
            raise OSError(errno.ENOSPC, "No space left on device")

    writes = []
    with pytest.raises(OSError, match="No space"):
        write_workbook([("Jobs", {"job": np.array(NAMES, object)})], Full())
    gc.collect()
    assert [zipfile.is_zipfile(io.BytesIO(content)) for content in writes] == [True]
