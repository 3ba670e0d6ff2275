"""What users have stored must open in every later release.

The files in samples/ are frozen. A new format version adds a folder there and changes none.
"""

import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import gpu_dgso as gd
from gpu_dgso.solving.checkpoint import read_checkpoint
from tests import flexible, plain, shops


@pytest.fixture
def samples(tmp_path):
    return shutil.copytree(plain.SAMPLES / "version-1", tmp_path / "samples")


def test_a_result(samples):
    result = gd.load_result(samples / "result.json")
    assert (result.makespan, result.job_order, result.seed) == (8.5, ["Säge", "B", "A"], 1)
    assert result.instance.times.tolist() == [[3, 1.5], [2, 2], [1, 4]]
    assert (result.params["rho"], len(result.history), result.limits["iterations"]) == (0.4, 3, 2)


def test_a_result_s_bounds_are_recorded_from_version_2_on():
    old, new = (gd.load_result(plain.SAMPLES / f"version-{n}" / "result.json") for n in (1, 2))
    assert np.isnan(old.history["lower_bound"]).all()
    assert new.history["lower_bound"].tolist() == [7951, 7951, 8505]


def test_a_result_s_niches_are_recorded_from_version_3_on():
    old, new = (gd.load_result(plain.SAMPLES / f"version-{n}" / "result.json") for n in (2, 3))
    assert np.isnan([old.history["diversity"], old.history["niches"]]).all()
    assert new.history["niches"].tolist() == [0, 6, 9]
    assert new.history["diversity"].round(2).tolist() == [0.25, 0.21, 0.15]


@pytest.mark.parametrize(
    "sample", sorted(plain.SAMPLES.glob("*/*.npz")), ids=lambda path: "/".join(path.parts[-2:])
)
def test_a_checkpoint(tmp_path, sample):
    path, stored = shutil.copy(sample, tmp_path / "run.npz"), np.load(sample)["history"]
    saved = read_checkpoint(path)
    result = gd.solve("ta021", algorithm=sample.stem, iterations=3, checkpoint=path)
    assert (saved.snapshot.iteration, result.iterations, result.seed) == (2, 3, 1)
    for column in stored.dtype.names:
        np.testing.assert_array_equal(result.history[column][:3], stored[column])
    assert saved.snapshot.lower_bound <= result.lower_bound <= 2297
    assert (
        result.makespan == plain.makespan(result.instance.times, result.order) <= saved.spare.cost
    )


def test_a_shop_s_result_and_checkpoint(tmp_path):
    folder = shutil.copytree(plain.SAMPLES / "shop", tmp_path / "shop")
    saved = gd.load_result(folder / "result.json")
    assert saved.value == shops.value(saved.instance, "tardiness", saved.order) == 1279
    assert (saved.instance.flow, saved.instance.changeovers.shape) == ("blocking", (3, 3, 3))
    assert str(saved.schedule()["setup_start"].min()).startswith("2027-01-04 06:")
    result = gd.solve(
        saved.instance, objective="tardiness", iterations=3, checkpoint=folder / "checkpoint"
    )
    assert result.history["best"][:3].tolist() == saved.history["best"].tolist()


@pytest.mark.parametrize("name", ["far-due-date", "far-changeover"])
def test_a_result_from_rounded_times_is_corrected_aloud(tmp_path, name):
    with pytest.warns(RuntimeWarning, match="came from rounded times"):
        saved = gd.load_result(plain.SAMPLES / "shops" / name / "result.json")
    assert saved.value == pytest.approx(shops.value(saved.instance, saved.objective, saved.order))
    assert (saved.lower_bound < saved.value, saved.optimal) == (True, False)
    saved.save(tmp_path / "again.json")
    assert gd.load_result(tmp_path / "again.json").value == saved.value


@pytest.mark.filterwarnings("ignore:.*came from rounded times")
@pytest.mark.parametrize("sample", sorted(plain.SAMPLES.glob("shops/*")), ids=lambda p: p.name)
def test_all_that_was_stored_for_a_shop(tmp_path, sample):
    folder = shutil.copytree(sample, tmp_path / "shop")
    saved, stored = gd.load_result(folder / "result.json"), plain.study_rows(folder / "study")
    options = {"objective": saved.objective, "iterations": 3}
    resumed = gd.solve(saved.instance, checkpoint=folder / "checkpoint", **options)
    assert resumed.lower_bound <= resumed.value <= saved.value * (1 + 1e-9)
    assert resumed.history["best"][: len(saved.history)].tolist() == saved.history["best"].tolist()
    options |= {"algorithms": "ig", "iterations": 1, "runs": 2}
    assert len(gd.study(saved.instance, out=folder / "study", **options)) == 2
    assert plain.study_rows(folder / "study")[:1] == stored
    assert gd.report(folder / "study").tables["instances"]["runs"].tolist() == [2]


@pytest.mark.parametrize("sample", sorted(plain.SAMPLES.glob("version-7/*")), ids=lambda p: p.stem)
def test_a_new_checkpoint_has_the_keys_of_its_version(tmp_path, sample):
    gd.solve("ta021", algorithm=sample.stem, iterations=2, checkpoint=tmp_path / "run.npz")
    new, old = (
        {key: (array.dtype, array.ndim) for key, array in np.load(path).items()}
        for path in (tmp_path / "run.npz", sample)
    )
    assert new == old


@pytest.mark.parametrize(
    ("name", "flow", "objective", "best"),
    [
        ("ta002", "buffered", "flowtime", (15151, 1385)),
        ("ta021", "no-wait", "makespan", (2973, 2973)),
    ],
)
def test_a_shop_s_proof_goes_on(tmp_path, name, flow, objective, best):
    path = shutil.copy(plain.SAMPLES / "proofs" / f"{objective}.checkpoint", tmp_path)
    state, instance = read_checkpoint(Path(path)).snapshot.state, gd.load(name, flow=flow)
    assert len(state["subtours" if flow == "no-wait" else "subtree_states"])
    result = gd.solve(instance, objective=objective, algorithm="exact", checkpoint=path)
    assert (result.lower_bound, result.makespan) == best


def test_a_replanned_week_with_parallel_machines(tmp_path):
    folder = shutil.copytree(plain.SAMPLES / "week", tmp_path / "week")
    first, second = (gd.load_result(folder / name) for name in ("monday.json", "tuesday.json"))
    clock = {"start": datetime(2027, 1, 4, 6), "seconds": 60}
    flexible.check(first, **clock)
    flexible.check(second, 100, **clock)
    assert (second.changes["added"], second.instance.stages[1:3]) == ([], ("CNC", "CNC"))
    options = {"objective": "flowtime", "iterations": 3, "checkpoint": folder / "checkpoint"}
    assert read_checkpoint(options["checkpoint"]).spare.ranks.shape == (12, 5)
    assert gd.solve(first.instance, **options).value <= first.value


def test_version_1_s_plan_becomes_named_fields(samples):
    done, blend, _ = np.load(samples / "hybrid.npz")["state_plan"]
    state = read_checkpoint(samples / "hybrid.npz").snapshot.state
    assert (state["done"], state["blend"], "plan" in state) == (done, blend, False)


def test_a_certificate():
    found = gd.verify(plain.SAMPLES / "certificates" / "version-1.json")
    assert (found.instance, found.bound, found.makespan) == ("car6", 8505, 8505)
    assert found.replayed_nodes == found.nodes > found.subtrees > 1


def test_a_study(samples):
    stored = (samples / "study" / "runs.jsonl").read_text()
    assert gd.report(samples / "study").tables["instances"]["runs"].tolist() == [2, 2]
    assert (
        len(gd.study("car1", out=samples / "study", algorithms="dgso,neh", runs=3, iterations=2))
        == 6
    )
    assert (samples / "study" / "runs.jsonl").read_text().startswith(stored)


def test_a_study_of_another_objective(tmp_path):
    folder = shutil.copytree(plain.SAMPLES / "version-2" / "study", tmp_path / "study")
    instance, options = gd.load("car1", flow="blocking"), {"algorithms": "dgso", "iterations": 2}
    runs = gd.study(instance, out=folder, objective="flowtime", runs=3, **options)
    assert runs["value"].tolist()[:2] == [51622, 51622]
    assert gd.report(folder).tables["instances"]["runs"].tolist() == [3]


SHUFFLES = 2


def shuffling(search):
    """Frozen too: the folder holds a digest of this function."""
    while True:
        count = SHUFFLES * search.params["k"]
        search.price([search.rng.permutation(search.jobs) for _ in range(count)])
        yield


def test_a_sweep_of_a_user_s_algorithm(tmp_path):
    folder = shutil.copytree(plain.SAMPLES / "version-2" / "sweep", tmp_path / "sweep")
    stored = (folder / "runs.jsonl").read_text()
    runs = gd.study("car1", out=folder, algorithms=shuffling, params={"k": [1, 2, 3]}, iterations=2)
    assert runs["evaluations"].tolist() == [4, 8, 12]
    assert runs["method"].tolist() == ["shuffling k=1", "shuffling k=2", "shuffling k=3"]
    assert (folder / "runs.jsonl").read_text().splitlines()[:-1] == stored.splitlines()


@pytest.mark.parametrize("version", [1, 2])
def test_a_scaling_study(tmp_path, version):
    samples = shutil.copytree(plain.SAMPLES / f"version-{version}", tmp_path / "samples")
    stored = (samples / "scaling" / "runs.jsonl").read_text()
    options = {"iterations": 2, "evaluations": 500, "time_limit": 0.01, "runs": 1, "threads": 1}
    report = gd.scaling("car1", out=samples / "scaling", populations=[32], backend="cpu", **options)
    assert report.tables["scaling"]["equal iterations"].tolist() == [7038]
    assert (samples / "scaling" / "runs.jsonl").read_text() == stored
