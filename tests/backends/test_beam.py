"""The beam kernel against its plain reference. cuda/test_device.py runs these on CUDA too."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gpu_dgso.backends import reference
from gpu_dgso.backends.batches.beam import BEAM_RUN, BeamBatch, Guides
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search.guides.bidirectional import GuideMaker, blended
from tests import plain

seeds = st.integers(0, 2**32)


def random_beams(times, count, runs, widest, seed, memory=2**28):
    """Searches with random segments, widths, guides and biases. The first run takes every job."""
    rng, jobs, maker = np.random.default_rng(seed), len(times), GuideMaker(times)
    orders, plans = plain.random_orders(count, jobs, seed), np.zeros((count, runs), BEAM_RUN)
    bias = rng.normal(0, maker.spread / 3, orders.shape)
    plans["size"][:, 0], plans["size"][:, 1:] = jobs, rng.integers(1, jobs + 1, (count, runs - 1))
    plans["start"] = rng.integers(jobs - plans["size"] + 1)
    plans["width"] = rng.integers(1, widest + 1, plans.shape)
    plans["gain"], plans["guide"] = (rng.integers(*ends, plans.shape) for ends in [(-9, 4), (0, 5)])
    plans["width"][0, 0], plans["guide"][0, 0] = widest, 0
    plans["by_share"] = plans["guide"] >= 3
    rows = blended(rng.random(3))
    tables = maker.paths(rng.normal(rows, 0.2), jobs), maker.shares("idle"), maker.shares("gap")
    guides = Guides(*map(np.concatenate, zip(*tables, strict=True)))
    beams = BeamBatch.starting_at(orders, reference.makespans(times, orders), plans, guides, memory)
    beams.position_bias[:] = bias
    return beams


def searched(backend, times, beams):
    problem, expected = Problem.plain(times), beams.copy()
    Hardware(backend).open(problem, 2).advance(beams, lambda: None)
    reference.advance(problem, expected)
    assert beams.states.tolist() == expected.states.tolist()
    assert beams.orders.tolist() == expected.orders.tolist()
    assert [plain.makespan(times, o) for o in beams.orders] == beams.states["cost"].tolist()
    return beams


# On CUDA, 11 machines fit in registers and 67 do not. Times of 10**14 have to be rounded.
@pytest.mark.parametrize(
    ("machines", "high"), [(1, 3), (11, 3), (11, 100), (11, 10**14), (67, 100)]
)
@given(jobs=st.integers(1, 18), widest=st.integers(1, 70), seed=seeds)
@example(jobs=1, widest=1, seed=0)
@example(jobs=2, widest=3, seed=0)
@example(jobs=35, widest=20, seed=0)
@settings(max_examples=3)
def test_beam_runs(backend, machines, high, jobs, widest, seed):
    times = plain.random_times(jobs, machines, seed, high)
    searched(backend, times, random_beams(times, 3 if machines < 50 else 1, 3, widest, seed))


@pytest.mark.parametrize("total", [2**16 - 1, 2**16])
def test_a_beam_at_the_edge_of_16_bits(backend, total):
    times = np.array([[total - 5], [2], [3]])
    searched(backend, times, random_beams(times, 2, 3, 4, 0))


@pytest.mark.parametrize("high", [2, 100])
def test_a_beam_wider_than_a_block_with_or_without_ties(backend, high):
    times = plain.random_times(16, 11, 1, high)
    searched(backend, times, random_beams(times, 1, 2, 330, 1))


def test_a_segment_of_a_long_order(backend):
    times = plain.random_times(700, 11)
    beams = random_beams(times, 1, 2, 9, 0)
    beams.runs["size"][0, :], beams.runs["start"][0, :] = (66, 12), (634, 300)
    before = beams.copy()
    after = searched(backend, times, beams)
    assert after.states["cost"][0] < before.states["cost"][0]
    assert after.orders[0, :300].tolist() == before.orders[0, :300].tolist()


@given(jobs=st.integers(1, 6), scale=st.sampled_from([1, 10**12]), seed=seeds)
@settings(max_examples=8)
def test_a_beam_that_is_never_truncated_proves_the_optimum(backend, jobs, scale, seed):
    times = plain.random_times(jobs, 11, seed, 3) * scale + plain.random_times(jobs, 11, seed + 1)
    beams = random_beams(times, 1, 2, 720, seed)
    beams.runs["gain"] = 1
    states = searched(backend, times, beams).states[0]
    assert (states["cost"], states["bound"], states["done"]) == (
        plain.optimum(times),
        states["cost"],
        1,
    )


def test_budgets_and_searches_that_must_wait_for_memory(backend):
    times = plain.random_times(14, 11)
    beams = random_beams(times, 7, 4, 8, 0, memory=1)
    budgets = beams.states["budget"] = np.arange(7) * 2500
    states = searched(backend, times, beams).states
    assert (states["done"] == 4).all()
    assert (states["work"] <= budgets).all()
    assert (states["work"][3:] > 0).all()


def test_a_stop_leaves_each_search_after_one_of_its_runs(backend):
    times = plain.random_times(30, 11)
    beams = random_beams(times, 2, 50, 16, 0)
    expected = beams.copy()

    def check():
        if beams.states["done"].any():
            raise KeyboardInterrupt
        return 0.001  # Or else a quick machine finishes runs that take the reference minutes.

    beams.runs["size"][:, 2:], beams.runs["start"][:, 2:] = 30, 0
    beams.runs["width"][:, 2:], beams.runs["gain"][:, 2:] = 30_000, -(10**6)
    with pytest.raises(KeyboardInterrupt):
        Hardware(backend).open(Problem.plain(times), 2).advance(beams, check)
    for member, done in enumerate(beams.states["done"]):
        own = expected[member : member + 1]
        reference.advance(Problem.plain(times), replace(own, runs=own.runs[:, :done]))
    assert beams.states.tolist() == expected.states.tolist()
    assert beams.orders.tolist() == expected.orders.tolist()
