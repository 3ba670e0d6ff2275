"""The manual's examples run, page by page, in one folder each.

Blocks marked `python` or `console` are run, and one marked `csv NAME` or `xlsx NAME` is saved under
that name. In a console block, the lines under a command must appear in its output. Blocks marked
`sh` install software, start servers or take minutes, and are not run.
"""

import io
import re
import shlex

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import gpu_dgso as gd
from gpu_dgso.algorithms import ALGORITHMS
from tests import plain
from tests.plain import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|console|csv|xlsx) ?(.*)\n((?s:.*?))^```", re.MULTILINE)


def save_workbook(path, text):
    with pd.ExcelWriter(path) as book:
        for title, rows in re.findall(r"^\[(.*)\]\n((?:.+\n)+)", text, re.MULTILINE):
            table = pd.read_csv(io.StringIO(rows), skipinitialspace=True)
            table.to_excel(book, sheet_name=title, index=False)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
@pytest.mark.slow
def test_examples(page, cli, tmp_path):
    names = {}
    for kind, file, text in BLOCK.findall(page.read_text("utf-8")):
        if kind == "csv":
            (tmp_path / file).write_text(text, "utf-8")
        elif kind == "xlsx":
            save_workbook(tmp_path / file, text)
        elif kind == "python":
            exec(text, names)
        else:
            for example in text.replace("\\\n", " ").split("$ gpu-dgso ")[1:]:
                command, *expected = example.splitlines()
                status, out, err = cli(*shlex.split(command, comments=True))
                assert status == 0, (command, err)
                assert [line for line in expected if line not in out] == [], out
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_orders_that_the_benchmarks_page_cites():
    rows = plain.table(ROOT / "benchmarks" / "orders.csv")
    for row in rows:
        instance, order = gd.load(row["instance"]), [int(job) - 1 for job in row["order"].split()]
        assert sorted(order) == list(range(instance.jobs))
        assert plain.makespan(instance.times, order) == int(row["makespan"]) < instance.best_known
    assert len(rows) == 6


def test_every_parameter_is_documented():
    text = (ROOT / "docs" / "how-it-works" / "hybrid.md").read_text("utf-8")
    names = {name for kind in ALGORITHMS.values() for name in kind.params_type.__dataclass_fields__}
    assert {name for name in names if f"`{name}`" not in text} == set()
