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

import numpy as np

from gpu_dgso.algorithms.paper.swarm.neighbours import PAPER_C, neighbour_query, spin_roulette
from gpu_dgso.backends.batches.ig import WINDOW, IgBatch, IgRules, metropolis_thresholds
from gpu_dgso.backends.batches.subtrees import SubtreeBatch
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search.crossover import order_crossover
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Ints, Orders
from gpu_dgso.support.children import start_module


def _prove(times: Ints, orders: Orders) -> None:
    CpuBackend(Problem.plain(times), 1).explore(SubtreeBatch.at_root(len(times), 0), lambda: None)


def _look(times: Ints, orders: Orders) -> None:
    query = neighbour_query(np.arange(2.0), np.ones(2), len(times), PAPER_C)
    list(CpuBackend(Problem.plain(times), 1).neighbours(orders, query))


def _spin(times: Ints, orders: Orders) -> None:
    tiles, rng = [(0, np.zeros((2, 1), np.uint32))], np.random.default_rng(0)
    spin_roulette(tiles, np.arange(2), np.ones(2), False, rng, 1, lambda: None)


def _run_ig(times: Ints, orders: Orders) -> None:
    makespan = Problem.plain(times).cost_of(orders[0])
    rules = IgRules(min(2, len(times) - 1), True, metropolis_thresholds(0), makespan, WINDOW)
    searches = IgBatch.starting_at(orders, np.full(2, makespan), WINDOW)
    CpuBackend(Problem.plain(times), 1).run_ig(searches, rules, 1, lambda: None)


def _cross(times: Ints, orders: Orders) -> None:
    order_crossover(orders, np.array([[0, 1]]), np.array([[0, 1]]), orders[:1].copy(), 1)


WARM_UPS: dict[str, Callable[[Ints, Orders], None]] = {
    "proof": _prove,
    "distances": _look,
    "neighbours": _spin,
    "insertion": _run_ig,
    "crossover": _cross,
}
"""By the name of their module, the least work that compiles some kernels for a table of times."""


@contextmanager
def precompiling(times: Ints, modules: tuple[str, ...], processes: int) -> Iterator[None]:
    """If the block has to compile anything else first, have `modules` compiled meanwhile."""
    children: dict[str, subprocess.Popen[bytes]] = {}

    def on_its_way(module: str) -> bool:
        if (name := module.rpartition(".")[2]) in modules:
            return name in children and children[name].poll() is None
        for index in range(0 if children else min(processes, len(modules))):
            share = modules[index::processes]
            with suppress(OSError), tempfile.TemporaryFile() as file:
                pickle.dump((times, share), file)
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


if __name__ == "__main__":
    gc.disable()  # The process is short, and the compiler makes many objects.
    table, names = pickle.load(sys.stdin.buffer)
    for each in names:
        WARM_UPS[each](table, np.tile(np.arange(len(table), dtype=np.uint16), (2, 1)))
