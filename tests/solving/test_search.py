"""Algorithms of the user's own, and the kernels for other libraries."""

import copy
import pickle
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import gpu_dgso as gd
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.native.threads import usable_cores
from tests import plain, shops

MODULE = """
import numpy as np

def shuffle(search):
    while True:
        search.price([search.rng.permutation(search.jobs) for _ in range(search.params["k"])])
        yield
"""


def far_apart(search):
    """Price random orders, and once more the one that is furthest from the others."""
    orders = np.tile(np.arange(search.jobs), (search.population, 1))
    while True:
        orders = search.rng.permuted(orders, axis=1)
        search.price(orders)
        search.price(orders[search.distances(orders).sum(axis=1).argmax()])
        yield


def test_stops_history_and_seeds(tmp_path):
    result = gd.solve("ta021", algorithm=far_apart, seed=3, population=9, iterations=4)
    assert (result.algorithm, result.iterations, result.evaluations) == ("far_apart", 4, 40)
    assert result.history["iteration"].tolist() == [1, 2, 3, 4]
    assert result.history["best"][-1] == plain.makespan(result.instance.times, result.order)
    again = gd.solve("ta021", algorithm=far_apart, seed=3, population=9, target=result.makespan)
    assert (again.order, again.stopped_by) == (result.order, "target")
    assert gd.solve("ta021", algorithm=far_apart).iterations == 50
    assert gd.solve("ta021", algorithm=far_apart, callback=lambda p: True).iterations == 1
    result.save(tmp_path / "own.json")
    assert gd.load_result(tmp_path / "own.json").algorithm == "far_apart"
    warm = gd.solve("ta021", algorithm=far_apart, initial=gd.solve("ta021", algorithm="neh"))
    assert warm.makespan <= 2410


def test_a_search_sees_the_user_s_unit_and_objective():
    def twice(search, seen):
        for order in ([0, 1], [1, 0]):
            seen.append([search.times.tolist(), search.params, *search.price(order)])
            yield

    seen, times = [], [[0.5, 2], [1, 0.25]]
    own = {"algorithm": partial(twice, seen=seen), "params": {"rate": np.float64(0.5)}}
    result = gd.solve(times, objective="flowtime", **own)
    assert seen == [[times, {"rate": 0.5}, 5.25], [times, {"rate": 0.5}, 4.75]]
    assert (result.value, result.stopped_by, result.algorithm) == (4.75, "done", "twice")
    assert result.history["mean"].tolist() == [5.25, 4.75]


def test_a_time_limit_stops_an_algorithm_that_never_yields():
    def endless(search):
        while True:
            search.price(search.rng.permutation(search.jobs))
        yield

    assert gd.solve("ta021", algorithm=endless, time_limit=0.02).stopped_by == "time_limit"


def dgso(search):
    yield


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (
            {"algorithm": far_apart, "checkpoint": "run.npz"},
            "far_apart is a generator function.*checkpoint",
        ),
        ({"algorithm": lambda search: None}, "must yield once per iteration"),
        ({"algorithm": lambda search: (search.price([0] * 20) for _ in "x")}, "repeats job 0"),
        ({"algorithm": lambda: None}, "must take one argument, a Search"),
        ({"algorithm": lambda search: iter([])}, "evaluated no order"),
        ({"algorithm": lambda search: iter(range(99))}, "evaluated no order"),
        ({"algorithm": dgso}, "name of a built-in algorithm"),
        ({"algorithm": far_apart, "params": {"x": object()}}, "params must be finite numbers"),
        ({"algorithm": "no_such_module:f"}, "cannot import no_such_module"),
        ({"algorithm": "json:nothing"}, "json has no function 'nothing'"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.solve("ta021", **options)


def test_a_module_s_function_in_a_sweep_on_workers(cli, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("ideas.py").write_text(MODULE)
    study = ["study", "car1", "--out", "s", "--iterations", 2, "--param", "k=3,5", "--algorithms"]
    assert cli(*study, "ideas:shuffle", "--workers", min(2, usable_cores()))[0] == 0
    assert sorted(row["evaluations"] for row in plain.study_rows(Path("s"))) == [6, 10]
    assert "shuffle k=5" in cli("report", "s")[1]
    del sys.modules["ideas"]
    Path("ideas.py").write_text(MODULE.replace("yield", "yield; yield"))
    assert "made with shuffle's code and constants" in cli(*study, "ideas.py:shuffle")[2]
    del sys.modules["ideas"]


def test_the_evaluator():
    instance, objective = shop = shops.random_shop(21, 4, ["tardiness", "blocking", *shops.EXTRAS])
    price, orders = gd.Evaluator(instance, objective), plain.random_orders(40, 21)
    expected = [shops.value(*shop, order) for order in orders[:3]]
    for own in (price, copy.deepcopy(price), pickle.loads(pickle.dumps(price))):
        assert own(orders).tolist()[:3] == own(orders[:3].tolist()).tolist() == expected
    assert price(orders[0]).shape == (1,)
    with pytest.raises(gd.InputError, match="order 0 is not a permutation"):
        price(orders + 1)


def test_a_backend_is_not_rebuilt_for_each_call(monkeypatch):
    instance = gd.load("ta001")
    calls = partial(gd.makespans, instance, backend="cpu"), gd.Evaluator(instance, backend="cpu")
    calls[0](range(20))
    monkeypatch.setattr(CpuBackend, "__init__", None)
    assert [call(range(20)).tolist() for call in calls] == [[1448]] * 2


def test_arrays_on_a_device_are_fetched():
    class Far:
        __cuda_array_interface__ = None

        def __init__(self, rows):
            self.get, self.shape = lambda: np.array(rows), np.shape(rows)

        def __array__(self, *_, **__):
            raise TypeError("no implicit conversion")

    instance = gd.Instance(Far([[1, 5], [4, 2]]), due_dates=Far([1, 2]))
    assert gd.makespans(instance, Far([[0, 1], [1, 0]])).tolist() == [8, 11]
    assert gd.distances(Far([[0, 1], [1, 0]]))[0, 1] == 0.8
