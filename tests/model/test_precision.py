"""What becomes of the user's numbers when they are turned into ticks."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpu_dgso as gd
from tests import plain, shops

TIMES = [[0.4, 0.4], [0.25, 0.1], [1.5, 2.5]]


@pytest.mark.parametrize("far", [1e12, 10**18, 1e300, 69_889_000 + 1 / 3, None])
def test_a_far_due_date_is_none(far):
    result = gd.solve(gd.Instance(TIMES, due_dates=[0.5, 0.3, far]), objective="tardiness")
    assert (result.value, result.makespan, result.optimal) == (0.6, 4.65, True)
    assert "rounded" not in repr(result)


def test_a_placeholder_date_in_a_file(tmp_path):
    dues = "2027-01-04 00:30", "2027-01-04 00:18", "9999-12-31"
    rows = [f"{n},{a},{b},{due}" for n, (a, b), due in zip("abc", TIMES, dues, strict=True)]
    (tmp_path / "plan.csv").write_text("\n".join(["job,saw,mill,due", *rows]))
    instance = gd.load(tmp_path / "plan.csv", unit="h", start="2027-01-04 00:00")
    result = gd.solve(instance, objective="tardiness")
    assert (result.value, result.makespan) == (0.6, 4.65)
    assert str(result.schedule()["due"].max()).startswith("9999-12-31")
    result.save(tmp_path / "plan.xlsx")


def test_a_forbidden_changeover_costs_the_times_nothing():
    changeovers = [[0, 1e12, 0.05], [0.1, 0, 1e12], [1e12, 0.2, 0]]
    instance = gd.Instance(TIMES, changeovers=changeovers)
    assert gd.solve(instance).makespan == pytest.approx(shops.optimum(instance, "makespan"), 1e-12)
    assert gd.makespans(instance, [1, 2, 0])[0] > 2e12


@pytest.mark.parametrize("objective", ["makespan", "flowtime"])
def test_changeovers_that_overflow_are_lowered_aloud_and_still_avoided(objective):
    changeovers = np.where(plain.random_times(6, 6) < 40, 1e15, 0.5)
    instance = gd.Instance(plain.random_times(6, 3) / 60, changeovers=changeovers)
    with pytest.warns(RuntimeWarning, match="changeovers above .* count as"):
        result = gd.solve(instance, objective=objective)
    assert result.value == pytest.approx(shops.optimum(instance, objective), 1e-11)


def test_huge_whole_times_keep_every_digit_beside_float_dates():
    instance = gd.Instance([[10**17 + 1], [3]], due_dates=[None, 0.0])
    assert gd.solve(instance, objective="tardiness").makespan == 10**17 + 4


def test_computed_floats_are_solved_and_their_rounding_is_stated():
    instance = gd.Instance(np.array([[7, 11], [13, 5], [20, 50]]) / 60, weights=[1 / 3, 2 / 3, 1])
    result = gd.solve(instance, objective="flowtime")
    assert result.value == pytest.approx(shops.optimum(instance, "flowtime"), 1e-7)
    for shown in repr(result), result._repr_html_():
        assert "times rounded to" in shown
        assert "weights rounded to" in shown


def test_coarse_rounding_is_warned_of():
    with pytest.warns(RuntimeWarning, match="times rounded to 1 decimals"):
        gd.solve(gd.Instance(TIMES, release_dates=[0, 0, 10**17]))


@given(
    rules=shops.mixes,
    seed=st.integers(0, 999),
    unit=st.sampled_from([Fraction(1, 60), Fraction(1, 7000), Fraction(1000, 3), Fraction(1, 4)]),
)
def test_a_change_of_unit_scales_every_value(rules, seed, unit):
    whole, objective = shops.random_shop(5, 3, rules, seed)
    timed = "due_dates", "release_dates", "setups", "changeovers"
    given = {k: getattr(whole, k) for k in (*timed, "weights", "families", "visits", "flow")}
    given |= {k: given[k] * float(unit) for k in timed if given[k] is not None}
    given["weights"] = (np.ones(5) if whole.weights is None else whole.weights) / 3
    found = gd.solve(gd.Instance(whole.times * float(unit), **given), objective=objective).value
    expected = shops.optimum(whole, objective) * unit / (1 if objective == "makespan" else 3)
    assert found == pytest.approx(float(expected), 1e-6, 1e-4 * unit)
