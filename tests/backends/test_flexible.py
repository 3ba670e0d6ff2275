"""The kernels of flexible shops against the references. cuda/test_device.py runs these too."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import gpu_dgso as gd
from gpu_dgso.backends import reference
from gpu_dgso.backends.batches.annealing import AnnealingBatch
from gpu_dgso.backends.batches.ig import IgBatch, IgRules, metropolis_thresholds
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.model.instance import problems_of
from gpu_dgso.model.result import plan_of
from gpu_dgso.problem.objective import Cap
from gpu_dgso.search.cooling import justifying
from tests import flexible, plain, shops
from tests.backends.test_kernels import seeds
from tests.conftest import DEVICE

on_the_cpu = pytest.mark.skipif(bool(DEVICE), reason="these kernels are the CPU's alone")
some_shops = given(
    rules=flexible.mixes,
    jobs=st.integers(2, 9),
    stages=st.integers(1, 4),
    high=st.sampled_from([3, 30, 30, 10**9]),
    seed=seeds,
)


def same_costs(backend, problem, count=19, seed=0):
    orders = plain.random_orders(count, len(problem.shop.times), seed)
    costs = Hardware(backend).open(problem, 2).evaluate(orders)
    assert costs.tolist() == reference.evaluate(problem, orders).tolist()
    return orders, costs


def same_search(problem, batch, steps, arrays):
    kernels, expected = Hardware("cpu").open(problem, 2), batch.copy()
    reference.advance(problem, replace(expected, steps=steps))
    for chunk in (1, steps - 1):
        kernels.advance(replace(batch, steps=chunk), lambda: None)
    for name in ("states", *arrays):
        assert getattr(batch, name).tolist() == getattr(expected, name).tolist(), name


def annealing(problem, seed):
    orders = plain.random_orders(2, len(problem.shop.times), seed)
    batch = AnnealingBatch.starting_at(problem.shop, orders, [0, problem.traits.has_mirror])
    batch.states["random"] = seed % 2**32, 7
    return replace(batch, thresholds=metropolis_thresholds(problem.shop.work.mean() / 4))


@some_shops
@settings(max_examples=4 if DEVICE else 120)  # On CUDA each mix is a compilation.
def test_costs_of_random_mixes(backend, rules, jobs, stages, high, seed):
    problem = shops.problem(flexible.random_shop(jobs, stages, rules, seed, high))
    assume(problem.traits.is_flexible)
    same_costs(backend, problem, seed=seed)


@pytest.mark.parametrize(
    "rules",
    [
        "parallel tardiness weights barred unrelated skips changeovers setups shifts downtime",
        "parallel blocking releases skips changeovers downtime",
        "parallel no-wait flowtime unrelated setups shifts",
        "parallel",
    ],
)
def test_costs_of_many_jobs_and_orders(backend, rules):
    shop = flexible.random_shop(40, 3, rules.split(), 1)
    same_costs(backend, shops.problem(shop), 260 if rules == "parallel" else 9)


def test_costs_when_replanning(backend):
    instance, objective = flexible.random_shop(9, 3, ["parallel", "flowtime", "changeovers"], 1)
    options = {"objective": objective, "algorithm": "neh", "backend": "cpu"}
    result = gd.solve(instance, previous=gd.solve(instance, **options), now=40, **options)
    same_costs(backend, plan_of(result).problem)


@on_the_cpu
@some_shops
@settings(max_examples=60)
def test_searches_of_random_mixes(rules, jobs, stages, high, seed):
    instance, objective = flexible.random_shop(jobs, stages, rules, seed, high)
    problem, other = problems_of(instance, (objective, "flowtime"), None)
    if seed % 3 == 0:
        problem = replace(problem, cap=Cap(other.objective, other.cost_of(np.arange(jobs))))
    assume(problem.traits.is_flexible)
    orders, costs = same_costs("cpu", problem, 2)
    batch = replace(annealing(problem, seed), operations=128 * (seed % 2))
    same_search(
        problem, batch, 6, ["orders", "choices", "ranks", *["ends"] * problem.shop.has_queues]
    )
    searches = IgBatch.starting_at(problem, orders, costs)
    searches.states["patience"][0] = 0
    rules = IgRules(min(2, jobs - 1), True, batch.thresholds)
    same_search(problem, replace(searches, rules=rules), 8, ["orders"])


@on_the_cpu
@given(jobs=st.integers(2, 14), stages=st.integers(1, 4), released=st.booleans(), seed=seeds)
def test_justification(jobs, stages, released, seed):
    rules = ["parallel", *["releases"] * released]
    problem = shops.problem(flexible.random_shop(jobs, stages, rules, seed, 3 + seed % 200))
    reference.advance(problem, start := annealing(problem, seed))
    same_search(problem, batch := justifying(problem, start), 6, ["ends", "ranks"])
    for ranks, best in zip(batch.ranks, batch.states["best"], strict=True):
        assert problem.cost_of(np.arange(jobs), ranks) == best
