"""Every kernel against a plain reference. cuda/test_device.py runs these on CUDA too."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import gpu_dgso as gd
from gpu_dgso.algorithms.paper.swarm.neighbours import neighbour_query
from gpu_dgso.backends import reference
from gpu_dgso.backends.batches.ig import BEST, IgBatch, IgRules, metropolis_thresholds
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.diagnostics.throughput import wrong_kernels
from gpu_dgso.problem.problem import Problem
from tests import plain

seeds = st.integers(0, 2**32)
# Each pair is one compilation on CUDA: machines, and times whose sums pass 16 and 32 bits.
shapes = pytest.mark.parametrize(
    ("machines", "high"), [(1, 3), (11, 100), (11, 10**6), (5, 10**14), (67, 100)]
)


@shapes
@given(jobs=st.integers(1, 70), count=st.integers(1, 150), seed=seeds)
@example(jobs=1, count=1, seed=0)
@example(jobs=450, count=33, seed=0)
@settings(max_examples=8)
def test_makespans(backend, machines, high, jobs, count, seed):
    times, orders = (
        plain.random_times(jobs, machines, seed, high),
        plain.random_orders(count, jobs, seed),
    )
    found = gd.makespans(times, orders, backend=backend)
    assert found.tolist() == reference.makespans(times, orders).tolist()
    assert found[-1] == plain.makespan(times, orders[-1])


@pytest.mark.parametrize("total", [65534, 65535, 65536, 2**32 - 2, 2**32 - 1, 2**32])
def test_makespans_at_the_edge_of_a_lane_type(backend, total):
    times = [[total - 5], [2], [3]]
    assert gd.makespans(times, [[2, 0, 1]], backend=backend).tolist() == [total]


@pytest.mark.parametrize("largest", [255, 256, 65535, 65536, 2**31 - 1, 2**31])
def test_makespans_at_the_edge_of_two_times_to_a_word(backend, largest):
    times = [[largest, 1, 0, 2, largest], [3, largest, 1, largest, 2], [1, 0, largest, 1, 1]]
    assert gd.makespans(times, [1, 2, 0], backend=backend) == [plain.makespan(times, [1, 2, 0])]


def test_makespans_of_an_instance_too_big_for_shared_memory(backend):
    times, orders = plain.random_times(1500, 11), plain.random_orders(3, 1500)
    expected = [plain.makespan(times, order) for order in orders]
    assert gd.makespans(times, orders, backend=backend).tolist() == expected


@given(jobs=st.integers(1, 70), count=st.integers(1, 140), seed=seeds)
@example(jobs=1, count=2, seed=0)
@example(jobs=363, count=35, seed=0)
@example(jobs=10_000, count=3, seed=0)
@settings(max_examples=10)
def test_distances(backend, jobs, count, seed):
    orders = plain.random_orders(count, jobs, seed)
    orders[0] = np.arange(jobs)
    orders[-1] = np.arange(jobs)[::-1]
    found, divisor = gd.distances(orders, backend=backend), max(1, jobs**2 // 2)
    assert np.array_equal(found, 0.8 * reference.footrules(orders) / divisor)
    assert found[0, count // 2] == 0.8 * plain.footrule(orders[0], orders[count // 2]) / divisor


@given(jobs=st.integers(1, 70), count=st.integers(1, 300), seed=seeds, tiled=st.booleans())
@example(jobs=400, count=200, seed=0, tiled=True)
@settings(max_examples=10)
def test_neighbours_are_the_brighter_glowworms_in_range(
    backend, monkeypatch, jobs, count, seed, tiled
):
    limit = (
        "cuda.distances.MOST_POSITIONS"
        if backend == "cuda"
        else "cpu.distances._MAX_PAIRS_PER_TILE"
    )
    monkeypatch.setattr(f"gpu_dgso.backends.{limit}", 1 if tiled else 2**35)
    rng, orders = np.random.default_rng(seed), plain.random_orders(count, jobs, seed)
    distances = 0.8 * reference.footrules(orders) / max(1, jobs**2 // 2)
    # Equal lights, and ranges that equal a distance exactly, are where a strict test goes wrong.
    light, ranges = (
        rng.integers(count // 3 + 1, size=count) / 7,
        rng.choice(distances.ravel(), count),
    )
    query = neighbour_query(light, ranges, jobs, 0.8)
    found = np.zeros((count, count), bool)
    for first, tile in (
        Hardware(backend).open(Problem.plain(np.ones((jobs, 1), int)), 2).neighbours(orders, query)
    ):
        rows, columns = np.nonzero(np.unpackbits(tile.view(np.uint8), axis=1, bitorder="little"))
        found[query.ranking[first + rows], query.ranking[columns]] = True
    assert np.array_equal(found, (distances < ranges[:, None]) & (light > light[:, None]))


@shapes
@given(jobs=st.integers(1, 40), removed=st.integers(1, 4), partial=st.booleans(), seed=seeds)
@example(jobs=1, removed=1, partial=True, seed=0)
@example(jobs=2, removed=1, partial=True, seed=0)
@example(jobs=67, removed=2, partial=False, seed=0)
@settings(max_examples=2)
def test_insertion_search(backend, machines, high, jobs, removed, partial, seed):
    times = plain.random_times(jobs, machines, seed, high)
    # Good starts end their descent soon, so that a few steps reach the destruction and the
    # construction.
    good = gd.solve(times, algorithm="ig", iterations=1, seed=1, backend="cpu").order
    orders = np.array([good, good, plain.random_orders(1, jobs, seed)[0]], np.uint16)
    searches = IgBatch.starting_at(
        problem := Problem.plain(times), orders, reference.makespans(times, orders)
    )
    searches.states["random"] = [seed % 2**32, 1, 2**32 - 1]
    ceiling = int(searches.states["current"].max()) + high // 20
    rules = IgRules(min(removed, jobs - 1), partial, metropolis_thresholds(high / 10), ceiling)
    expected, kernels = searches.copy(), Hardware(backend).open(Problem.plain(times), 2)
    steps = 6 if jobs * machines > 2000 else 14
    for part in (1, steps - 1):
        kernels.advance(replace(searches, rules=rules, steps=part), lambda: None)
    reference.advance(problem, replace(expected, rules=rules, steps=steps))
    assert np.array_equal(searches.orders, expected.orders)
    assert np.array_equal(searches.states, expected.states)
    best = [plain.makespan(times, order) for order in searches.orders[:, BEST]]
    assert best == searches.states["best"].tolist()


def test_the_check_that_doctor_runs(backend):
    assert wrong_kernels(Hardware(backend, None), 2) == []
