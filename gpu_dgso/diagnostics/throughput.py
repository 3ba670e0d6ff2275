"""Checking a backend's kernels, and timing them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gpu_dgso.backends.batches.subtrees import SubtreeBatch
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.diagnostics.workloads import Sizes, Workload, workloads
from gpu_dgso.errors import BackendError
from gpu_dgso.problem.objective import TARDINESS, Objective
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.shop import BLOCKING, Shop
from gpu_dgso.support import compilation

_SECONDS_PER_KERNEL, _SECONDS_PER_SUBTREE = 0.3, 2e-4
_CELLS_PER_SEARCH, _BEAM_JOBS, _BEAM_WIDTH = 2**22, 100, 256


@dataclass(frozen=True)
class Rate:
    """One kernel's speed."""

    kernel: str
    unit: str
    per_second: float
    """Including transfers."""
    transfer_share: float


def wrong_kernels(hardware: Hardware, threads: int) -> list[str]:
    """The kernels that differ from the reference, at a size that fills no vector evenly."""
    times = np.random.default_rng(0).integers(0, 100, (37, 11))
    sizes = Sizes(orders=141, searches=lambda _: 2, steps=45, segment=19, width=16, nodes=30)
    rng, setups, visits = np.random.default_rng(1), times[:, ::-1] // 9, times >= 9
    releases, dues = rng.integers(900, size=(2, 37))
    changeovers = rng.integers(30, size=(1, 3, 3))
    # One shop with nearly every rule.
    shop = Shop(times * visits, releases, dues % 3, BLOCKING, visits, setups, changeovers)
    plain = Problem.plain(times)
    mix = replace(plain, shop=shop, objective=Objective(TARDINESS, dues, setups[:, 0]))
    wrong = []
    smaller = replace(sizes, searches=lambda _: 1, steps=4, segment=9, width=5)
    for problem, own in (plain, sizes), (mix, smaller):
        kernels = hardware.open(problem, threads)
        wrong += [
            work.kernel + " with constraints" * (problem is mix)
            for work in workloads(problem, own, kernels)
            if not np.array_equal(work.run(kernels)[1](), work.plain())
        ]
    return wrong


def kernel_rates(
    problem: Problem, hardware: Hardware, threads: int, population: int
) -> Iterator[Rate]:
    """Time each kernel with the device full. A GPU must first give the CPU's result for that work.

    Its kernels are compiled anew for each shape, so the check at a small size is not enough.
    """
    times = problem.shop.times
    kernels = hardware.open(problem, threads)
    steps = 1 + _CELLS_PER_SEARCH // (times.size + 1000)
    nodes = 1 + int(_SECONDS_PER_SUBTREE * SubtreeBatch.nominal_speed(*times.shape))
    sizes = Sizes(population, kernels.capacity, steps, _BEAM_JOBS, _BEAM_WIDTH, nodes)
    for work in workloads(problem, sizes, kernels):
        _, result = work.run(kernels)
        host = kernels.host
        if kernels is not host and not np.array_equal(result(), work.run(host)[1]()):
            raise BackendError(f"on {kernels.name}, {work.kernel} gives other results than the CPU")
        yield _rate(kernels, work)


def _rate(kernels: Backend, work: Workload) -> Rate:
    kernels.meter.reset()
    done, start = 0.0, compilation.clock()
    while (seconds := compilation.clock() - start) < _SECONDS_PER_KERNEL:
        done += work.run(kernels)[0]
    transfers = kernels.meter.seconds["transfers"]
    return Rate(work.kernel, work.unit, done / seconds, transfers / seconds)
