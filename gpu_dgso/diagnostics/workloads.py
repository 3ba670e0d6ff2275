"""A piece of work for each kernel family, as the algorithms give it, for checking and timing."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gpu_dgso.algorithms.paper.swarm.neighbours import neighbour_query
from gpu_dgso.backends import reference
from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.backends.batches.beam import BeamBatch, beam_work
from gpu_dgso.backends.batches.forward import FORWARD_STATE, ForwardBatch, ForwardGuide
from gpu_dgso.backends.batches.ig import IgBatch, IgRules, metropolis_thresholds
from gpu_dgso.backends.batches.offspring import Offspring
from gpu_dgso.backends.batches.subtrees import PATH, SubtreeBatch
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search.context import Solution
from gpu_dgso.search.distances import PAPER_C
from gpu_dgso.search.guides.bidirectional import GuideMaker
from gpu_dgso.search.operators.beam_runs import plan_whole_beams
from gpu_dgso.support.arrays import Array, Bits, Ints, Orders, as_table

_MATRIX_ROWS, _BEAM_MB = 1024, 512
_GUIDES: list[float | str] = [0.5, "idle"]


@dataclass(frozen=True)
class Sizes:
    """How much work each family gets."""

    orders: int
    searches: Callable[[type[Batch]], int]
    """In a batch of each kind."""
    steps: int
    segment: int
    width: int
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


def workloads(problem: Problem, sizes: Sizes, kernels: Backend) -> list[Workload]:
    """One for each family that a backend has. Their work depends on the other arguments alone."""
    orders = _random_orders(problem, sizes.orders, rng := np.random.default_rng(0))
    evaluate = partial(reference.evaluate, problem)
    found = [_makespans(evaluate, orders), _distances(orders[:_MATRIX_ROWS])]
    found += [_mutants(evaluate, orders, rng), _neighbours(orders, rng)]
    kinds = filter(kernels.supports, _BATCHES)
    return found + [search_workload(kind, problem, sizes, kernels) for kind in kinds]


def search_workload(
    kind: type[Batch], problem: Problem, sizes: Sizes, kernels: Backend
) -> Workload:
    """That of one kind of batch, which the backend must support."""
    name, unit, make = _BATCHES[kind]
    orders = _random_orders(problem, sizes.searches(kind), np.random.default_rng(0))
    batch = make(problem, orders, kernels.host.evaluate(orders), sizes)
    return _advancing(problem, batch, name, unit)


def _random_orders(problem: Problem, count: int, rng: np.random.Generator) -> Orders:
    jobs = np.arange(len(problem.shop.times), dtype=np.uint16)
    return rng.permuted(np.tile(jobs, (count, 1)), axis=1)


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


def _advancing(problem: Problem, start: Batch, name: str, unit: str) -> Workload:
    def digest(batch: Batch) -> Array:
        rows = batch.moves if isinstance(batch, SubtreeBatch) else vars(batch)["orders"]
        return np.append(as_table(batch.states), rows)

    def run(kernels: Backend) -> tuple[float, Callable[[], Array]]:
        kernels.advance(batch := start.copy(), lambda: None)
        return float(batch.states["work"].sum()), partial(digest, batch)

    def plain() -> Array:
        reference.advance(problem, batch := start.copy())
        return digest(batch)

    return Workload(name, unit, run, plain)


def _ig_batch(problem: Problem, orders: Orders, costs: Ints, sizes: Sizes) -> Batch:
    thresholds = metropolis_thresholds(0.07 * float(problem.shop.times.mean()))
    rules = IgRules(min(2, orders.shape[1] - 1), True, thresholds, int(costs.max()))
    return replace(IgBatch.starting_at(problem, orders, costs), rules=rules, steps=sizes.steps)


def _beam_batch(problem: Problem, orders: Orders, costs: Ints, sizes: Sizes) -> Batch:
    (count, jobs), maker = orders.shape, GuideMaker(problem.shop.times)
    work = np.full(count, float(beam_work(min(jobs, sizes.segment), sizes.width)))
    around, rng = Solution(orders[0], int(costs[0])), np.random.default_rng(0)
    return plan_whole_beams(maker, around, _GUIDES[:count], work, _BEAM_MB, rng)


def _forward_batch(problem: Problem, orders: Orders, costs: Ints, sizes: Sizes) -> Batch:
    """The guide is random, which costs the kernel no less."""
    size, machines = min(orders.shape[1], sizes.segment), problem.shop.times.shape[1]
    states, rng = np.zeros(len(orders), FORWARD_STATE), np.random.default_rng(0)
    states["width"], shapes = sizes.width, [(size, machines), size, (size, size)]
    tables = [rng.random(shape, np.float32) for shape in shapes]
    guide = ForwardGuide._make([*tables, problem.shop.times.sum(axis=0)])
    return ForwardBatch(states, orders, [guide] * len(orders), _BEAM_MB * 2**20)


def _subtree_batch(problem: Problem, orders: Orders, costs: Ints, sizes: Sizes) -> Batch:
    """Each subtree keeps the start of an order, and looks for a better end."""
    count, jobs = orders.shape
    batch = SubtreeBatch.at_root(jobs, 0)[np.zeros(count, int)]
    batch.moves[:, PATH], batch.states["depth"] = 2 * orders, max(0, jobs - sizes.segment)
    batch.states["cutoff"], batch.states["budget"] = costs, sizes.nodes
    return batch


_BATCHES = {
    IgBatch: ("insertion", "positions", _ig_batch),
    BeamBatch: ("beam", "units of work", _beam_batch),
    ForwardBatch: ("forward beam", "units of work", _forward_batch),
    SubtreeBatch: ("proof", "nodes", _subtree_batch),
}
