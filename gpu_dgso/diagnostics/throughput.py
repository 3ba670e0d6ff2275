"""Checking a backend's kernels, and timing them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gpu_dgso.backends.batches.beam import BeamBatch
from gpu_dgso.backends.batches.forward import ForwardBatch
from gpu_dgso.backends.batches.subtrees import SubtreeBatch
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.diagnostics.workloads import Sizes, Workload, search_workload, workloads
from gpu_dgso.errors import BackendError
from gpu_dgso.problem.objective import TARDINESS, Objective
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.shop import BLOCKING, Shop
from gpu_dgso.support import compilation

_SECONDS_PER_KERNEL, _SECONDS_PER_SUBTREE = 0.3, 2e-4
_CELLS_PER_SEARCH, _BEAM_JOBS, _BEAM_WIDTH = 2**22, 100, 256
_LONGEST_TIME = 10**9  # With a rule, the sum of all times must fit in 64 bits.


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
    # Several blocks share so wide a beam. The CPU's result is quicker to get than the reference's.
    wide = replace(sizes, searches=lambda _: 1, segment=8, width=400)
    for problem, own, beams in (plain, sizes, BeamBatch), (mix, smaller, ForwardBatch):
        kernels = hardware.open(problem, threads)
        wrong += [
            work.kernel + " with constraints" * (problem is mix)
            for work in workloads(problem, own, kernels)
            if not np.array_equal(work.run(kernels)[1](), work.plain())
        ]
        work = search_workload(beams, problem, wide, kernels)
        wrong += [] if _equals_the_host(kernels, work) else [f"wide {work.kernel}"]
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
    yield from (_rate(kernels, work) for work in workloads(problem, sizes, kernels))
    if problem.traits.is_plain:  # The forward beam is then timed on the same jobs with blocking.
        shop = replace(problem.shop, times=np.minimum(times, _LONGEST_TIME), flow=BLOCKING)
        kernels = hardware.open(problem := replace(problem, shop=shop), threads)
        sizes = replace(sizes, searches=kernels.capacity)
        yield _rate(kernels, search_workload(ForwardBatch, problem, sizes, kernels))


def _equals_the_host(kernels: Backend, work: Workload) -> bool:
    _, result = work.run(kernels)
    return kernels is kernels.host or np.array_equal(result(), work.run(kernels.host)[1]())


def _rate(kernels: Backend, work: Workload) -> Rate:
    if not _equals_the_host(kernels, work):
        raise BackendError(f"on {kernels.name}, {work.kernel} gives other results than the CPU")
    kernels.meter.reset()
    done, start = 0.0, compilation.clock()
    while (seconds := compilation.clock() - start) < _SECONDS_PER_KERNEL:
        done += work.run(kernels)[0]
    transfers = kernels.meter.seconds["transfers"]
    return Rate(work.kernel, work.unit, done / seconds, transfers / seconds)
