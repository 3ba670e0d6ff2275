"""The problem's own arithmetic, against brute force."""

from hypothesis import given
from hypothesis import strategies as st

from gpu_dgso.problem.bounds import lower_bound, worst_makespan
from gpu_dgso.problem.schedule import completions, critical_path
from tests import plain


@given(
    jobs=st.integers(1, 6),
    machines=st.integers(1, 5),
    seed=st.integers(0, 999),
    high=st.sampled_from([2, 100]),
)
def test_bounds_and_the_critical_path(jobs, machines, seed, high):
    times, order = (
        plain.random_times(jobs, machines, seed, high),
        plain.random_orders(1, jobs, seed)[0],
    )
    ends = completions(times, order)
    assert lower_bound(times) <= plain.optimum(times) <= ends[-1, -1] <= worst_makespan(times)
    assert (
        sum(times[order[at], k] for at, k in critical_path(ends))
        == ends[-1, -1]
        == plain.makespan(times, order)
    )
