"""A study's folder must notice an edited algorithm, and must not take a rerun for an edit."""

import importlib
import linecache
import sys
from pathlib import Path

import pytest

import gpu_dgso as gd
from gpu_dgso.studies.digests import digest_of

CODE = """
from functools import partial
import numba, numpy as np, helpers

SIZE, LOG, calls, orders, UNUSED = 3, [], 0, 11, 12

@numba.njit
def compiled():
    return 13

def helper(search):
    return [search.rng.permutation(search.jobs) for _ in range(SIZE + helpers.more())]

def make(rounds, margin=np.float64(14)):
    def inner(search, width, depth=margin):
        global calls
        for _ in range(rounds):  # A comment
            calls += 1
            orders = helper(search)
            LOG.append(search.price(orders))
            yield compiled
    return inner

class Base:
    rate = 15

class Swarm(Base):
    def __init__(self, step):
        self.step, self.runs = step, 0

    def __call__(self, search):
        self.runs += 1
        yield from self.step(search)

algorithm = Swarm(partial(make(16), width=17))
"""
HELPERS = "def more():\n    return 18\n\ndef other():\n    return 19\n"


@pytest.fixture
def written(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(old="", new=""):
        for name, text in (("helpers", HELPERS), ("swarms", CODE)):
            Path(f"{name}.py").write_text(text.replace(old, new))
            importlib.invalidate_caches()
            linecache.clearcache()
            sys.modules.pop(name, None)
            module = importlib.import_module(name)
        return module.algorithm

    yield write
    del sys.modules["helpers"], sys.modules["swarms"]


def test_edits_that_count(written):
    edits = [("= 3", "= 4"), ("SIZE +", "SIZE *"), ("yield compiled", "yield")]
    edits += [(str(number), "0") for number in range(13, 19)]
    found = [digest_of(written(*edit)) for edit in [(), *edits]]
    assert len(set(found)) == len(found)


def test_edits_that_do_not(written):
    edits = [
        (),
        ("A comment", "Another"),
        ("\n\n", "\n\n\n"),
        ("11", "0"),
        ("12", "0"),
        ("19", "0"),
    ]
    assert len({digest_of(written(*edit)) for edit in edits}) == 1


def test_a_run_is_no_edit(written):
    algorithm = written()
    for runs in (1, 2):
        assert len(gd.study("car1", out="s", algorithms=algorithm, runs=runs, iterations=1)) == runs
    with pytest.raises(gd.InputError, match="made with Swarm's code and constants"):
        gd.study("car1", out="s", algorithms=written("16", "20"), runs=2, iterations=1)


def test_functions_without_a_source_of_their_own():
    one, same, other = (lambda s: s + 1), (lambda s: s + 1), (lambda s: s + 2)
    assert digest_of(one) == digest_of(same) != digest_of(other)
    assert digest_of(eval("lambda s: s + 1")) == digest_of(one)
