"""Instances, their exact times, and the bundled ones."""

import copy
import pickle
from decimal import Decimal

import numpy as np
import pytest

import gpu_dgso as gd
from tests import plain


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ([], "no times"),
        ([[]], "no times"),
        ([1, 2], "must be a list"),
        ([[1, 2], [3]], "differ in length"),
        ([[1, -2]], r"times\[0\]\[1\] is negative"),
        ([[1, float("nan")]], "not finite"),
        ([[1], [float("inf")]], r"times\[1\]\[0\] is not finite"),
        ([[1, "2"]], "not a number"),
        ([[1, None]], "not a number"),
        ([[True, False]], "not a number"),
        (np.ones((2, 2), complex), "must be numbers"),
        (np.ones((2, 2, 2)), "shape"),
        (np.ma.masked_equal([[1, 2]], 2), "masked"),
        ([[2**62]], "too large"),
        ([[10**400]], "too large"),
        ([[1e-300]], "too small"),
        (np.broadcast_to(1, (10**9, 5)), "limit of 10,000"),
        (np.broadcast_to(1, (5, 501)), "limit of 500"),
        ("ta001", "use load"),
        (None, "table"),
    ],
)
def test_bad_times_are_refused(times, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.Instance(times)


@pytest.mark.parametrize(
    ("orders", "cause"),
    [
        ([[0, 1, 2], [0, 1, 1]], "order 1 is not a permutation: it repeats job 1 and lacks job 2"),
        ([[1, 2, 3]], "indices start at 0"),
        ([[0, 1, -1]], "holds -1"),
        ([[0, 1, 2 + 2**16]], "holds 65538"),
        ([[0, 1]], "all 3 jobs"),
        ([[0, 1, 2], [0]], "different lengths"),
        ([[0.0, 1.5, 2.0]], "integer"),
    ],
)
def test_bad_orders_are_refused(orders, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.makespans([[1], [2], [3]], orders)


def test_orders_of_any_integer_type_and_stride():
    times, orders = plain.random_times(9, 3), plain.random_orders(6, 9)
    expected = [plain.makespan(times, order) for order in orders]
    for given_orders in (
        orders.tolist(),
        orders.astype(np.int8),
        orders.astype(">i4"),
        np.asfortranarray(orders),
    ):
        assert gd.makespans(times, given_orders).tolist() == expected
    assert gd.makespans(times, []).shape == (0,)


def test_times_are_a_read_only_copy():
    source = np.array([[1, 2], [3, 4]])
    instance = gd.Instance(source)
    source[0, 0] = 9
    assert instance.times.tolist() == [[1, 2], [3, 4]]
    with pytest.raises(ValueError, match="read-only"):
        instance.times[0, 0] = 5


@pytest.mark.parametrize("kind", [float, np.float32, Decimal])
def test_decimal_times_are_exact(kind):
    instance = gd.Instance([[kind("0.1")], [kind("0.2")], [kind("1.125")]])
    assert gd.makespans(instance, [0, 1, 2]).tolist() == [1.425]
    assert gd.solve(instance, algorithm="neh").makespan == 1.425
    assert "rounded" not in instance.description


def test_floats_without_a_short_form_keep_twelve_digits():
    assert gd.Instance([[0.1 + 0.2]]).times.tolist() == [[0.3]]
    thirds = gd.Instance([[10 / 3, 1 / 3]])
    assert thirds.times.tolist() == [[3.33333333333, 0.33333333333]]
    assert "rounded to 12 digits" in thirds.description


def test_large_whole_times_stay_exact():
    assert gd.solve([[2**60 + 1, 1], [3, 2**59]], algorithm="neh").makespan == 2**60 + 5


@pytest.mark.parametrize("names", [["a"], ["a", "a"]])
def test_names_must_fit_and_differ(names):
    with pytest.raises(gd.InputError, match="name"):
        gd.Instance([[1], [2]], job_names=names)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda own: pickle.loads(pickle.dumps(own))])
def test_a_copy_is_read_only_too(clone):
    instance = clone(gd.Instance([[1, 2]], due_dates=[3]))
    for array in (instance.times, instance.due_dates):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 9


def test_generated_instances():
    assert gd.generate(20, 5, seed=873654221).times.tolist() == gd.load("ta001").times.tolist()
    for kind, axis in [("job-correlated", 1), ("machine-correlated", 0)]:
        times = gd.generate(30, 40, 7, kind).times
        assert times.mean(axis=axis).std() > 3 * times.mean(axis=1 - axis).std()
        assert 1 <= times.min() < times.max() <= 99
    assert gd.generate(2, 2, 12345, "job-correlated").times.tolist() == [[6, 48], [44, 5]]
    with pytest.raises(gd.InputError, match="limit of 10,000"):
        gd.generate(10**9, 5)
