"""The manual is true: its examples run, and its reference is complete.

docs/contributing/testing.md says what is done with each kind of example.
"""

import dataclasses
import io
import re
import runpy
import shlex

import matplotlib.pyplot as plt
import pandas as pd
import pytest
import typer

import gpu_dgso as gd
from gpu_dgso.algorithms import ALGORITHMS
from gpu_dgso.cli import app
from tests import plain
from tests.plain import ROOT

REFERENCE = ROOT / "docs" / "reference"
PAGES = {
    str(page.relative_to(ROOT)): page.read_text("utf-8")
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")))
}
BLOCK = re.compile(r"^```(python|console|csv|xlsx) ?(.*)\n((?s:.*?))^```", re.MULTILINE)
COMMANDS = typer.main.get_command(app).commands
# These lines of a summary depend on the machine.
VARYING_LABELS = "Algorithm", "Backend", "Run"


def save_workbook(path, text):
    with pd.ExcelWriter(path) as book:
        for title, rows in re.findall(r"^\[(.*)\]\n((?:.+\n)+)", text, re.MULTILINE):
            table = pd.read_csv(io.StringIO(rows), skipinitialspace=True)
            table.to_excel(book, sheet_name=title, index=False)


def is_shown(line, out, varies):
    label = line.split()[0]
    if varies or label in VARYING_LABELS:
        return label.isdigit() or any(own.startswith(label) for own in out.splitlines())
    return line in out


@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if BLOCK.search(text)])
@pytest.mark.slow
def test_examples(page, cli, tmp_path):
    names = {}
    for kind, detail, text in BLOCK.findall(PAGES[page]):
        if kind == "csv":
            (tmp_path / detail).write_text(text, "utf-8")
        elif kind == "xlsx":
            save_workbook(tmp_path / detail, text)
        elif kind == "python":
            exec(text, names)
        else:
            for example in text.replace("\\\n", " ").split("$ gpu-dgso ")[1:]:
                command, *expected = filter(None, example.splitlines())
                status, out, err = cli(*shlex.split(command, comments=True))
                assert status == 0, (command, err)
                assert [line for line in expected if not is_shown(line, out, detail)] == [], out
    plt.close("all")


def test_the_commands_that_are_not_run_have_flags_that_exist():
    blocks = re.findall(r"(?ms)^```sh\n(.*?)^```", "\n".join(PAGES.values()))
    lines = re.findall(r"(?m)^gpu-dgso (.*)", "".join(blocks).replace("\\\n", " "))
    for name, *arguments in map(shlex.split, lines):
        COMMANDS[name].make_context(name, arguments)
    assert len(lines) > 10


def anchors_of(text):
    headings = re.findall(r"(?m)^#+ (.*)", text)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_readme_s_links_lead_somewhere():
    """Sphinx checks those of the other pages."""
    for path, anchor in re.findall(r"\]\((?!http)([^)#]+)#?(.*?)\)", PAGES["README.md"]):
        assert (ROOT / path).exists()
        assert not anchor or anchor in anchors_of(PAGES[path])


@pytest.mark.parametrize("file", ["api.md", "commands.md"])
def test_the_reference_is_up_to_date(file):
    make = runpy.run_path(ROOT / "docs" / "generate.py")["PAGES"][file]
    assert (REFERENCE / file).read_text("utf-8") == make(), "run python docs/generate.py"


def test_every_public_name_is_in_the_reference():
    fields = [field.name for kind in (gd.Result, gd.Progress) for field in dataclasses.fields(kind)]
    names = [*gd.__all__, *(name for name in fields if not name.startswith("_"))]
    text = (REFERENCE / "api.md").read_text("utf-8")
    assert [name for name in names if not re.search(rf"`(gd\.)?{name}`", text)] == []


def test_every_flag_is_in_the_reference():
    options = [own for command in COMMANDS.values() for own in command.params]
    flags = {flag for own in options for flag in own.opts + own.secondary_opts if flag[0] == "-"}
    text = (REFERENCE / "commands.md").read_text("utf-8")
    assert {flag for flag in flags if not re.search(rf"{flag}[ `]", text)} == set()


def test_every_benchmark_is_cited():
    scripts = {path.name: path.read_text("utf-8") for path in (ROOT / "benchmarks").glob("*.py")}
    used = set(re.findall(r"benchmarks/(\w+\.py)", "\n".join(PAGES.values())))
    for text in scripts.values():
        used |= {f"{name}.py" for name in re.findall(r"(?m)^from (\w+) import", text)}
        used |= set(re.findall(r'HERE / "(\w+\.py)"', text))
    assert set(scripts) - used == set()


def test_the_orders_that_the_benchmarks_page_cites():
    rows = plain.table(ROOT / "benchmarks" / "orders.csv")
    for row in rows:
        instance, order = gd.load(row["instance"]), [int(job) - 1 for job in row["order"].split()]
        assert sorted(order) == list(range(instance.jobs))
        assert plain.makespan(instance.times, order) == int(row["makespan"]) < instance.best_known
    assert len(rows) == 6


def test_every_parameter_is_documented():
    text = (REFERENCE / "algorithms.md").read_text("utf-8")
    names = {name for kind in ALGORITHMS.values() for name in kind.params_type.__dataclass_fields__}
    assert {name for name in names if f"`{name}`" not in text} == set()
