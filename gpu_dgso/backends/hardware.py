"""The arguments `backend` and `devices`, checked."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.backends.choosing import Devices, usable_gpus
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.backends.shared import SharedBackend
from gpu_dgso.errors import InputError
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support import checks

BACKENDS = ("auto", "cpu", "cuda")


@dataclass(frozen=True)
class Hardware:
    """The backend that was asked for, and its GPUs."""

    backend: str
    devices: Devices = None

    @classmethod
    def parse(cls, backend: object, devices: object) -> "Hardware":
        """Check both arguments. Whether the GPUs exist is for the machine that runs to say."""
        name = checks.choice("backend", backend, BACKENDS)
        if name == "cpu" and devices is not None:
            raise InputError("devices names GPUs, so it cannot go with the backend cpu")
        return cls(name, None if devices is None else _devices(devices))

    def open(
        self,
        problem: Problem,
        threads: int,
        shared: type[Batch] | None = None,
        free_memory: bool = False,
    ) -> Backend:
        """With `shared`, GPUs search beside the CPU's threads: see `SharedBackend`.

        With `free_memory`, a batch's bound holds for the host alone, and each GPU finds its own.
        """
        cpu = CpuBackend(problem, threads)
        if not (numbers := usable_gpus(self.backend, self.devices)):
            return cpu
        from gpu_dgso.backends.cuda.backend import CudaBackend

        gpus = CudaBackend(problem, numbers, cpu, free_memory)
        return SharedBackend(cpu, gpus, shared) if shared else gpus

    def each(self) -> list["Hardware"]:
        """The backends to compare: the one named, or for "auto" all that work."""
        cpu, cuda = Hardware("cpu", None), Hardware("cuda", self.devices)
        if not usable_gpus(self.backend, self.devices):
            return [cpu]
        return [cpu, cuda] if self.backend == "auto" else [cuda]


def _devices(given: Any) -> Devices:
    if isinstance(given, str) and given.strip().lower() == "all":
        return "all"
    try:
        if isinstance(given, str):
            parts = list(map(int, given.split(",")))
        else:
            parts = list(given) if isinstance(given, Iterable) else [given]
        numbers = tuple(checks.whole("devices", part, 0) for part in parts)
    except (ValueError, TypeError):
        numbers = ()
    if not numbers or len(set(numbers)) < len(numbers):
        raise InputError(f'devices must be "all" or different GPU numbers from 0, not {given!r}')
    return numbers
