"""The problem's own arithmetic, against brute force."""

from hypothesis import given
from hypothesis import strategies as st

from gpu_dgso.problem.bounds import least_makespan, worst_makespan
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.schedule import critical_path, schedule_of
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
    ends = schedule_of(Problem.plain(times).shop, order).ends
    assert least_makespan(times) <= plain.optimum(times) <= ends[-1, -1] <= worst_makespan(times)
    assert (
        sum(times[order[at], k] for at, k in critical_path(ends))
        == ends[-1, -1]
        == plain.makespan(times, order)
    )
