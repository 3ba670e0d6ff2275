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
    Guides,
    Scouts,
)
from gpu_dgso.search.guides.bidirectional import GuideMaker, blended
from tests import plain

seeds = st.integers(0, 2**32)
MEMORY = 2**28


def errand(times, count, passes, widest, seed):
    """Scouts with random stretches, widths, guides and leans. The first pass takes every job."""
    rng, jobs, maker = np.random.default_rng(seed), len(times), GuideMaker(times)
    orders = plain.random_orders(count, jobs, seed)
    scouts = Scouts.starting_at(orders, reference.makespans(times, orders), passes)
    scouts.leans[:] = rng.normal(0, maker.spread / 3, orders.shape)
    fields, shape = scouts.passes, (count, passes)
    fields[:, 1:, SIZE] = rng.integers(1, jobs + 1, (count, passes - 1))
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
    return scouts, Guides(*map(np.concatenate, zip(*tables, strict=True)))


def searched(backend, times, scouts, guides, memory=MEMORY):
    expected = scouts.copy()
    open_backend(backend, times, 2).search(scouts, guides, memory, lambda: None)
    reference.search(times, expected, guides)
    assert scouts.marks.tolist() == expected.marks.tolist()
    assert scouts.orders.tolist() == expected.orders.tolist()
    assert [plain.makespan(times, o) for o in scouts.orders] == scouts.marks[:, MAKESPAN].tolist()
    return scouts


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
    searched(backend, times, *errand(times, 3 if machines < 50 else 1, 3, widest, seed))


@pytest.mark.parametrize("high", [2, 100])
def test_a_pass_wider_than_a_block_with_or_without_ties(backend, high):
    times = plain.random_times(16, 11, 1, high)
    searched(backend, times, *errand(times, 1, 2, 330, 1))


def test_a_stretch_of_a_long_order(backend):
    times = plain.random_times(700, 11)
    scouts, guides = errand(times, 1, 2, 9, 0)
    scouts.passes[0, :, SIZE], scouts.passes[0, :, START] = (66, 12), (634, 300)
    before = scouts.copy()
    after = searched(backend, times, scouts, guides)
    assert after.marks[0, MAKESPAN] < before.marks[0, MAKESPAN]
    assert after.orders[0, :300].tolist() == before.orders[0, :300].tolist()


@given(jobs=st.integers(1, 6), scale=st.sampled_from([1, 10**12]), seed=seeds)
@settings(max_examples=8)
def test_a_pass_that_is_never_cut_proves_the_optimum(backend, jobs, scale, seed):
    times = plain.random_times(jobs, 11, seed, 3) * scale + plain.random_times(jobs, 11, seed + 1)
    scouts, guides = errand(times, 1, 2, 720, seed)
    scouts.passes[..., GAIN] = 1
    marks = searched(backend, times, scouts, guides).marks[0]
    assert (marks[MAKESPAN], marks[PROVED], marks[DONE]) == (
        plain.optimum(times),
        marks[MAKESPAN],
        1,
    )


def test_budgets_and_scouts_that_must_wait_for_memory(backend):
    times = plain.random_times(14, 11)
    scouts, guides = errand(times, 7, 4, 8, 0)
    budgets = scouts.marks[:, BUDGET] = np.arange(7) * 2500
    marks = searched(backend, times, scouts, guides, memory=1).marks
    assert (marks[:, DONE] == 4).all()
    assert (marks[:, WORK] <= budgets).all()
    assert (marks[3:, WORK] > 0).all()


def test_a_stop_leaves_each_scout_after_one_of_its_passes(backend):
    times = plain.random_times(30, 11)
    scouts, guides = errand(times, 2, 50, 16, 0)
    expected = scouts.copy()

    def check():
        if scouts.marks[:, DONE].any():
            raise KeyboardInterrupt
        return 0.001  # Or else a quick machine finishes passes that take the reference minutes.

    scouts.passes[:, 2:, SIZE], scouts.passes[:, 2:, START] = 30, 0
    scouts.passes[:, 2:, WIDTH], scouts.passes[:, 2:, GAIN] = 30_000, -(10**6)
    with pytest.raises(KeyboardInterrupt):
        open_backend(backend, times, 2).search(scouts, guides, MEMORY, check)
    for scout, done in enumerate(scouts.marks[:, DONE]):
        own = expected.part(slice(scout, scout + 1))
        reference.search(
            times, own._replace(passes=scouts.passes[scout : scout + 1, :done]), guides
        )
    assert scouts.marks.tolist() == expected.marks.tolist()
    assert scouts.orders.tolist() == expected.orders.tolist()
