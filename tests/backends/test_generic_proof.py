"""Branch and bound under any rules, on the CPU, against its reference and brute force."""

from dataclasses import replace
from itertools import permutations

import numpy as np
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from gpu_dgso.backends import reference
from gpu_dgso.backends.batches.memory import PrefixMemory
from gpu_dgso.backends.batches.subtrees import SubtreeBatch
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.model.instance import problem_of
from tests import shops

highs, seeds = st.sampled_from([2, 5, 30, 10**14]), st.integers(0, 9999)


@given(shops.mixes, st.integers(1, 7), st.integers(1, 4), highs, seeds, st.booleans())
@example(["tardiness"], 33, 17, 30, 0, False)
@example(["flowtime", "changeovers", "skips"], 33, 2, 30, 0, True)
@example(["makespan", "releases", "setups"], 33, 17, 30, 0, False)
@settings(max_examples=150)
def test_subtrees_equal_the_reference(rules, jobs, machines, high, seed, tied):
    problem = shops.problem(shops.random_shop(jobs, machines, rules, seed, high))
    assume(not problem.traits.is_plain)
    cpu, cost = CpuBackend(problem, 2), problem.cost_of(np.arange(jobs))
    subtrees = SubtreeBatch.at_root(jobs, cost + 1)
    tied_at = cost if tied and problem.objective.is_sum else None
    if tied_at is not None:
        subtrees.states["cutoff"] = problem.shop.horizon + 1
    for budget in (3, 0, 1, 60) if jobs < 30 else (1, 1):
        subtrees = replace(subtrees, memory=PrefixMemory(), tied_at=tied_at)
        subtrees.states["budget"] += budget
        reference.advance(problem, expected := subtrees.copy())
        cpu.advance(subtrees, lambda: None)
        assert subtrees.states.tolist() == expected.states.tolist()
        assert subtrees.moves.tolist() == expected.moves.tolist()
        if not len(subtrees := subtrees.regrouped(3)):
            break


def lowest(cpu, jobs, cutoff, memory, tied_at=None):
    """The cutoff after a whole tree, searched by two threads in short rounds, and its order."""
    subtrees, order = SubtreeBatch.at_root(jobs, cutoff), None
    memory.begin_tree()
    while len(subtrees):
        subtrees.states[["cutoff", "work", "budget"]] = cutoff, 0, 40
        cpu.advance(replace(subtrees, pooled=True, memory=memory, tied_at=tied_at), lambda: None)
        if subtrees.states["cutoff"][best := subtrees.states["cutoff"].argmin()] < cutoff:
            cutoff, order = subtrees.states["cutoff"][best], subtrees.order(best)
        subtrees = subtrees.regrouped(8)
    return cutoff, order


@given(shops.mixes, st.integers(2, 7), st.integers(1, 4), highs, seeds, st.sampled_from([1, 2**20]))
@settings(max_examples=200)
def test_trees_that_share_a_memory_lose_no_best_order(rules, jobs, machines, high, seed, size):
    instance, objective = shops.random_shop(jobs, machines, rules, seed, high)
    problem, memory = problem_of(instance, objective), PrefixMemory(size)
    assume(not problem.traits.is_plain)
    cpu, every = CpuBackend(problem, 2), np.array(list(permutations(range(jobs))), np.uint16)
    optimum = (costs := cpu.evaluate(every)).min()
    assert lowest(cpu, jobs, optimum, memory) == (optimum, None)
    for cutoff in (optimum + 1, costs.max() + 1, optimum + 1):
        cost, order = lowest(cpu, jobs, cutoff, memory)
        assert cost == problem.cost_of(order) == optimum
    if problem.objective.is_sum:
        shortest = min(cpu.fronts(order).max() for order in every[costs == optimum])
        makespan, order = lowest(cpu, jobs, problem.shop.horizon + 1, memory, int(optimum))
        assert (makespan, cpu.fronts(order).max()) == (shortest, shortest)
        assert problem.cost_of(order) == optimum


def test_the_memory_grows_within_its_bytes_and_keeps_its_entries():
    problem = shops.problem(shops.random_shop(13, 4, ["blocking"]))
    cpu, memory, sizes = CpuBackend(problem, 1), PrefixMemory(2**22), set()
    subtrees = replace(SubtreeBatch.at_root(13, problem.shop.horizon), memory=memory)
    while len(subtrees.unfinished()):
        subtrees.states["budget"] += 2000
        cpu.advance(subtrees, lambda: None)
        sizes.add(memory.buckets.nbytes)
        assert 0.9 * memory.entries <= memory.buckets[:, 1].sum()
    assert len(sizes) > 1
    assert sum(sorted(sizes)[-2:]) <= 2**22
