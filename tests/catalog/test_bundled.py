"""The instances that come with the package."""

import pytest

import gpu_dgso as gd
from gpu_dgso import catalog
from gpu_dgso.problem.bounds import least_makespan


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
