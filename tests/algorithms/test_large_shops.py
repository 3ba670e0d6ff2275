"""Dispatching rules, and moves of whole batches."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpu_dgso as gd
from gpu_dgso.algorithms import hybrid
from gpu_dgso.search import tuning
from gpu_dgso.search.operators.batch_insertion import BatchInsertion, batch_moves
from gpu_dgso.search.operators.construction import WarmStart
from tests import shops


@pytest.mark.parametrize(
    "rules",
    [
        "releases",
        "flowtime releases weights",
        "tardiness",
        "changeovers families",
        "tardiness changeovers families",
        "flowtime releases changeovers families",
    ],
)
def test_the_start_is_no_worse_than_a_planner_s_sorts(monkeypatch, rules):
    monkeypatch.setattr(tuning, "COUNTED_NEH_NANOSECONDS", 0)
    instance, objective = shops.random_shop(600, 5, rules.split())
    keys = instance.times.sum(axis=1), instance.due_dates, instance.release_dates
    orders = [key.argsort(kind="stable") for key in keys if key is not None]
    for order in orders * bool(instance.families):
        families = np.array(instance.families)[order]
        orders += [order[np.lexsort((families, np.arange(600) // size))] for size in (20, 100, 600)]
    start = gd.solve(instance, objective=objective, iterations=0)
    assert start.value <= gd.Evaluator(instance, objective)(orders).min()


@given(st.lists(st.integers(0, 3), min_size=1, max_size=30), st.integers(0, 99))
def test_a_move_takes_jobs_of_one_family(families, seed):
    for first, second, stop in batch_moves(np.array(families), 50, np.random.default_rng(seed)):
        assert 0 <= first <= second <= stop <= len(families)
        assert 1 in (len(set(families[first:second])), len(set(families[second:stop])))


def test_moving_batches_joins_those_of_a_family(monkeypatch):
    monkeypatch.setattr(hybrid, "OPERATORS", [WarmStart, BatchInsertion])
    families, changeovers = np.arange(200) // 10 % 4, 100 - 100 * np.eye(4, dtype=int)
    shop = gd.Instance(np.ones((200, 2), int), families=families, changeovers=changeovers)
    result = gd.solve(shop, initial=range(200), iterations=3, seed=1)
    assert result.history["best"][[0, -1]].tolist() == [201 + 1900, 201 + 300]
