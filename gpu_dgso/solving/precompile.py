"""A first run compiles on all cores: other processes fill the cache with its later kernels.

Numba compiles under one lock, so threads would not help.
"""

import gc
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from gpu_dgso.algorithms.paper.swarm.neighbours import neighbour_query, spin_roulette
from gpu_dgso.backends.batches.annealing import AnnealingBatch
from gpu_dgso.backends.batches.ig import IgBatch, IgRules
from gpu_dgso.backends.batches.subtrees import SubtreeBatch
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search.cooling import justifying
from gpu_dgso.search.crossover import order_crossover
from gpu_dgso.search.distances import distances_between
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Orders
from gpu_dgso.support.children import start_module


def _prove(cpu: CpuBackend, problem: Problem, orders: Orders) -> None:
    cpu.advance(SubtreeBatch.at_root(orders.shape[1], 0), lambda: None)


def _measure_distances(cpu: CpuBackend, problem: Problem, orders: Orders) -> None:
    distances_between(orders, cpu)
    list(cpu.neighbours(orders, neighbour_query(np.arange(2.0), np.ones(2), orders.shape[1], 1)))


def _select_neighbour(*_: object) -> None:
    tiles, rng = [(0, np.zeros((2, 1), np.uint32))], np.random.default_rng(0)
    spin_roulette(tiles, np.arange(2), np.ones(2), False, rng, 1, lambda: None)


def _run_ig(cpu: CpuBackend, problem: Problem, orders: Orders) -> None:
    rules = IgRules(min(2, orders.shape[1] - 1), ceiling=problem.cost_of(orders[0]))
    batch = IgBatch.starting_at(problem, orders, np.full(2, rules.ceiling))
    cpu.advance(replace(batch, rules=rules, steps=1), lambda: None)


def _anneal(cpu: CpuBackend, problem: Problem, orders: Orders) -> None:
    batch = AnnealingBatch.starting_at(problem.shop, orders, np.zeros(2))
    cpu.advance(replace(batch, steps=1), lambda: None)


def _justify(cpu: CpuBackend, problem: Problem, orders: Orders) -> None:
    batch = justifying(problem, AnnealingBatch.starting_at(problem.shop, orders, np.zeros(2)))
    cpu.advance(replace(batch, steps=1), lambda: None)


def _cross(cpu: CpuBackend, problem: Problem, orders: Orders) -> None:
    order_crossover(orders, np.array([[0, 1]]), np.array([[0, 1]]), orders[:1].copy(), 1)


WARM_UPS: dict[str, Callable[[CpuBackend, Problem, Orders], None]] = {
    "proof": _prove,
    "distances": _measure_distances,
    "neighbours": _select_neighbour,
    "insertion": _run_ig,
    "crossover": _cross,
    "annealing": _anneal,
    "justification": _justify,
}
"""By the name of their module, the least work that compiles some kernels."""


@contextmanager
def precompiling(problem: Problem, modules: tuple[str, ...], processes: int) -> Iterator[None]:
    """If the block has to compile anything else first, have `modules` compiled meanwhile."""
    children = dict[str, subprocess.Popen[bytes]]()

    def on_its_way(module: str) -> bool:
        if (name := module.rpartition(".")[2]) in modules:
            return name in children and children[name].poll() is None
        for index in range(0 if children else min(processes, len(modules))):
            share = modules[index::processes]
            with suppress(OSError), tempfile.TemporaryFile() as file:
                pickle.dump((problem, share), file)
                file.seek(0)
                child = start_module(__name__, stdin=file, stderr=subprocess.DEVNULL)
                children.update(dict.fromkeys(share, child))
        return False

    try:
        with compilation.expecting(on_its_way):
            yield
    finally:
        for child in children.values():
            child.kill()
            child.wait()


def warm_up(problem: Problem, module: str) -> None:
    """Compile one module's kernels for a problem."""
    orders = np.tile(np.arange(len(problem.shop.times), dtype=np.uint16), (2, 1))
    WARM_UPS[module](CpuBackend(problem, 1), problem, orders)


if __name__ == "__main__":
    gc.disable()  # The process is short, and the compiler makes many objects.
    given, names = pickle.load(sys.stdin.buffer)
    for each in names:
        warm_up(given, each)
