"""The instances that come with the package."""

from dataclasses import replace

import pytest

import gpu_dgso as gd
from gpu_dgso import catalog
from gpu_dgso.problem.bounds import least_makespan
from tests import plain


def test_bundled_instances():
    first = gd.load("TA001")
    assert (first.name, first.best_known, first.times[:3, 0].tolist()) == (
        "ta001",
        1278,
        [54, 83, 15],
    )
    assert gd.load("Car1").times[0].tolist() == [375, 12, 142, 245, 412]
    for name in catalog.BUNDLED:
        instance = gd.load(name)
        assert least_makespan(instance.times) <= instance.best_known
    assert len(catalog.BUNDLED) == 128
    with pytest.raises(gd.InputError, match="neither a file nor a bundled instance"):
        gd.load("ta121")


def test_a_result_says_which_published_figures_it_beats(cli):
    result = gd.solve("ta051", algorithm="neh")
    assert "beats" not in repr(replace(result, lower_bound=3771, makespan=3846))
    assert repr(replace(result, lower_bound=3772, makespan=3845)).endswith(
        "; beats the best-known makespan of 3846; beats the published lower bound of 3771>"
    )
    blocking = gd.solve(gd.load("ta051", flow="blocking"), algorithm="neh")
    assert "beats" not in repr(replace(blocking, lower_bound=3772))
    own = plain.table(plain.ROOT / "benchmarks" / "orders.csv")[0]
    out = cli("evaluate", own["instance"], "--order", own["order"])[1]
    assert "Beats        the best-known makespan of" in out
