"""Checking a backend's kernels against the reference, and timing them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from gpu_dgso.algorithms.errands import survey
from gpu_dgso.algorithms.guides import GuideMaker
from gpu_dgso.algorithms.run import Solution
from gpu_dgso.algorithms.scouting import pass_work
from gpu_dgso.backends import open_backend, reference
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.backends.scouts import WORK, Guides, Scouts
from gpu_dgso.backends.walkers import PRICED, Rules, Walkers, metropolis_allowances
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Ints, Orders
from gpu_dgso.swarm.neighbours import PAPER_C, sight_of

_SECONDS_PER_KERNEL = 0.3
_MATRIX_ROWS = 1024
_BEAM_JOBS, _BEAM_WIDTH, _BEAM_BYTES = 100, 256, 2**29


@dataclass(frozen=True)
class Rate:
    """One kernel's speed."""

    kernel: str
    unit: str
    per_second: float
    """Including transfers."""
    transfer_share: float


def wrong_kernels(backend: str, threads: int) -> list[str]:
    """The kernels that differ from the reference, at a size that fills no vector evenly."""
    rng = np.random.default_rng(0)
    times = rng.integers(0, 100, (37, 11))
    kernels, orders = open_backend(backend, times, threads), _random_orders(rng, 141, 37)
    sight = sight_of(rng.random(141), rng.uniform(0.4, 0.6, 141), 37, PAPER_C)
    flags = np.zeros((141, 160), bool)
    for first, tile in kernels.neighbours(orders, sight):
        unpacked = np.unpackbits(tile.view(np.uint8), axis=1, bitorder="little")
        flags[first : first + len(tile), : unpacked.shape[1]] = unpacked
    walkers, rules = _walkers(times, orders[:3], reference.makespans(times, orders[:3]))
    expected = walkers.copy()
    kernels.walk(walkers, rules, 45, lambda: None)
    reference.walk(times, expected, rules, 45)
    scouts, guides = _scouts(times, orders[0], [0.5, "idle"], np.full(2, pass_work(19, 16)))
    wanted = scouts.copy()
    kernels.search(scouts, guides, _BEAM_BYTES, lambda: None)
    reference.search(times, wanted, guides)
    pairs = {
        "makespans": (kernels.makespans(orders), reference.makespans(times, orders)),
        "distances": (kernels.distances(orders, 1.0, 1), reference.footrules(orders)),
        "neighbours": (flags[:, :141], reference.neighbours(orders, sight)),
        "insertion": (
            np.append(walkers.orders, walkers.marks),
            np.append(expected.orders, expected.marks),
        ),
        "beam": (np.append(scouts.orders, scouts.marks), np.append(wanted.orders, wanted.marks)),
    }
    return [name for name, pair in pairs.items() if not np.array_equal(*pair)]


def kernel_rates(times: Ints, backend: str, threads: int, population: int) -> Iterator[Rate]:
    """Time each kernel through its backend, as the algorithms call it."""
    rng, kernels = np.random.default_rng(0), open_backend(backend, times, threads)
    orders = _random_orders(rng, population, len(times))
    sight = sight_of(rng.random(population), np.full(population, 0.5), len(times), PAPER_C)
    starts = _random_orders(rng, kernels.concurrent_walkers, len(times))
    walkers, rules = _walkers(times, starts, kernels.makespans(starts))

    work = np.full(kernels.concurrent_scouts, pass_work(min(len(times), _BEAM_JOBS), _BEAM_WIDTH))
    scouts, guides = _scouts(times, orders[0], [0.5], work)

    def beam() -> float:
        fresh = scouts.copy()
        kernels.search(fresh, guides, _BEAM_BYTES, lambda: None)
        return float(fresh.marks[:, WORK].sum())

    def neighbours() -> float:
        for _ in kernels.neighbours(orders, sight):
            pass
        return float(sight.brighter.sum())

    def insertion() -> float:
        walkers.marks[:, PRICED] = 0
        kernels.walk(walkers, rules, 1 + 2**22 // (times.size + 1000), lambda: None)
        return float(walkers.marks[:, PRICED].sum())

    yield _rate(kernels, "makespans", "orders", lambda: len(kernels.makespans(orders)))
    yield _rate(
        kernels, "distances", "pairs", lambda: kernels.distances(orders[:_MATRIX_ROWS], 1.0, 1).size
    )
    yield _rate(kernels, "neighbours", "pairs", neighbours)
    yield _rate(kernels, "insertion", "positions", insertion)
    yield _rate(kernels, "beam", "children", beam)


def _rate(kernels: Backend, name: str, unit: str, work: Callable[[], float]) -> Rate:
    work()
    kernels.meter.reset()
    done, start = 0.0, compilation.clock()
    while (seconds := compilation.clock() - start) < _SECONDS_PER_KERNEL:
        done += work()
    return Rate(name, unit, done / seconds, kernels.meter.seconds["transfers"] / seconds)


def _random_orders(rng: np.random.Generator, count: int, jobs: int) -> Orders:
    return rng.permuted(np.tile(np.arange(jobs, dtype=np.uint16), (count, 1)), axis=1)


def _scouts(
    times: Ints, order: Orders, guides: list[float | str], work: Ints
) -> tuple[Scouts, Guides]:
    around = Solution(order, int(reference.makespans(times, order[None])[0]))
    return survey(GuideMaker(times), around, guides, work.astype(float), np.random.default_rng(0))


def _walkers(times: Ints, orders: Orders, makespans: Ints) -> tuple[Walkers, Rules]:
    allowances = metropolis_allowances(0.07 * float(times.mean()))
    rules = Rules(min(2, len(times) - 1), True, allowances, int(makespans.max()))
    return Walkers.starting_at(orders, makespans), rules
