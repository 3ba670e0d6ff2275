"""Ranks, the comparison with a control, its LaTeX, and running one algorithm again."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gpu_dgso as gd
from gpu_dgso.studies.reports import ranks
from gpu_dgso.studies.reports.tables import to_latex, to_markdown
from tests import plain

# The ranks of four variants of C4.5 on 14 data sets, from Demšar's (2006) worked example.
DEMSAR = [[4, 3, 2, 1], [1, 2, 3, 4], [4, 1, 2, 3], [4, 1, 3, 2], [4, 2, 3, 1], [1, 2.5, 4, 2.5]]
DEMSAR += [[3, 2, 4, 1], [2.5, 2.5, 4, 1], [4, 3, 2, 1], [2.5] * 4, [4, 2.5, 1, 2.5], [3, 2, 4, 1]]
DEMSAR += [[4, 1, 2, 3], [3, 1, 4, 2]]


def test_the_published_example():
    runs = pd.DataFrame(DEMSAR, columns=[*"abcd"]).rename_axis(index="instance", columns="method")
    table = ranks.friedman_ranks(runs.stack().rename("gap").reset_index()).set_index("method")
    assert table["mean rank"].round(3).to_dict() == {"d": 1.964, "b": 2, "c": 2.893, "a": 3.143}
    # The paper does not correct for its three ties of two and its one of four.
    ties = 1 - (3 * 6 + 60) / (14 * 4 * 15)
    assert (table["CD"]["a"], table["Friedman"]["a"] * ties) == pytest.approx(
        (1.25, 9.28), abs=0.01
    )


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, methods = tmp_path_factory.mktemp("study"), "dgso,ga,gso,neh"
    return folder, gd.study("ta011-ta014", out=folder, algorithms=methods, runs=5, evaluations=2000)


def test_ranks_and_marks_agree_with_scipy(study):
    (folder, runs), report = study, gd.report(study[0], control="ga")
    means = runs.pivot_table(index="instance", columns="method", values="makespan")
    table = report.tables["ranks"].set_index("method").sort_index()
    assert table["mean rank"].tolist() == stats.rankdata(means, axis=1).mean(axis=0).tolist()
    assert table.loc["ga", ["Friedman", "p"]].tolist() == pytest.approx(
        stats.friedmanchisquare(*means.T.values)
    )
    wide, samples = (
        report.tables["comparison"].set_index("instance"),
        runs.groupby(["instance", "method"]),
    )
    for (instance, method), own in samples["makespan"]:
        control = samples["makespan"].get_group((instance, "ga"))
        mark = (
            " ="
            if stats.mannwhitneyu(own, control).pvalue >= 0.05
            else " +"
            if own.median() < control.median()
            else " −"
        )
        assert wide.loc[instance, method] == f"{own.mean():.1f} ± {own.std():.1f}" + mark * (
            method != "ga"
        )
    assert (wide.loc["+/=/−", "ga"], wide.loc["+/=/−", "gso"]) == ("control", "0/3/1")
    best = wide.loc["ta011", means.loc["ta011"].idxmin()]
    assert f"**{best}**" in to_markdown(report.tables["comparison"])
    assert (
        f"<strong>{best}</strong>" in report._repr_html_(),
        report.tables["instances"]["evaluations"].max(),
    ) == (True, 2000)
    assert {"ranks", "diversity", "by_time", "by_evaluations"} < {*report.figures}
    with pytest.raises(gd.InputError, match="here dgso, ga, gso, neh"):
        gd.report(folder, control="mine")


def test_it_warns_of_tests_that_cannot_succeed(tmp_path):
    def warnings():
        return [own for own in gd.report(tmp_path, control="ga").notes if own.startswith("Warning")]

    options = {"out": tmp_path, "algorithms": "neh,ga", "iterations": 0}
    gd.study("car1-car3", runs=3, **options)
    assert [own.partition("It takes ")[2][0] for own in warnings()] == ["6", "4", "4"]
    gd.study("car1-car6", runs=4, **options)
    assert warnings() == []


def test_no_negative_zero():
    assert "0.00 \\\\\n$-$0.01" in to_latex(pd.DataFrame({"gap": [-0.001, -0.01]})).replace(
        "-0.00", ""
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdfLaTeX")
def test_the_latex_fits_an_article(study, tmp_path):
    rng, names = (
        np.random.default_rng(0),
        ["W" * 60, "a_long name & " * 5, *(f"m{n}" for n in range(9))],
    )
    runs = pd.DataFrame(
        [(f"VFR800_60_{n}_Gap", name) for n in range(70) for name in names * 4],
        columns=["instance", "method"],
    )
    runs["value"] = rng.integers(10**6, 10**7, len(runs))
    tables = [*gd.report(study[0], control="ga").tables.values(), ranks.comparison(runs, "m0")]
    tables += [runs[:60].assign(other=names[1]), *gd.paper(runs=1).tables.values()]
    body = "\n".join(map(to_latex, tables))
    (tmp_path / "a.tex").write_text(
        f"\\documentclass{{article}}\\usepackage{{booktabs}}\\begin{{document}}\n{body}\\end{{document}}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "a"], cwd=tmp_path, capture_output=True, input=b""
    )
    assert (done.returncode, b"Overfull" in done.stdout) == (0, False), done.stdout[-3000:]


def test_redo_sets_one_algorithm_s_runs_aside(cli):
    first = gd.dgso(mutation=lambda own, rng: own[:, ::-1], name="mine")
    edited = gd.dgso(mutation=lambda own, rng: np.roll(own, 1, axis=1), name="mine")
    options = {"out": "s", "runs": 2, "evaluations": 500}
    gd.study("car1", algorithms=[first, "ga"], **options)
    before = plain.study_rows(Path("s"))
    for changes, cause in [
        ({}, "give --redo mine"),
        ({"redo": "other"}, "redo names 'other'"),
        ({"redo": "mine", "evaluations": 600}, "evaluations 500, not 600"),
    ]:
        with pytest.raises(gd.InputError, match=cause):
            gd.study("car1", algorithms=[edited, "ga"], **options | changes)
    assert len(gd.study("car1", algorithms=[edited, "ga"], redo=["mine"], **options)) == 4
    assert (plain.study_rows(Path("s"))[:2], plain.study_rows(Path("s/set-aside/1"))) == (
        before[1::2],
        before[::2],
    )
    assert gd.report("s/set-aside/1").tables["instances"]["method"].tolist() == ["mine"]
    flags = "--runs", 2, "--evaluations", 500, "--param", "p_m=1", "--redo", "ga"
    assert cli("study", "car1", "--out", "s", "--algorithms", "ga", *flags)[0] == 0
    assert plain.study_rows(Path("s/set-aside/2")) == before[1::2]
    assert "control" in cli("report", "s", "--control", "ga")[1]
