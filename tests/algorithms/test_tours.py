"""The no-wait makespan as a tour: its edges, the assignment, and HiGHS in another process."""

import math

import numpy as np
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

import gpu_dgso as gd
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.tours import highs
from gpu_dgso.search.tours.edges import Edges
from tests import plain, shops

extras = st.lists(
    st.sampled_from(["setups", "changeovers", "families", "per machine"]), unique=True
)


@given(
    extras,
    st.integers(3, 60),
    st.integers(1, 5),
    st.sampled_from([1, 2, 30, 10**13]),
    st.integers(0, 999),
)
@settings(max_examples=100)
def test_edges_add_up_to_the_makespan_and_bound_it_as_scipy_does(rules, jobs, machines, high, seed):
    problem = shops.problem(shops.random_shop(jobs, machines, ["no-wait", *rules], seed, high))
    edges = Edges.of(SearchContext(problem, 0, None, 2, 1))
    costs = edges.reduced + edges.rows[:, None] - edges.prices
    rounding = (3 * (jobs + 1) / edges.scale) * (edges.scale < 1)
    for order in plain.random_orders(1, jobs, seed)[0], edges.patched(edges.successors):
        length = costs[[jobs, *order], [*order, jobs]].sum().item() / edges.scale
        assert 0 <= problem.cost_of(order) - length <= rounding
        assert sorted(order) == list(range(jobs))
    assigned = costs[linear_sum_assignment(costs)].sum().item() / edges.scale
    assert 0 <= math.ceil(assigned) - edges.lower_bound <= rounding
    cheapest = np.sort(edges.reduced, axis=1)[:, : edges.candidates.shape[1]]
    assert (np.take_along_axis(edges.reduced, edges.candidates, axis=1) == cheapest).all()


def test_thousands_of_jobs_start_next_to_the_bound():
    result = gd.solve(gd.Instance(plain.random_times(2000, 10), flow="no-wait"), iterations=0)
    assert result.makespan < 1.002 * result.lower_bound


def test_times_too_fine_for_floats_are_proved_exactly():
    times = gd.load("ta011").times * 10**12 + plain.random_times(20, 10)
    result = gd.solve(gd.Instance(times, flow="no-wait"), algorithm="exact")
    assert (result.optimal, result.makespan // 10**12) == (True, 2044)


def test_forbidden_changeovers_leave_the_others_their_digits():
    times, forbidden = gd.load("ta011").times, plain.random_times(20, 20, high=4) == 0
    both = (gd.Instance(times, changeovers=forbidden * n, flow="no-wait") for n in (5000, 10**12))
    mild, harsh = (gd.solve(shop, algorithm="exact", time_limit=60) for shop in both)
    assert harsh.lower_bound == harsh.makespan == mild.makespan < 5000


def test_a_long_round_runs_in_a_process_that_a_stop_ends(monkeypatch):
    children, start = [], highs.start_module
    monkeypatch.setattr(
        highs, "start_module", lambda *a, **k: children.append(start(*a, **k)) or children[-1]
    )
    pair = np.array([0, 1])
    program = highs.Program(np.array([5, 3]), 0 * pair, pair, np.ones(1), 9, True)
    bound, shares = highs.solve(program, highs.Limit(60, False), lambda: None)
    assert (bound, shares.tolist()) == (3, [0, 1])

    def stop():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        highs.solve(program, highs.Limit(math.inf, False), stop)
    assert [psutil.pid_exists(child.pid) for child in children] == [False, False]
