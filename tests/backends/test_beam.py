"""The beam kernel against its plain reference. cuda/test_device.py runs these on CUDA too."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gpu_dgso.backends import open_backend, reference
from gpu_dgso.backends.batches.beam import (
    BUDGET,
    BY_SHARE,
    DONE,
    GAIN,
    GUIDE,
    MAKESPAN,
    PROVED,
    SIZE,
    START,
    WIDTH,
    WORK,
    BeamBatch,
    Guides,
)
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search.guides.bidirectional import GuideMaker, blended
from tests import plain

seeds = st.integers(0, 2**32)
MEMORY = 2**28


def random_beams(times, count, runs, widest, seed):
    """Searches with random segments, widths, guides and biases. The first run takes every job."""
    rng, jobs, maker = np.random.default_rng(seed), len(times), GuideMaker(times)
    orders = plain.random_orders(count, jobs, seed)
    beams = BeamBatch.starting_at(orders, reference.makespans(times, orders), runs)
    beams.position_bias[:] = rng.normal(0, maker.spread / 3, orders.shape)
    fields, shape = beams.runs, (count, runs)
    fields[:, 1:, SIZE] = rng.integers(1, jobs + 1, (count, runs - 1))
    fields[..., START] = rng.integers(jobs - fields[..., SIZE] + 1)
    fields[..., WIDTH], fields[..., GAIN] = (
        rng.integers(1, widest + 1, shape),
        rng.integers(3, size=shape),
    )
    fields[..., GUIDE] = rng.integers(5, size=shape)
    fields[0, 0, [WIDTH, GUIDE]] = widest, 0
    fields[..., BY_SHARE] = fields[..., GUIDE] >= 3
    rows = blended(rng.random(3))
    tables = maker.paths(rng.normal(rows, 0.2), jobs), maker.shares("idle"), maker.shares("gap")
    return beams, Guides(*map(np.concatenate, zip(*tables, strict=True)))


def searched(backend, times, beams, guides, memory=MEMORY):
    expected = beams.copy()
    open_backend(backend, Problem.plain(times), 2).search(beams, guides, memory, lambda: None)
    reference.search(times, expected, guides)
    assert beams.states.tolist() == expected.states.tolist()
    assert beams.orders.tolist() == expected.orders.tolist()
    assert [plain.makespan(times, o) for o in beams.orders] == beams.states[:, MAKESPAN].tolist()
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
def test_passes(backend, machines, high, jobs, widest, seed):
    times = plain.random_times(jobs, machines, seed, high)
    searched(backend, times, *random_beams(times, 3 if machines < 50 else 1, 3, widest, seed))


@pytest.mark.parametrize("high", [2, 100])
def test_a_pass_wider_than_a_block_with_or_without_ties(backend, high):
    times = plain.random_times(16, 11, 1, high)
    searched(backend, times, *random_beams(times, 1, 2, 330, 1))


def test_a_stretch_of_a_long_order(backend):
    times = plain.random_times(700, 11)
    beams, guides = random_beams(times, 1, 2, 9, 0)
    beams.runs[0, :, SIZE], beams.runs[0, :, START] = (66, 12), (634, 300)
    before = beams.copy()
    after = searched(backend, times, beams, guides)
    assert after.states[0, MAKESPAN] < before.states[0, MAKESPAN]
    assert after.orders[0, :300].tolist() == before.orders[0, :300].tolist()


@given(jobs=st.integers(1, 6), scale=st.sampled_from([1, 10**12]), seed=seeds)
@settings(max_examples=8)
def test_a_pass_that_is_never_cut_proves_the_optimum(backend, jobs, scale, seed):
    times = plain.random_times(jobs, 11, seed, 3) * scale + plain.random_times(jobs, 11, seed + 1)
    beams, guides = random_beams(times, 1, 2, 720, seed)
    beams.runs[..., GAIN] = 1
    states = searched(backend, times, beams, guides).states[0]
    assert (states[MAKESPAN], states[PROVED], states[DONE]) == (
        plain.optimum(times),
        states[MAKESPAN],
        1,
    )


def test_budgets_and_scouts_that_must_wait_for_memory(backend):
    times = plain.random_times(14, 11)
    beams, guides = random_beams(times, 7, 4, 8, 0)
    budgets = beams.states[:, BUDGET] = np.arange(7) * 2500
    states = searched(backend, times, beams, guides, memory=1).states
    assert (states[:, DONE] == 4).all()
    assert (states[:, WORK] <= budgets).all()
    assert (states[3:, WORK] > 0).all()


def test_a_stop_leaves_each_scout_after_one_of_its_passes(backend):
    times = plain.random_times(30, 11)
    beams, guides = random_beams(times, 2, 50, 16, 0)
    expected = beams.copy()

    def check():
        if beams.states[:, DONE].any():
            raise KeyboardInterrupt
        return 0.001  # Or else a quick machine finishes runs that take the reference minutes.

    beams.runs[:, 2:, SIZE], beams.runs[:, 2:, START] = 30, 0
    beams.runs[:, 2:, WIDTH], beams.runs[:, 2:, GAIN] = 30_000, -(10**6)
    with pytest.raises(KeyboardInterrupt):
        open_backend(backend, Problem.plain(times), 2).search(beams, guides, MEMORY, check)
    for member, done in enumerate(beams.states[:, DONE]):
        own = expected.part(slice(member, member + 1))
        reference.search(times, own._replace(runs=beams.runs[member : member + 1, :done]), guides)
    assert beams.states.tolist() == expected.states.tolist()
    assert beams.orders.tolist() == expected.orders.tolist()
