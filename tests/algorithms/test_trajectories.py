"""Seeded runs under an iteration limit keep their course.

`dgso`, `gso`, `ga` and `neh` must keep theirs for good. After a deliberate change to another
search, `python -m tests.algorithms.test_trajectories` records its new course.
"""

import json
from pathlib import Path

import pytest

import gpu_dgso as gd
from tests import plain, shops

PINNED = Path(__file__).with_name("trajectories.json")
FOR_GOOD = ("dgso", "gso", "ga", "neh")
# One shop for each build of the generic kernels, and one for the no-wait tour.
SHOPS = {
    "flow time": ("flowtime weights releases", 30),
    "blocking": ("blocking", 30),
    "changeovers": ("tardiness setups changeovers families", 30),
    "skips": ("tardiness blocking skips changeovers releases", 30),
    "64 bits": ("flowtime no-wait", 10**9),
    "tour": ("no-wait changeovers", 30),
}
RUNS = {
    **{f"{name} ta021": {"algorithm": name, "iterations": 5} for name in (*FOR_GOOD, "ig")},
    "hybrid ta051": {"iterations": 4},
    "hybrid ta030": {"iterations": 30},
    "hybrid large": {"iterations": 2, "population": 3},
    "hybrid alone ta081": {"iterations": 2, "params": {"lean": False, "move": "path"}},
    "hybrid without beams ta051": {"iterations": 3, "params": {"beam": False, "move": "blocks"}},
    "hybrid without insertion ta051": {"iterations": 3, "params": {"insertion": False}},
    "exact ta051": {"algorithm": "exact", "iterations": 5},
    "beam ta051": {"algorithm": "beam", "iterations": 4},
    **{
        f"{name} {shop}": {"algorithm": name, "iterations": 2, "population": 6}
        for name in (*FOR_GOOD, "ig", "hybrid")
        for shop in SHOPS
    },
}


def trajectory(run):
    if shop := next((name for name in SHOPS if run.endswith(name)), None):
        rules, high = SHOPS[shop]
        instance, objective = shops.random_shop(40, 6, rules.split(), 1, high)
    else:
        name, objective = run.split()[-1], "makespan"
        instance = name if name.startswith("ta") else plain.random_times(150, 30, high=10**9)
    result = gd.solve(instance, objective=objective, seed=1, backend="cpu", **RUNS[run])
    columns = ("best", "mean", "lower_bound", "evaluations")
    return {"order": result.order} | {name: result.history[name].tolist() for name in columns}


@pytest.mark.parametrize("run", RUNS)
def test_a_seed_keeps_its_trajectory(run):
    assert trajectory(run) == json.loads(PINNED.read_text("utf-8"))[run]


if __name__ == "__main__":
    old = json.loads(PINNED.read_text("utf-8")) if PINNED.exists() else {}
    kept = {run: old[run] for run in RUNS if run in old and run.split()[0] in FOR_GOOD}
    lines = (f"{json.dumps(run)}: {json.dumps(kept.get(run) or trajectory(run))}" for run in RUNS)
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
