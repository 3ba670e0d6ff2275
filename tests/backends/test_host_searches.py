"""The forward beam and the no-wait tour, which only the CPU has, against their references."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from gpu_dgso.backends import reference
from gpu_dgso.backends.batches.forward import FORWARD_STATE, ForwardBatch
from gpu_dgso.backends.batches.ig import metropolis_thresholds
from gpu_dgso.backends.batches.tour import TOUR_STATE, TourBatch
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.backends.reference.costs import front_and_cost
from gpu_dgso.search.guides.forward import ForwardGuideMaker
from gpu_dgso.search.guides.forward_coefficients import NOISE, coefficients_for
from tests import plain, shops

seeds = st.integers(0, 2**32 - 1)


def forward_beams(problem, sizes, width, seed):
    jobs, rng, cpu = len(problem.shop.times), np.random.default_rng(seed), CpuBackend(problem, 1)
    orders, states = (
        plain.random_orders(len(sizes), jobs, seed),
        np.zeros(len(sizes), FORWARD_STATE),
    )
    states["start"], states["width"] = rng.integers(jobs + 1 - np.array(sizes)), width
    row, maker = rng.normal(coefficients_for(problem), NOISE), ForwardGuideMaker(problem)
    guides = [
        maker.guide(order, cpu.fronts(order), slice(start, start + size), row, rng.random())
        for order, start, size in zip(orders, states["start"], sizes, strict=True)
    ]
    return ForwardBatch(states, orders, guides, 2**28)


def compare(problem, batch):
    reference.advance(problem, expected := batch.copy())
    CpuBackend(problem, 2).advance(batch, lambda: None)
    assert batch.orders.tolist() == expected.orders.tolist()
    assert batch.states.tolist() == expected.states.tolist()


@given(
    rules=shops.mixes,
    jobs=st.integers(1, 9),
    machines=st.integers(1, 4),
    high=st.sampled_from([2, 30, 10**6, 10**14]),
    width=st.integers(1, 12),
    seed=seeds,
)
@settings(max_examples=80)
def test_forward_beams(rules, jobs, machines, high, width, seed):
    problem = shops.problem(shops.random_shop(jobs, machines, rules, seed, high))
    assume(not problem.traits.is_plain)
    batch = forward_beams(problem, [jobs, 1 + seed % jobs], width, seed)
    fronts, order = CpuBackend(problem, 1).fronts(batch.orders[0]), batch.orders[0]
    assert fronts[-1, :-1].tolist() == front_and_cost(problem, order)[0]
    compare(problem, batch)


@pytest.mark.parametrize(
    ("rules", "size", "width", "high"),
    [("tardiness weights", 35, 3, 10**6), ("blocking", 9, 90, 2), ("changeovers skips", 18, 9, 30)],
)
def test_a_forward_beam_with_more_jobs_than_lanes_or_with_many_ties(rules, size, width, high):
    problem = shops.problem(shops.random_shop(size + 2, 2, rules.split(), 1, high))
    compare(problem, forward_beams(problem, [size], width, 1))


def test_a_stop_leaves_a_forward_beam_s_order_as_it_was():
    def stop():
        raise KeyboardInterrupt

    problem = shops.problem(shops.random_shop(300, 9, ["flowtime"]))
    before = (batch := forward_beams(problem, [300, 300], 20_000, 0)).copy()
    with pytest.raises(KeyboardInterrupt):
        CpuBackend(problem, 2).advance(batch, stop)
    assert (batch.orders.tolist(), batch.states.tolist()) == (
        before.orders.tolist(),
        before.states.tolist(),
    )


@given(jobs=st.integers(3, 25), high=st.sampled_from([3, 1000]), near=st.integers(1, 9), seed=seeds)
@settings(max_examples=40)
def test_tours(jobs, high, near, seed):
    costs, states = plain.random_times(jobs + 1, jobs + 1, seed, high), np.zeros(2, TOUR_STATE)
    candidates = (costs + high * np.eye(jobs + 1)).argsort(axis=1)[:, : min(near, jobs)].copy()
    states["seed"], states["budget"] = (seed, 7), (30, 1)
    orders, thresholds = plain.random_orders(2, jobs, seed), metropolis_thresholds(high / 10)
    problem = shops.problem(shops.random_shop(jobs, 1, ["no-wait"]))
    compare(problem, TourBatch(states, orders, costs, candidates, thresholds))
