"""The forward beam against its reference. cuda/test_device.py runs these on CUDA too."""

from itertools import count

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from gpu_dgso.backends import reference
from gpu_dgso.backends.batches.forward import FORWARD_STATE, ForwardBatch
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.backends.reference.costs import front_and_cost
from gpu_dgso.search.guides.forward import ForwardGuideMaker
from gpu_dgso.search.guides.forward_coefficients import NOISE, coefficients_for
from tests import plain, shops
from tests.conftest import DEVICE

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


def compare(backend, problem, batch):
    reference.advance(problem, expected := batch.copy())
    Hardware(backend).open(problem, 2).advance(batch, lambda: None)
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
# On CUDA each mix is a compilation.
@settings(max_examples=6 if DEVICE else 80)
def test_forward_beams(backend, rules, jobs, machines, high, width, seed):
    problem = shops.problem(shops.random_shop(jobs, machines, rules, seed, high))
    assume(not problem.traits.is_plain)
    batch = forward_beams(problem, [jobs, 1 + seed % jobs], width, seed)
    fronts, order = CpuBackend(problem, 1).fronts(batch.orders[0]), batch.orders[0]
    assert fronts[-1, :-1].tolist() == front_and_cost(problem, order)[0]
    compare(backend, problem, batch)


@pytest.mark.parametrize(
    ("rules", "size", "width", "high"),
    [
        ("tardiness weights", 35, 3, 10**6),
        ("blocking", 9, 90, 2),
        ("changeovers skips", 18, 9, 30),
        ("flowtime no-wait setups releases", 67, 2, 10**12),
    ],
)
def test_a_forward_beam_with_more_jobs_than_lanes_or_with_many_ties(
    backend, rules, size, width, high
):
    problem = shops.problem(shops.random_shop(size + 2, 2, rules.split(), 1, high))
    compare(backend, problem, forward_beams(problem, [size], width, 1))


def beams_that_rounding_steers():
    """The biases nearly cancel, so the order of the additions decides among the children."""
    problem = shops.problem(shops.random_shop(22, 3, ["tardiness", "weights"], 1, 10**6))
    batch, rng = forward_beams(problem, [20, 21], 4, 1), np.random.default_rng(0)
    for guide in batch.guides:
        guide.job_bias[:] = 1e14 * rng.normal(1, 1e-7, guide.job_bias.shape)
        guide.peak_weights[:] = 100
    return problem, batch


def test_every_rounding_is_the_reference_s(backend):
    compare(backend, *beams_that_rounding_steers())


def test_a_guide_has_no_float_whose_sums_a_gpu_would_flush():
    problem = shops.problem(shops.random_shop(6, 2, ["blocking"]))
    order, row = np.arange(6, dtype=np.uint16), coefficients_for(problem) * 1e-40
    fronts = CpuBackend(problem, 1).fronts(order)
    guide = ForwardGuideMaker(problem).guide(order, fronts, slice(0, 6), row, 0)
    assert (guide.job_bias.any(), guide.machine_weights.all()) == (False, True)


def test_a_stop_leaves_a_forward_beam_s_order_as_it_was(backend):
    def stop():
        if next(checks):
            raise KeyboardInterrupt
        return 0.001

    checks = count()
    problem = shops.problem(shops.random_shop(300, 9, ["flowtime"]))
    before = (batch := forward_beams(problem, [300, 300], 20_000, 0)).copy()
    with pytest.raises(KeyboardInterrupt):
        Hardware(backend).open(problem, 2).advance(batch, stop)
    assert (batch.orders.tolist(), batch.states.tolist()) == (
        before.orders.tolist(),
        before.states.tolist(),
    )
