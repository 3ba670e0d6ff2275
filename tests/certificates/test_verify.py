"""Certificates that `solve` writes hold, and no false one does."""

import json
import shutil
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_dgso as gd
from gpu_dgso.certificates import checker
from gpu_dgso.problem.bounds import least_makespan
from tests import plain
from tests.algorithms.test_exact import no_search, tables  # noqa: F401

TIMES, CUTOFF = plain.random_times(16, 11), 1475


def proved(path, times=TIMES, **options):
    gd.solve(times, algorithm="exact", certificate=path, **{"target": CUTOFF - 1} | options)
    return json.loads(path.read_text())


@pytest.fixture(scope="module")
def document(tmp_path_factory):
    return proved(tmp_path_factory.mktemp("proof") / "proof.json")


@pytest.fixture
def verify(tmp_path):
    def with_changes(document, sample=None, **changes):
        kept = {key: value for key, value in (document | changes).items() if value is not ...}
        (tmp_path / "changed.json").write_text(json.dumps(kept))
        return gd.verify(tmp_path / "changed.json", sample)

    return with_changes


@given(times=tables())
@settings(max_examples=40)
def test_the_optimum_is_certified_and_nothing_above_it(no_search, tmp_path, verify, times):  # noqa: F811
    document = proved(tmp_path / "proof.json", times, target=None)
    found, optimum = gd.verify(tmp_path / "proof.json"), plain.optimum(times)
    assert (found.bound, found.makespan, document["times"]) == (optimum, optimum, times.tolist())
    uncounted = [each | {"repeatable": False} for each in document["subtrees"]]
    with pytest.raises(gd.InputError, match="does not hold"):
        verify(document, bound=optimum + 1, order=..., subtrees=uncounted)


@given(times=tables())
def test_the_checker_s_simple_bound_is_the_search_s(times):
    simple = checker.simple_bound(checker.both_sides(times.tolist(), 0))
    assert simple == least_makespan(times) <= plain.optimum(times)


@given(seed=st.integers(0, 999), slack=st.integers(1, 60))
def test_a_cover_that_is_accepted_holds_every_order_below_the_bound(seed, slack):
    times, rng = plain.random_times(5, 4, seed), np.random.default_rng(seed)
    bound, paths = plain.optimum(times) + slack, [()]
    for _ in range(3):
        path, sign = paths.pop(rng.integers(len(paths))), int(rng.choice([-1, 1]))
        jobs = [job for job in range(1, 6) if job not in map(abs, path)]
        paths += [(*path, sign * job) for job in jobs if rng.random() < 0.9 or job == jobs[0]]

    def holds(path, order):
        first, last = [job for job in path if job > 0], [-job for job in path if job < 0]
        return order[: len(first)] == first and order[::-1][: len(last)] == last

    below = [o for o in permutations(range(5)) if plain.makespan(times, o) < bound]
    covered = all(any(holds(path, [job + 1 for job in o]) for path in paths) for o in below)
    assert covered or checker.cover_fault(checker.both_sides(times.tolist(), bound), bound, paths)


def test_a_certificate_depends_on_no_hardware_or_seed(tmp_path, document, verify):
    other = proved(tmp_path / "other.json", threads=1, iterations=1000, population=3)
    assert (other["subtrees"], other["bound"]) == (document["subtrees"], CUTOFF)
    found = verify(document)
    assert found.replayed_nodes == found.nodes == document["nodes"] < 476
    assert (found.replayed_subtrees, found.instance) == (len(document["subtrees"]), None)
    assert verify(document, 0.01).replayed_subtrees == 1 < found.subtrees


def test_any_missing_subtree_is_found_even_by_the_smallest_sample(document, verify):
    for index in range(len(subtrees := document["subtrees"])):
        with pytest.raises(gd.InputError, match="no subtree covers the path"):
            verify(document, 1e-9, nodes=..., subtrees=subtrees[:index] + subtrees[index + 1 :])
    with pytest.raises(gd.InputError, match="one is missing or changed"):
        verify(document, subtrees=subtrees[1:])


def one(**entry):
    return {"subtrees": [{"path": [], "nodes": 476} | entry], "nodes": ...}


def several(*paths):
    return {"subtrees": [{"path": path, "nodes": 1} for path in paths], "nodes": ...}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"bound": CUTOFF + 1}, "does not hold"),
        ({"bound": 9999}, "its own order takes 1..., which beats its bound of 9999"),
        ({"bound": 9999, "order": None} | one(repeatable=False), "an order below the bound"),
        ({"times": (TIMES - (TIMES > 0)).tolist(), "order": ...}, "does not hold"),
        ({"subtrees": [], "nodes": 0}, "no subtrees, .* a bound of only 1..., not 1475"),
        (one(nodes=475), "has more nodes, not 475"),
        (one(nodes=477), "has 476 nodes, not 477"),
        (several([], []), "overlap"),
        (several([1], [1, 2]), "overlap"),
        (several([1], [-2]), "both sides at once"),
        ({"times": [[2**62]], "order": ..., **one()}, "too many digits"),
        ({"format": "gpu-dgso result"}, "it is no certificate"),
        ({"version": 2}, "needs a newer gpu-dgso"),
        ({"version": "1"}, '"version" must be'),
        ({"bound": "1475"}, '"bound" must be'),
        ({"bound": float("nan")}, '"bound" must be'),
        ({"bound": 1e300}, '"bound" must be'),
        ({"times": [[1, 2], [3]]}, "all of one length"),
        ({"times": []}, "a row for each job"),
        ({"times": [[-1]]}, "at least 0"),
        ({"times": [[True]]}, "at least 0"),
        ({"order": list(range(16))}, "each job from 1 to 16 once"),
        ({"subtrees": ...}, '"subtrees" must be a list'),
        ({"subtrees": [[]]}, "subtree 1 must be an object"),
        (one(path=[0]), '"path" of subtree 1'),
        (one(path=[17]), '"path" of subtree 1'),
        (one(path=[2, -2]), '"path" of subtree 1'),
        (one(path=list(range(1, 17))), '"path" of subtree 1'),
        (one(nodes=-1), '"nodes" of subtree 1'),
        (one(repeatable=0), '"repeatable" of subtree 1'),
    ],
)
def test_a_false_or_malformed_certificate_is_refused(document, verify, changes, cause):
    with pytest.raises(gd.InputError, match=cause):
        verify(document, **changes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "damaged"), ("[" * 10**5, "damaged"), ("[]", "is no"), ('{"a": 1, "a": 2}', "twice")],
    ids=range(4),
)
def test_what_is_no_certificate_is_refused(tmp_path, text, cause):
    (tmp_path / "file").write_text(text)
    with pytest.raises(gd.InputError, match=cause):
        gd.verify(tmp_path / "file")


@pytest.mark.parametrize("sample", [0, 1.5, "all"])
def test_a_sample_is_a_share(document, verify, sample):
    with pytest.raises(gd.InputError, match="sample must be"):
        verify(document, sample)


def test_times_and_bound_are_in_the_user_s_unit(tmp_path, document):
    own = proved(tmp_path / "proof.json", TIMES * 0.25, target=(CUTOFF - 1) / 4)
    assert (own["times"], own["subtrees"]) == ((TIMES / 4).tolist(), document["subtrees"])
    assert gd.verify(tmp_path / "proof.json").bound == own["bound"] == 368.75


def test_a_proof_that_is_stopped_in_every_iteration_has_the_same_certificate(tmp_path):
    options = {"target": 3739, "iterations": 10**6, "population": 1, "seed": 1}
    whole, stops = proved(tmp_path / "whole.json", "ta051", **options), 0
    options |= {"checkpoint": tmp_path / "run", "callback": bool}
    while (part := proved(tmp_path / "part.json", "ta051", **options))["bound"] < 3740:
        stops += 1
        assert gd.verify(tmp_path / "part.json").bound == part["bound"]
    assert (part, stops > 3) == (whole, True)
    assert proved(tmp_path / "again.json", "ta051", **options) == whole


@pytest.mark.parametrize("version", [3, 4, 5])
def test_a_checkpoint_that_was_made_without_a_certificate_can_get_one(tmp_path, version):
    old = shutil.copy(plain.SAMPLES / f"version-{version}" / "exact.npz", tmp_path)
    for iterations in (2, 12):
        options = {"checkpoint": old, "certificate": tmp_path / "a", "iterations": iterations}
        result = gd.solve("ta021", algorithm="exact", **options)
        assert gd.verify(tmp_path / "a").bound == result.lower_bound > 2100


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"algorithm": "beam"}, "beam gives no certificate"),
        ({"objective": "flowtime"}, "only for the makespan without constraints"),
        ({"checkpoint": "proof.json"}, "both the checkpoint and the certificate"),
        ({"certificate": True}, "certificate must name a file, not True"),
        ({"certificate": "nowhere/proof.json"}, "does not exist"),
    ],
)
def test_a_certificate_that_cannot_be_had_is_refused_first(tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(gd.InputError, match=cause):
        gd.solve("ta051", time_limit=1e6, **{"certificate": "proof.json"} | options)


def test_the_commands(cli, tmp_path):
    assert cli("solve", "ta011", "--certificate", "proof.json", "--time-limit", 100)[0] == 0
    status, out, _ = cli("verify", "proof.json")
    assert (status, "ta011" in out, "verified: the order is optimal" in out) == (0, True, True)
    assert "only a replay of all subtrees proves" in cli("verify", "proof.json", "--sample=0.05")[1]
    text = (tmp_path / "proof.json").read_text()
    (tmp_path / "proof.json").write_text(text.replace('"bound": 1582', '"bound": 1583'))
    status, out, err = cli("verify", "proof.json")
    assert (status, out, "does not hold" in err) == (2, "", True)
    assert "cannot read none.json" in cli("verify", "none.json")[2]
