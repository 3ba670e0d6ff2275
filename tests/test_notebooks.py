"""The notebooks run from top to bottom."""

import re
import sys

import nbformat
import pytest
from nbclient import NotebookClient

from tests.plain import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def code_of(path):
    return [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
@pytest.mark.slow
def test_a_notebook_runs_and_draws(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, 4)
    for cell in notebook.cells:  # The same code, with less time to spend.
        source = re.sub(r"\b(budget|time_limit)=\d+", r"\1=1", cell.source)
        cell.source = source.replace("gd.paper(", "gd.paper(runs=2, ")
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not any("Error" in output.get("text", "") for output in outputs)
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 2


@pytest.mark.parametrize("answer", ["", "gpu-dgso"])
def test_the_first_cell_never_installs_a_bare_name(monkeypatch, tmp_path, answer):
    (first,) = {code_of(path)[0] for path in NOTEBOOKS}
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "gpu_dgso", None)
    monkeypatch.setattr("subprocess.run", lambda *_, **__: pytest.fail("it ran pip"))
    with pytest.raises(ValueError, match="neither a git URL nor an uploaded file"):
        exec(first, {"input": lambda _: answer})
