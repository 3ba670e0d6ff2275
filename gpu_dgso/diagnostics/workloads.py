"""A piece of work for each kernel family, as the algorithms give it, for checking and timing."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from gpu_dgso.algorithms.paper.swarm.neighbours import PAPER_C, neighbour_query
from gpu_dgso.backends import reference
from gpu_dgso.backends.batches.beam import WORK
from gpu_dgso.backends.batches.ig import (
    EVALUATIONS,
    WINDOW,
    IgBatch,
    IgRules,
    metropolis_thresholds,
)
from gpu_dgso.backends.batches.offspring import Offspring
from gpu_dgso.backends.batches.subtrees import BUDGET, CUTOFF, DEPTH, NODES, PATH, SubtreeBatch
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search.context import Solution
from gpu_dgso.search.guides.bidirectional import GuideMaker
from gpu_dgso.search.operators.beam_plans import plan_whole_beams
from gpu_dgso.search.operators.beam_runs import beam_work
from gpu_dgso.support.arrays import Array, Bits, Ints, Orders

_MATRIX_ROWS, _BEAM_BYTES = 1024, 2**29
_GUIDES: list[float | str] = [0.5, "idle"]


@dataclass(frozen=True)
class Sizes:
    """How much work each family gets."""

    orders: int
    searches: int
    steps: int
    beams: int
    segment: int
    width: int
    subtrees: int
    nodes: int


@dataclass(frozen=True)
class Workload:
    """One family's work."""

    kernel: str
    unit: str
    run: Callable[[Backend], tuple[float, Callable[[], Array]]]
    """Gives the units done, and a way to get the result that costs the timing nothing."""
    plain: Callable[[], Array]
    """The result by the reference, which suits small sizes only."""


def workloads(problem: Problem, sizes: Sizes) -> list[Workload]:
    """The same for the same arguments. A variant has no searches or explorers."""
    times = problem.shop.times
    rng, jobs = np.random.default_rng(0), np.arange(len(times), dtype=np.uint16)
    orders = rng.permuted(np.tile(jobs, (sizes.orders, 1)), axis=1)
    evaluate = partial(reference.evaluate, problem)
    walking = np.resize(orders, (sizes.searches, len(jobs)))
    common = [
        _makespans(evaluate, orders),
        _distances(orders[:_MATRIX_ROWS]),
        _mutants(evaluate, orders, rng),
        _neighbours(orders, rng),
        _insertion(problem, walking, sizes.steps),
    ]
    if not problem.traits.is_plain:
        return common
    exploring = np.resize(orders, (sizes.subtrees, len(jobs)))
    return [*common, _beam(times, orders[0], sizes, rng), _proof(times, exploring, sizes)]


def _makespans(evaluate: Callable[[Orders], Ints], orders: Orders) -> Workload:
    def run(kernels: Backend) -> tuple[float, Callable[[], Array]]:
        return len(orders), kernels.evaluate(orders).copy

    return Workload("makespans", "orders", run, lambda: evaluate(orders))


def _mutants(
    evaluate: Callable[[Orders], Ints], orders: Orders, rng: np.random.Generator
) -> Workload:
    members = np.arange(len(orders))
    swaps = np.column_stack([members, rng.integers(orders.shape[1], size=(len(orders), 2))])

    def run(kernels: Backend) -> tuple[float, Callable[[], Array]]:
        found = np.empty(len(orders), np.int64)

        def select(costs: Ints, _: object) -> tuple[Ints, Ints]:
            found[:] = costs
            return members[:0], members[:0]

        kernels.improve(orders, [Offspring(0, lambda _: None, swaps, select)], orders)
        return len(orders), found.copy

    def plain() -> Array:
        mutants = orders.copy()
        for member, here, there in swaps:
            mutants[member, [here, there]] = orders[member, [there, here]]
        return evaluate(mutants)

    return Workload("mutants", "orders", run, plain)


def _distances(orders: Orders) -> Workload:
    def run(kernels: Backend) -> tuple[float, Callable[[], Array]]:
        return len(orders) ** 2, kernels.distances(orders, 1.0, 1).copy

    return Workload("distances", "pairs", run, lambda: reference.footrules(orders))


def _neighbours(orders: Orders, rng: np.random.Generator) -> Workload:
    count, jobs = len(orders), int(orders.shape[1])
    query = neighbour_query(rng.random(count), rng.uniform(0.4, 0.6, count), jobs, PAPER_C)

    def digest(tiles: Iterable[tuple[int, Bits]]) -> Array:
        """A weighted sum of each row's words, since a large population's flags fit no memory."""
        sums = np.zeros(count, np.uint32)
        for first, tile in tiles:
            weights = 2 * np.arange(tile.shape[1], dtype=np.uint32) + 1
            sums[first : first + len(tile)] = tile @ weights
        return sums

    def run(kernels: Backend) -> tuple[float, Callable[[], Array]]:
        for _ in kernels.neighbours(orders, query):
            pass
        return float(query.brighter.sum()), lambda: digest(kernels.neighbours(orders, query))

    def plain() -> Array:
        flags = np.pad(reference.neighbours(orders, query), [(0, 0), (0, -count % 32)])
        return digest([(0, np.packbits(flags, axis=1, bitorder="little").view(np.uint32))])

    return Workload("neighbours", "pairs", run, plain)


def _insertion(problem: Problem, orders: Orders, steps: int) -> Workload:
    times, makespans = problem.shop.times, CpuBackend(problem, 1).evaluate(orders)
    thresholds = metropolis_thresholds(0.07 * float(times.mean()))
    rules = IgRules(
        min(2, len(times) - 1),
        True,
        thresholds,
        int(makespans.max()),
        WINDOW if problem.traits.is_plain else 1,
    )

    def run(kernels: Backend) -> tuple[float, Callable[[], Array]]:
        searches = IgBatch.starting_at(orders, makespans, rules.window)
        kernels.run_ig(searches, rules, steps, lambda: None)
        return float(searches.states[:, EVALUATIONS].sum()), lambda: np.append(
            searches.orders, searches.states
        )

    def plain() -> Array:
        searches = IgBatch.starting_at(orders, makespans, rules.window)
        reference.run_ig(problem, searches, rules, steps)
        return np.append(searches.orders, searches.states)

    return Workload("insertion", "positions", run, plain)


def _beam(times: Ints, order: Orders, sizes: Sizes, rng: np.random.Generator) -> Workload:
    work = np.full(sizes.beams, float(beam_work(min(len(times), sizes.segment), sizes.width)))
    around = Solution(order, Problem.plain(times).cost_of(order))
    start, guides = plan_whole_beams(GuideMaker(times), around, _GUIDES[: sizes.beams], work, rng)

    def run(kernels: Backend) -> tuple[float, Callable[[], Array]]:
        beams = start.copy()
        kernels.search(beams, guides, _BEAM_BYTES, lambda: None)
        return float(beams.states[:, WORK].sum()), lambda: np.append(beams.orders, beams.states)

    def plain() -> Array:
        beams = start.copy()
        reference.search(times, beams, guides)
        return np.append(beams.orders, beams.states)

    return Workload("beam", "children", run, plain)


def _proof(times: Ints, orders: Orders, sizes: Sizes) -> Workload:
    """Each explorer keeps the start of an order, and looks for a better end."""
    start = SubtreeBatch.at_root(len(times), 0).part(np.zeros(len(orders), int))
    start.moves[:, PATH], start.states[:, DEPTH] = 2 * orders, max(0, len(times) - sizes.segment)
    start.states[:, CUTOFF], start.states[:, BUDGET] = (
        reference.makespans(times, orders),
        sizes.nodes,
    )

    def run(kernels: Backend) -> tuple[float, Callable[[], Array]]:
        subtrees = start.copy()
        kernels.explore(subtrees, lambda: None)
        return float(subtrees.states[:, NODES].sum()), lambda: np.append(*subtrees)

    def plain() -> Array:
        subtrees = start.copy()
        reference.explore(times, subtrees)
        return np.append(*subtrees)

    return Workload("proof", "nodes", run, plain)
