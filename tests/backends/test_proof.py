"""Branch and bound against its reference and brute force. cuda/test_device.py runs these too."""

from dataclasses import replace
from itertools import chain

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gpu_dgso.backends import reference
from gpu_dgso.backends.batches.subtrees import SubtreeBatch
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.backends.reference.plain.proof import children
from gpu_dgso.problem.bounds import least_makespan, worst_makespan
from gpu_dgso.problem.problem import Problem
from tests import plain
from tests.backends.test_kernels import seeds, shapes


def exhausted(kernels, jobs, limit, count, budget, pooled=False):
    """The nodes of a whole tree, its last limit, and the order that set that."""
    subtrees, nodes, order = SubtreeBatch.at_root(jobs, limit), 0, None
    while len(subtrees):
        subtrees = subtrees.padded(count * pooled)
        subtrees.states[["cutoff", "work", "budget"]] = limit, 0, budget
        kernels.advance(replace(subtrees, pooled=pooled), lambda: None)
        nodes, best = nodes + subtrees.states["work"].sum(), subtrees.states["cutoff"].argmin()
        if subtrees.states["cutoff"][best] < limit:
            limit, order = subtrees.states["cutoff"][best], subtrees.order(best)
        subtrees = subtrees.regrouped(count)
    return nodes, limit, order


@shapes
@given(jobs=st.integers(1, 9), slack=st.floats(0, 1), seed=seeds)
@example(jobs=1, slack=1, seed=0)
@example(jobs=34, slack=0.1, seed=0)
@settings(max_examples=6)
def test_subtrees_equal_the_reference(backend, machines, high, jobs, slack, seed):
    times = plain.random_times(jobs, machines, seed, high)
    low, kernels = least_makespan(times), Hardware(backend).open(Problem.plain(times), 2)
    subtrees = SubtreeBatch.at_root(jobs, low + int(slack**2 * (worst_makespan(times) - low)) + 1)
    for budget in (3, 0, 1, 40) if jobs < 30 else (2, 2):
        subtrees.states["budget"] += budget
        expected = subtrees.copy()
        reference.advance(Problem.plain(times), expected)
        kernels.advance(subtrees, lambda: None)
        assert subtrees.states.tolist() == expected.states.tolist()
        assert subtrees.moves.tolist() == expected.moves.tolist()
        if not len((subtrees := subtrees.regrouped(3)).states):
            break


@given(jobs=st.sampled_from([1, 2, 6, 34]), high=st.sampled_from([3, 100, 10**12]), seed=seeds)
@settings(max_examples=8)
def test_children_equal_the_reference(jobs, high, seed):
    problem = Problem.plain(times := plain.random_times(jobs, 3, seed, high))
    cpu, cutoff = (
        Hardware("cpu").open(problem, 1),
        (least_makespan(times) * 3 + worst_makespan(times)) // 4,
    )
    paths = np.empty((1, 0), np.uint16)
    for _ in range(min(jobs, 6)):
        counts, moves = cpu.children(paths, cutoff)
        expected = [children(problem, path, cutoff) for path in paths.tolist()]
        assert (counts.tolist(), moves.tolist()) == ([*map(len, expected)], [*chain(*expected)])
        paths = np.column_stack([paths.repeat(counts, axis=0), moves])[:: 1 + len(moves) // 5]


# On CUDA, less of a subtree's state is in registers and shared memory from each size to the next.
@pytest.mark.parametrize(("jobs", "machines"), [(50, 20), (60, 21), (130, 3), (660, 2)])
def test_subtrees_of_many_jobs(backend, jobs, machines):
    problem = Problem.plain(times := plain.random_times(jobs, machines))
    subtrees, kernels = SubtreeBatch.at_root(jobs, worst_makespan(times)), Hardware(backend)
    for budget in (3, 5):
        (subtrees := subtrees.regrouped(3)).states["budget"] = budget
        reference.advance(problem, expected := subtrees.copy())
        kernels.open(problem, 1).advance(subtrees, lambda: None)
        assert subtrees.states.tolist() == expected.states.tolist()
        assert subtrees.moves.tolist() == expected.moves.tolist()


def test_leaves_and_later_siblings_beyond_the_first_word(backend):
    times = plain.random_times(66, 5, high=10**14)
    subtrees = SubtreeBatch.at_root(66, worst_makespan(times))
    for budget in (66, 110):
        subtrees.states["budget"] = budget
        expected = subtrees.copy()
        reference.advance(Problem.plain(times), expected)
        Hardware(backend).open(Problem.plain(times), 1).advance(subtrees, lambda: None)
        assert subtrees.states.tolist() == expected.states.tolist()
        assert subtrees.moves.tolist() == expected.moves.tolist()
    assert subtrees.states["cutoff"][0] == plain.makespan(times, subtrees.order(0))
    assert subtrees.states["depth"][0] > 32


@shapes
@given(jobs=st.integers(1, 6), count=st.integers(1, 9), budget=st.integers(1, 30), seed=seeds)
@settings(max_examples=6)
def test_a_whole_tree_holds_the_optimum(backend, machines, high, jobs, count, budget, seed):
    times = plain.random_times(jobs, machines, seed, high)
    kernels = Hardware(backend).open(Problem.plain(times), 1)
    _, limit, order = exhausted(kernels, jobs, worst_makespan(times) + 1, count, budget, seed % 2)
    assert limit == plain.makespan(times, order) == plain.optimum(times)


@pytest.mark.parametrize("total", [65533, 65534, 65535, 2**32 - 2, 2**32 - 1, 2**62 - 1])
def test_a_tree_at_the_edge_of_a_lane_type(backend, total):
    kernels = Hardware(backend).open(Problem.plain(np.array([[total - 5], [2], [3]])), 1)
    assert exhausted(kernels, 3, total + 1, 2, 2)[1] == total
    assert exhausted(kernels, 3, total, 2, 2) == (1, total, None)


@pytest.mark.parametrize(
    ("threads", "count", "budget"), [(1, 1, 10**6), (2, 5, 30), (3, 70, 2), (2, 9, 10**5)]
)
@pytest.mark.parametrize("pooled", [False, True])
def test_the_nodes_do_not_depend_on_who_visits_them(backend, threads, count, budget, pooled):
    kernels = Hardware(backend).open(Problem.plain(plain.random_times(16, 11)), threads)
    assert exhausted(kernels, 16, 1475, count, budget, pooled) == (476, 1475, None)
