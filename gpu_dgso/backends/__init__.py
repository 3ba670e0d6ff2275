"""Backends price whole populations, measure their distances and run the three searches."""

from gpu_dgso.backends.choosing import Devices, usable_gpus
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.backends.shared import SharedBackend, Sharing
from gpu_dgso.problem.shop import Variant
from gpu_dgso.support.arrays import Ints


def open_backend(
    name: str,
    times: Ints,
    threads: int,
    devices: Devices = None,
    shared: Sharing | None = None,
    variant: Variant | None = None,
) -> Backend:
    """The backend "cpu", "cuda" or "auto" for one table of times.

    With `shared`, GPUs search beside the CPU's threads, and results then depend on their speeds.
    """
    if not (numbers := usable_gpus(name, devices)):
        return CpuBackend(times, threads, variant)
    from gpu_dgso.backends.cuda.backend import CudaBackend

    gpus = CudaBackend(times, numbers, variant)
    return SharedBackend(CpuBackend(times, threads, variant), gpus, shared) if shared else gpus
