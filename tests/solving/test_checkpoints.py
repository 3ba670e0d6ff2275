"""Long runs survive being killed."""

import numpy as np
import pytest

import gpu_dgso as gd
from gpu_dgso.algorithms import ALGORITHMS
from gpu_dgso.solving.checkpoint import read_checkpoint
from tests import plain

# Saves at every check, and dies without warning in the middle of iteration 4.
KILLED = """
import os, sys, gpu_dgso as gd
from gpu_dgso.solving.driver import Driver
check = Driver._check
checks = []
def dying(self):
    check(self)
    self._save()
    checks.append(self.iteration)
    if checks.count(3) == 2:
        os.kill(os.getpid(), 9)
Driver._check = dying
gd.solve("ta051", algorithm=sys.argv[1], seed=4, iterations=7, checkpoint=sys.argv[2])
"""


@pytest.mark.parametrize("algorithm", [name for name, kind in ALGORITHMS.items() if kind.iterates])
@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_end(tmp_path, algorithm):
    unbroken = gd.solve("ta051", algorithm=algorithm, seed=4, iterations=7)
    process = plain.start(algorithm, tmp_path / "run", code=KILLED)
    assert process.wait() == -9, process.communicate()
    assert read_checkpoint(tmp_path / "run").snapshot.iteration == 3
    resumed = gd.solve("ta051", algorithm=algorithm, iterations=7, checkpoint=tmp_path / "run")
    assert (resumed.order, resumed.seed, resumed.evaluations) == (
        unbroken.order,
        4,
        unbroken.evaluations,
    )
    for column in ("mean", "lower_bound"):
        np.testing.assert_array_equal(resumed.history[column], unbroken.history[column])


def test_a_run_saves_as_it_goes(tmp_path, monkeypatch):
    monkeypatch.setattr("gpu_dgso.solving.driver.SAVE_SECONDS", 0.01)
    path = tmp_path / "run"
    result = gd.solve(
        "ta051", algorithm="dgso", time_limit=100, checkpoint=path, callback=lambda _: path.exists()
    )
    assert result.stopped_by == "callback"


def test_time_spent_counts_and_a_finished_run_returns_at_once(tmp_path):
    first = gd.solve("ta051", time_limit=0.3, checkpoint=tmp_path / "run")
    again = gd.solve("ta051", time_limit=0.2, checkpoint=tmp_path / "run")
    assert (again.makespan, again.iterations) == (first.makespan, first.iterations)


def test_a_run_stopped_before_its_start_resumes(tmp_path):
    options = {"algorithm": "dgso", "seed": 1, "iterations": 3}
    assert (
        gd.solve("ta051", time_limit=1e-9, checkpoint=tmp_path / "run", **options).iterations == 0
    )
    assert (
        gd.solve("ta051", checkpoint=tmp_path / "run", **options).order
        == gd.solve("ta051", **options).order
    )


@pytest.mark.parametrize("algorithm", [name for name, kind in ALGORITHMS.items() if kind.iterates])
def test_a_better_initial_order_joins_a_resumed_run_and_a_worse_one_does_not(
    tmp_path, good, algorithm
):
    options = {"instance": "ta051", "algorithm": algorithm, "seed": 1, "checkpoint": tmp_path / "a"}
    gd.solve(iterations=0, **options)
    resumed = gd.solve(iterations=1, initial=range(50), **options)
    assert resumed.order == gd.solve(iterations=1, **options | {"checkpoint": None}).order
    assert resumed.makespan > good.makespan
    assert gd.solve(iterations=1, initial=good, **options).order == good.order
    saved = read_checkpoint(tmp_path / "a").snapshot
    assert saved.best.cost == good.makespan
    assert algorithm == "beam" or good.makespan in saved.state["costs"]
    assert gd.solve(iterations=2, **options).makespan <= good.makespan


@pytest.fixture(scope="module")
def good():
    return gd.solve("ta051", iterations=20, seed=1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"instance": "ta002"}, "another instance"),
        ({"algorithm": "ga"}, "made with algorithm dgso, not ga"),
        ({"seed": 2}, "seed 1, not 2"),
        ({"population": 9}, "population 50, not 9"),
        ({"params": {"rho": 0.5}}, "rho 0.4, not 0.5"),
    ],
)
def test_other_settings_are_refused(tmp_path, change, cause):
    options = {
        "instance": "ta001",
        "algorithm": "dgso",
        "seed": 1,
        "iterations": 2,
        "checkpoint": tmp_path / "run",
    }
    gd.solve(**options)
    before = (tmp_path / "run").read_bytes()
    with pytest.raises(gd.InputError, match=cause):
        gd.solve(**options | change)
    assert (tmp_path / "run").read_bytes() == before


def edit_an_order(path):
    arrays = dict(np.load(path))
    arrays["state_orders"][0, 0] = 60000
    np.savez(path, **arrays)


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:-40]),
        lambda path: path.write_bytes(path.read_bytes()[:2000] + b"?" + path.read_bytes()[2001:]),
        lambda path: np.savez(path, header=np.array([{}], object)),
        edit_an_order,
    ],
)
def test_a_damaged_checkpoint_is_refused_and_left_alone(tmp_path, damage):
    gd.solve("ta001", algorithm="dgso", iterations=2, checkpoint=(path := tmp_path / "run.npz"))
    damage(path)
    before = path.read_bytes()
    with pytest.raises(gd.InputError, match="damaged"):
        gd.solve("ta001", algorithm="dgso", checkpoint=path)
    assert path.read_bytes() == before
