"""Backends price whole populations, measure their distances and run the three searches."""

from gpu_dgso.backends.choosing import Devices, usable_gpus
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.backends.shared import SharedBackend, Sharing
from gpu_dgso.problem.problem import Problem


def open_backend(
    name: str,
    problem: Problem,
    threads: int,
    devices: Devices = None,
    shared: Sharing | None = None,
) -> Backend:
    """The backend "cpu", "cuda" or "auto" for one problem.

    With `shared`, GPUs search beside the CPU's threads, and results then depend on their speeds.
    """
    if not (numbers := usable_gpus(name, devices)):
        return CpuBackend(problem, threads)
    from gpu_dgso.backends.cuda.backend import CudaBackend

    gpus = CudaBackend(problem, numbers)
    return SharedBackend(CpuBackend(problem, threads), gpus, shared) if shared else gpus
