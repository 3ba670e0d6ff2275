"""The generic kernels against the references. cuda/test_device.py runs these on CUDA too."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import gpu_dgso as gd
from gpu_dgso.backends import reference
from gpu_dgso.backends.batches.ig import IgBatch, IgRules, metropolis_thresholds
from gpu_dgso.backends.hardware import Hardware
from tests import plain, shops
from tests.backends.test_kernels import seeds
from tests.conftest import DEVICE


def compare(backend, shop, steps, seed):
    problem = shops.problem(shop)
    jobs, kernels = len(problem.shop.marked_times), Hardware(backend).open(problem, 2)
    orders = plain.random_orders(19, jobs, seed)
    values = kernels.evaluate(orders)
    assert values.tolist() == reference.evaluate(problem, orders).tolist()

    searches = IgBatch.starting_at(problem, orders[:2], values[:2])
    searches.states["random"] = seed % 2**32, 7
    searches.states["patience"][0] = 0
    thresholds = metropolis_thresholds(float(problem.shop.times.mean()))
    rules, expected = (IgRules(min(3, jobs - 1), seed % 2 == 0, thresholds, 2**62), searches.copy())
    reference.advance(problem, replace(expected, rules=rules, steps=steps))
    for chunk in (steps // 3, steps - steps // 3):
        kernels.advance(replace(searches, rules=rules, steps=chunk), lambda: None)
    assert searches.states.tolist() == expected.states.tolist()
    assert searches.orders.tolist() == expected.orders.tolist()


@given(
    rules=shops.mixes,
    jobs=st.integers(1, 9),
    machines=st.integers(1, 5),
    high=st.sampled_from([2, 30, 30, 10**14]),
    seed=seeds,
)
# On CUDA each mix is a compilation.
@settings(max_examples=7 if DEVICE else 200)
def test_random_mixes(backend, rules, jobs, machines, high, seed):
    shop = shops.random_shop(jobs, machines, rules, seed, high)
    assume(not shops.problem(shop).traits.is_plain)
    compare(backend, shop, 40, seed)


MIXES = ["blocking setups changeovers skips releases", "tardiness weights no-wait changeovers"]
MIXES += [] if DEVICE else ["flowtime", "tardiness releases", "blocking", "changeovers"]
MIXES += [] if DEVICE else ["flowtime blocking skips changeovers", "flowtime changeovers"]


@pytest.mark.parametrize("rules", MIXES)
def test_more_jobs_than_lanes(backend, rules):
    compare(backend, shops.random_shop(35, 3, rules.split()), 9, 1)


def test_more_jobs_than_are_staged_at_once(backend):
    instance, _ = shop = shops.random_shop(230, 3, MIXES[0].split())
    orders = plain.random_orders(260, 230)
    found = gd.makespans(instance, orders, backend=backend)
    assert found[-3:].tolist() == reference.evaluate(shops.problem(shop), orders[-3:]).tolist()


@pytest.mark.parametrize(("algorithm", "population"), [("dgso", 30), ("hybrid", 2)])
def test_a_whole_run_is_the_same_on_any_backend_and_threads(backend, algorithm, population):
    instance, objective = shops.random_shop(10, 3, MIXES[1].split())
    options = {"algorithm": algorithm, "population": population, "iterations": 2, "seed": 1}
    one, other = (
        gd.solve(instance, objective=objective, backend=name, threads=threads, **options)
        for name, threads in (("cpu", 1), (backend, 3))
    )
    assert (one.order, one.evaluations) == (other.order, other.evaluations)
    assert one.history["mean"].tolist() == other.history["mean"].tolist()
    assert np.isfinite(one.history["mean"]).all()
