"""Where the time and memory of an iteration go."""

import tracemalloc
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.model.instance import Instance, problem_of
from gpu_dgso.search.algorithm import Algorithm, FinishedError
from gpu_dgso.search.context import SearchContext
from gpu_dgso.solving.settings import Method
from gpu_dgso.support import compilation

_KERNEL_PARTS = ("makespans", "distances", "transfers")
PARTS = (*_KERNEL_PARTS, "insertion", "beam", "proof")
_MOST_ITERATIONS = 50


@dataclass(frozen=True)
class Profile:
    """The cost of one iteration, averaged over several."""

    device: str
    seconds: dict[str, float]
    """By part: makespans, distances, transfers, any searches, and host for all the rest."""
    elapsed: float
    """Less than their sum on a GPU, where the parts overlap."""
    copied_bytes: float
    evaluations: float
    host_bytes: int
    device_bytes: int


def profile(
    instance: Instance,
    objective: str,
    method: Method,
    hardware: Hardware,
    threads: int,
    seconds: float,
) -> Profile:
    """Time iterations for about `seconds`, and at least one, after one that measures the memory."""
    problem = problem_of(instance, objective)
    bound = problem.lower_bound()
    kernels, rng = hardware.open(problem, threads), np.random.default_rng(0)
    # Loading the kernels is a cost of the process, not of the population.
    for measured, size in enumerate((8, method.population or 1)):
        context = SearchContext(problem, bound, kernels, threads, size)
        algorithm = method.build(context, instance)
        tracing = measured and not tracemalloc.is_tracing()
        if tracing:
            tracemalloc.start()
        try:
            state = _step(algorithm, algorithm.start(rng), rng)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            if tracing:
                tracemalloc.stop()

    kernels.meter.reset()
    context.evaluations, iterations, start = 0, 0, compilation.clock()
    while iterations < _MOST_ITERATIONS:
        state, iterations = _step(algorithm, state, rng), iterations + 1
        # The empty iterations after a proof would water the mean down.
        proved = algorithm.stops_when_optimal and context.proved
        if proved or compilation.clock() - start >= seconds:
            break
    total = compilation.clock() - start
    parts = dict.fromkeys(_KERNEL_PARTS, 0.0) | kernels.meter.seconds
    parts = {part: spent for part, spent in parts.items() if part in PARTS}
    parts["host"] = total - kernels.meter.waited
    each = {part: spent / iterations for part, spent in parts.items()}
    means = total / iterations, kernels.meter.bytes / iterations, context.evaluations / iterations
    return Profile(kernels.device, each, *means, peak, kernels.device_bytes)


def _step(algorithm: Algorithm[Any], state: Any, rng: np.random.Generator) -> Any:
    try:
        return algorithm.step(state, rng)
    except FinishedError:
        return algorithm.step(algorithm.start(rng), rng)
