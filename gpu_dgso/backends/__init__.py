"""Backends price whole populations, measure their distances and run insertion and beam search."""

from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.backends.cuda.probe import obstacle
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.backends.shared import SharedBackend
from gpu_dgso.errors import BackendError
from gpu_dgso.support.arrays import Ints


def working_backends() -> list[str]:
    """The names of the backends that run here."""
    return ["cpu"] if obstacle() else ["cpu", "cuda"]


def require_backend(name: str) -> None:
    """Say why "cuda" cannot run, if it was asked for and cannot."""
    if name == "cuda" and obstacle():
        raise BackendError(f"the CUDA backend cannot run: {obstacle()}")


def chosen_backends(name: str) -> list[str]:
    """The backends to compare: the one named, or for "auto" all that work."""
    require_backend(name)
    return working_backends() if name == "auto" else [name]


def open_backend(name: str, times: Ints, threads: int, shared: bool = False) -> Backend:
    """The backend "cpu", "cuda" or "auto" for one table of times.

    If `shared`, a GPU searches beside the CPU's threads, and results then depend on their speeds.
    """
    if name == "cpu" or (name == "auto" and obstacle()):
        return CpuBackend(times, threads)
    require_backend(name)
    from gpu_dgso.backends.cuda.backend import CudaBackend
    from gpu_dgso.backends.cuda.device import current_device

    gpu = CudaBackend(times, [current_device()])
    return SharedBackend(CpuBackend(times, threads), gpu) if shared else gpu
