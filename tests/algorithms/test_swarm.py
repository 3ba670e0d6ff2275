"""The host's steps."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from gpu_dgso.algorithms.paper.swarm.glowworms import GlowwormParams, Glowworms, SwarmState
from gpu_dgso.algorithms.paper.swarm.keys import euclidean_neighbours
from gpu_dgso.algorithms.paper.swarm.moves import Moves, draw_moves
from gpu_dgso.algorithms.paper.swarm.mutation import goal_directed_swaps, shifted, widest_gaps
from gpu_dgso.algorithms.paper.swarm.neighbours import rank, spin_roulette
from gpu_dgso.backends.cpu.population import write_swapped
from gpu_dgso.search.crossover import order_crossover, random_cuts
from gpu_dgso.search.population import NOBODY, decode
from tests import plain


def cross(orders, parents, cuts):
    children = np.empty((len(parents), len(orders[0])), np.uint16)
    order_crossover(np.array(orders, np.uint16), np.array(parents), np.array(cuts), children, 1)
    return children


def test_the_paper_s_crossover_example():
    parents = np.array([[1, 2, 3, 4, 5, 6, 7, 8, 9], [3, 5, 6, 9, 7, 4, 2, 1, 8]]) - 1
    children = cross(parents, [[0, 1], [1, 0]], [[3, 7], [3, 7]]) + 1
    assert children.tolist() == [[3, 9, 2, 4, 5, 6, 7, 1, 8], [3, 5, 6, 9, 7, 4, 2, 8, 1]]


@given(jobs=st.integers(1, 80), seed=st.integers(0, 999))
@example(jobs=256, seed=1)
@example(jobs=512, seed=2)
@example(jobs=513, seed=3)
def test_crossover_equals_a_plain_one(jobs, seed):
    keeper, donor = plain.random_orders(2, jobs, seed).tolist()
    ((start, stop),) = cuts = random_cuts(np.random.default_rng(seed), 1, jobs)
    rest = [job for job in donor[stop:] + donor[:stop] if job not in keeper[start:stop]]
    assert start < stop
    assert cross([keeper, donor], [[0, 1]], cuts)[0].tolist() == (
        rest[jobs - stop :] + keeper[start:stop] + rest[: jobs - stop]
    )


@given(jobs=st.integers(1, 40), swaps=st.integers(1, 3), seed=st.integers(0, 999))
def test_mutants_swap_the_widest_pair_with_codes_that_are_not_adjacent(jobs, swaps, seed):
    orders, draws = (
        plain.random_orders(1, jobs, seed),
        np.random.default_rng(seed).random((1, 2 * swaps + 2)),
    )
    mutants, order = np.empty((2 * swaps + 1, jobs), np.uint16), orders[0].tolist()
    exchanges = goal_directed_swaps(widest_gaps(orders, 1), jobs, np.array([0]), draws)
    write_swapped(orders, exchanges, mutants, 1)
    widest = max(range(jobs - 1), key=lambda at: abs(order[at] - order[at + 1]), default=0)
    for trial, mutant in enumerate(mutants.tolist()):
        last = trial == 2 * swaps
        first = int(draws[0, -1] * jobs) if last else widest + trial // swaps
        partners = [at for at in range(jobs) if abs(at - first) > (0 if last else 1)]
        expected = list(order)
        if partners:
            second = partners[int(draws[0, trial] * len(partners))]
            expected[first], expected[second] = order[second], order[first]
        assert mutant == expected


@given(values=st.lists(st.integers(0, 30), min_size=1, max_size=300))
def test_ranks_and_keys_break_ties_by_number(values):
    numbers, light = range(len(values)), np.array(values, float)
    ranking, brighter = rank(light)
    assert ranking.tolist() == sorted(numbers, key=lambda at: -values[at])
    assert brighter.tolist() == [sum(light > light[at]) for at in ranking]
    rows = np.stack([light, -np.arange(len(values))])
    assert decode(rows).tolist() == [sorted(numbers, key=values.__getitem__), list(numbers)[::-1]]


def test_shifts():
    orders = np.tile(np.arange(5, dtype=np.uint16), (3, 1))
    moved = shifted(orders, np.array([[1, 3], [4, 0], [2, 2]]))
    assert moved.tolist() == [[0, 2, 3, 1, 4], [4, 0, 1, 2, 3], [0, 1, 2, 3, 4]]


def test_the_better_child_and_the_first_improving_mutant_win_if_strictly_better():
    moves = Moves(
        np.array([[0, 1], [1, 0]]), np.zeros((2, 2), int), np.array([2, 3]), np.zeros((2, 4))
    )
    makespans = np.full(4, 50)
    picks, owners = moves.keep_better(np.array([49, 45, 50, 51, 50, 48, 40, 50, 60, 50]), makespans)
    assert (picks.tolist(), owners.tolist()) == ([1, 5], [0, 2])
    assert makespans.tolist() == [45, 50, 48, 50]


@pytest.mark.parametrize("most", [1, 7, 60, 1000])
def test_parts_of_moves_make_the_same_trials_in_the_same_order(most):
    rng, orders = np.random.default_rng(3), plain.random_orders(50, 9).astype(np.uint16)
    moves = draw_moves(slice(0, 50), rng.integers(-1, 50, 50), 9, 0.5, 2, rng)

    def made(some):
        children = np.empty((2 * len(some.couples), 9), np.uint16)
        some.cross(orders, 1, children)
        return children.tolist() + some.mutate(widest_gaps(orders, 1), 9).tolist()

    parts = [made(part) for part in moves.parts(most)]
    assert max(map(len, parts)) <= max(most, 5)
    assert [trial for part in parts for trial in part] == made(moves)


def test_isolated_glowworms_always_mutate():
    leaders = np.tile([0, NOBODY], 4000)
    moves = draw_moves(slice(0, 8000), leaders, 9, 0.75, 2, np.random.default_rng(1))
    assert (moves.couples[:, 0] % 2 == 0).all()
    assert len(moves.couples) == pytest.approx(3000, abs=100)
    assert len(moves.couples) + len(moves.mutating) == 8000


@pytest.mark.parametrize("by_difference", [False, True])
@pytest.mark.parametrize("heaviest", [9.0, 400.0])
def test_the_roulette_follows_equation_8(by_difference, heaviest):
    # One very bright neighbour among many makes most draws fall back to the full sum.
    bright, dim = np.array([heaviest, *np.linspace(8, 2, 69)]), 60_000
    light, seen = np.concatenate([bright, np.ones(dim)]), np.arange(96) % 3 != 1
    seen[70:] = False
    flags = np.zeros((len(light), 3), np.uint32)
    flags[70:] = np.packbits(seen, bitorder="little").view(np.uint32)
    rng, ranking = np.random.default_rng(2), np.arange(len(light))
    choice = spin_roulette([(0, flags)], ranking, light, by_difference, rng, 2, lambda: None)
    weights = (bright - by_difference) * seen[:70]
    expected = dim * weights / weights.sum()
    observed = np.bincount(choice.leaders[70:], minlength=70)
    assert (np.abs(observed - expected) <= 4.5 * np.sqrt(expected)).all()
    assert (choice.leaders[:70] == NOBODY).all()
    assert set(choice.counts[70:]) == {seen.sum()}


def test_luciferin_and_ranges():
    paper = SimpleNamespace(params=GlowwormParams(), context=SimpleNamespace(lower_bound=100))
    swarm = SwarmState(np.array([200, 100, 100]), np.array([5.0, 1, 0]), np.array([0.45, 0.3, 0.1]))
    assert Glowworms.update_luciferin(paper, swarm) == pytest.approx([3.3, 1.2, 0.6])
    ranges = Glowworms.update_range(paper, swarm, np.array([0, 6, 30]))
    assert ranges == pytest.approx([0.5, 0.22, 0])


def test_euclidean_neighbours(monkeypatch):
    monkeypatch.setattr("gpu_dgso.algorithms.paper.swarm.keys._KEYS_PER_TILE", 5000)
    rng = np.random.default_rng(3)
    keys, light, reach = (
        rng.random((70, 6)),
        rng.integers(20, size=70) / 3,
        rng.uniform(0.5, 1.2, 70),
    )
    ranking, brighter = rank(light)
    found = np.zeros((70, 96), bool)
    for first, tile in euclidean_neighbours(keys, ranking, brighter, reach, 2):
        found[first : first + len(tile), : 32 * tile.shape[1]] = np.unpackbits(
            tile.view(np.uint8), axis=1, bitorder="little"
        )
    near = np.linalg.norm(keys[ranking, None] - keys[ranking], axis=2) < reach[:, None]
    assert np.array_equal(found[:, :70], near & (light[ranking] > light[ranking, None]))
