"""Reports: their figures are checked against direct calculations."""

import codecs
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gpu_dgso as gd
from gpu_dgso.studies.presets.scaling_report import crossover
from gpu_dgso.studies.reports.tables import to_csv, to_latex, to_markdown
from tests import plain
from tests.solving.test_search import far_apart


def test_the_statistics_of_a_study(tmp_path, cli):
    runs = gd.study(
        ["ta011-ta016", "car1"], out="s", algorithms="dgso,ga,neh", runs=3, iterations=5
    )
    tables = gd.report("s").tables
    prd = runs.pivot_table(index="instance", columns="algorithm", values="gap")
    row = tables["instances"].query("instance == 'ta012' and method == 'ga'").iloc[0]
    gaps = runs.query("instance == 'ta012' and algorithm == 'ga'")["gap"]
    assert (row["BRE"], row["PRD"]) == pytest.approx((gaps.min(), gaps.mean()))

    row, sample = (
        tables["groups"].query("size == '20×10' and method == 'ga'").iloc[0],
        prd["ga"].drop("car1"),
    )
    interval = stats.t.interval(0.95, 5, sample.mean(), sample.sem())
    assert (row["ARPD"], row["CI low"], row["CI high"]) == pytest.approx((sample.mean(), *interval))

    row = tables["tests"].iloc[0]
    assert (row["first"], row["second"], row["pairs"], row["wins"]) == ("dgso", "ga", 7, 7)
    assert row["p"] == pytest.approx(stats.wilcoxon(prd["dgso"], prd["ga"]).pvalue)
    assert tables["tests"]["p (Holm)"].min() == pytest.approx(3 * tables["tests"]["p"].min())

    status, out, _ = cli("report", "s", "--figure-format", "svg")
    assert (status, "Wilcoxon" in out) == (0, True)
    assert len(list((tmp_path / "s" / "report").iterdir())) == 5 * 3 + 6
    assert pd.read_csv(tmp_path / "s" / "report" / "groups.csv")["ARPD"].tolist() == pytest.approx(
        tables["groups"]["ARPD"].tolist()
    )


def test_without_a_best_known_value_the_study_s_best_is_the_reference(tmp_path):
    gd.study(
        gd.Instance(plain.random_times(12, 5), name="<b>mine"),
        out=tmp_path,
        algorithms="neh,ig",
        iterations=1,
    )
    report = gd.report(tmp_path)
    assert report.tables["instances"]["BRE"].min() == 0
    assert any("<b>mine: the reference there is the study's best" in note for note in report.notes)
    assert "<b>" not in report._repr_html_()
    assert len(report.plot("boxes").axes) == 1


def test_a_makespan_below_the_best_known_is_rechecked(tmp_path):
    gd.study(gd.Instance([[1, 5], [4, 2]], best_known=9), out=tmp_path)
    assert any("8 is below the best-known 9" in note for note in gd.report(tmp_path).notes)
    row = json.loads((tmp_path / "runs.jsonl").read_text())
    (tmp_path / "runs.jsonl").write_text(json.dumps(row | {"makespan": 7}) + "\n")
    with pytest.raises(gd.InputError, match="recheck of its order gives 8"):
        gd.report(tmp_path)


def test_names_stay_text_in_tables():
    table = pd.DataFrame({"instance": ["=a|b_1$"], "PRD": [0.126]})
    assert to_markdown(table).splitlines()[2] == r"| =a\|b_1\$ | 0.13 |"
    assert r"=a\textbar{}b\_1\$ & 0.13 \\" in to_latex(table)
    assert to_csv(table) == "instance,PRD\n'=a|b_1$,0.126\n"


@pytest.mark.parametrize("column", ["BRE", "printed PRD", "ARPD", "CI low", "difference"])
def test_percentages_have_two_decimals(column):
    assert to_markdown(pd.DataFrame({column: [2 / 3]})).endswith("| 0.67 |\n")


def test_paper(cli, tmp_path):
    status, out, _ = cli("paper", "--runs", 1)
    table = pd.read_csv(tmp_path / "paper-report" / "table1.csv")
    assert (status, "cannot be about ta042" in out, len(table)) == (0, True, 11 * 3 + 3)
    mean = table.query("instance == 'mean' and algorithm == 'dgso'").iloc[0]
    assert mean["printed PRD"] == pytest.approx(0.921)
    assert mean["PRD"] == pytest.approx(table.query("algorithm == 'dgso'")["PRD"][:10].mean())
    assert (tmp_path / "paper-report" / "figure2.png").stat().st_size > 0


def test_scaling_resumes_and_keeps_to_its_budget(tmp_path, cli):
    options = {
        "out": "s",
        "iterations": 3,
        "evaluations": 900,
        "time_limit": 0.01,
        "runs": 2,
        "backend": "cpu",
    }
    cut = gd.scaling("ta011", populations=[32, 1024], budget=1e-6, **options)
    assert cut.tables["scaling"]["population"].tolist() == [32]
    assert "1,024 glowworms and more did not fit" in cut.notes[0]
    table = gd.scaling("ta011", populations=[32, 1024], **options).tables["scaling"]
    pd.testing.assert_frame_equal(table[:1], cut.tables["scaling"])
    direct = [
        gd.solve("ta011", algorithm="dgso", population=1024, iterations=3, seed=s).makespan
        for s in (1, 2)
    ]
    assert table["equal iterations"][1] == np.mean(direct)
    assert np.isnan(table["equal evaluations"][1])
    assert table["host MiB"][1] > table["host MiB"][0] > 0
    flags = [
        "--iterations",
        3,
        "--evaluations",
        900,
        "--time-limit",
        0.01,
        "--runs",
        2,
        "--backend",
        "cpu",
    ]
    assert cli("scaling", "ta011", "--out", "s", "--populations", "32,64", *flags)[0] == 0
    assert (tmp_path / "s" / "report" / "scaling.png").exists()


def test_the_crossover_is_interpolated():
    table = pd.DataFrame(
        {"population": [100, 400], "makespans ms": [2.0, 8.0], "distances ms": [1.0, 16.0]}
    )
    assert crossover(table) == pytest.approx(200)
    assert crossover(table[:1]) is None


def test_a_report_says_how_far_from_optimal_its_best_orders_can_be(tmp_path):
    gd.study(["ta051", gd.Instance([[1, 2]])], out=tmp_path, algorithms="neh", runs=1)
    note = "proved optimal on 1 of 2 instances. On the worst of the rest: at most 17.30% above"
    assert f"The best order is {note} optimal." in gd.report(tmp_path).notes


def test_scaling_takes_any_algorithm_and_gives_intervals(tmp_path):
    options = {"populations": np.array([2, 3]), "runs": 3, "iterations": 1, "evaluations": 10**4}
    options |= {"time_limit": 0.01, "backend": "cpu", "out": tmp_path}
    table = gd.scaling("ta021", algorithm="ig", **options).tables["scaling"]
    values = [
        gd.solve("ta021", algorithm="ig", population=3, iterations=1, seed=s).value
        for s in (1, 2, 3)
    ]
    assert table["equal iterations"][1] == pytest.approx(np.mean(values))
    assert table["equal iterations ±"][1] == pytest.approx(
        4.3027 * np.std(values, ddof=1) / 3**0.5, 1e-4
    )
    assert table["insertion ms"].all()
    with pytest.raises(gd.InputError, match="made with algorithm ig, not dgso"):
        gd.scaling("ta021", **options)
    with pytest.raises(gd.InputError, match="neh has no population"):
        gd.scaling("ta021", algorithm="neh")
    options |= {"out": None, "evaluations": 9, "populations": 2}
    own = gd.scaling("ta021", algorithm=far_apart, **options)
    assert pickle.loads(pickle.dumps(own)).plot().get_suptitle().startswith("far_apart on ta021")


def test_scaling_ends_for_an_algorithm_that_stops_pricing():
    def converged(search):
        search.price(range(search.jobs))
        while True:
            yield

    found = gd.scaling("ta001", algorithm=converged, populations=2, runs=1, time_limit=0.01)
    assert found.tables["scaling"]["equal evaluations"].tolist() == [1448]


@pytest.mark.filterwarnings("error")
def test_scaling_says_when_a_proof_left_nothing_to_time():
    found = gd.scaling(gd.Instance([[1, 2], [2, 1]]), algorithm="hybrid", populations=2, runs=1)
    assert "had proved its order optimal" in found.notes[0]
    assert found.plot().axes[1].get_yscale() == "linear"


def test_a_report_of_many_methods_and_mixed_runs(tmp_path):
    sweep = {"p_m": [n / 20 for n in range(12)]}
    gd.study("car1", out=tmp_path, algorithms="ga", params=sweep, time_limit=0.001, backend="cpu")
    first, *others = plain.study_rows(tmp_path)
    first |= {"cpu": "another", "versions": {"gpu-dgso": "0.0.9"}}
    (tmp_path / "runs.jsonl").write_text("".join(f"{json.dumps(r)}\n" for r in [first, *others]))
    report = pickle.loads(pickle.dumps(gd.report(tmp_path)))
    assert re.search("mix hardware.*mix versions of gpu-dgso: 0.0.9, ", " ".join(report.notes))
    for name in ("convergence", "boxes"):
        (figure := report.plot(name)).canvas.draw()
        (ax,) = figure.axes
        colours = [line.get_color() for line in ax.lines]
        assert len(set(map(str, colours))) >= 12
        assert ax.get_legend().get_window_extent().x0 >= ax.get_window_extent().x1
    report.save(tmp_path / "out")
    assert (tmp_path / "out" / "groups.csv").read_bytes().startswith(codecs.BOM_UTF8)
