"""Where the time and memory of a `dgso` iteration go."""

import tracemalloc
from dataclasses import dataclass

import numpy as np

from gpu_dgso.algorithms.dgso import Dgso, DgsoParams
from gpu_dgso.algorithms.run import Run
from gpu_dgso.shop.bounds import lower_bound
from gpu_dgso.solving.settings import Hardware
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Ints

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
    times: Ints, hardware: Hardware, threads: int, population: int, seconds: float
) -> Profile:
    """Time iterations for about `seconds`, and at least one, after one that measures the memory."""
    kernels, rng = hardware.open(times, threads), np.random.default_rng(0)
    bound = lower_bound(times)
    # Loading the kernels is a cost of the process, not of the population.
    for size in (8, population):
        run = Run(times, bound, kernels, threads, size)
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
