"""Where the time and memory of a `dgso` iteration go."""

import tracemalloc
from dataclasses import dataclass

import numpy as np

from gpu_dgso.algorithms.dgso import Dgso, DgsoParams
from gpu_dgso.algorithms.run import Run
from gpu_dgso.shop.problem import Problem
from gpu_dgso.solving.settings import Hardware
from gpu_dgso.support import compilation

_KERNEL_PARTS = ("makespans", "distances", "transfers")


@dataclass(frozen=True)
class Profile:
    """The cost of one iteration, averaged over several."""

    device: str
    seconds: dict[str, float]
    """By part: makespans, distances, transfers, and host for all the rest."""
    elapsed: float
    """Less than their sum on a GPU, where the parts overlap."""
    copied_bytes: float
    evaluations: float
    host_bytes: int
    device_bytes: int


def profile_dgso(
    problem: Problem, hardware: Hardware, threads: int, population: int, seconds: float
) -> Profile:
    """Time iterations for about `seconds`, and at least one, after one that measures the memory."""
    times, variant, bound = problem.ticks.table, problem.variant, problem.lower_bound()
    kernels, rng = hardware.open(times, threads, variant=variant), np.random.default_rng(0)
    # Loading the kernels is a cost of the process, not of the population.
    for size in (8, population):
        run = Run(times, bound, kernels, threads, size, variant=variant)
        dgso = Dgso(run, DgsoParams())
        tracing = size == population and not tracemalloc.is_tracing()
        if tracing:
            tracemalloc.start()
        try:
            swarm = dgso.step(dgso.start(rng), rng)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            if tracing:
                tracemalloc.stop()

    kernels.meter.reset()
    run.evaluations, iterations, start = 0, 0, compilation.clock()
    while iterations == 0 or (
        iterations < (dgso.default_iterations or 0) and compilation.clock() - start < seconds
    ):
        swarm, iterations = dgso.step(swarm, rng), iterations + 1
    total = compilation.clock() - start
    parts = {part: kernels.meter.seconds[part] for part in _KERNEL_PARTS}
    parts["host"] = total - kernels.meter.waited
    each = {part: spent / iterations for part, spent in parts.items()}
    elapsed, copied, evaluations = (
        value / iterations for value in (total, kernels.meter.bytes, run.evaluations)
    )
    return Profile(kernels.device, each, elapsed, copied, evaluations, peak, kernels.device_bytes)
