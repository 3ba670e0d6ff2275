"""From the arguments `backend` and `devices` to the GPUs that a run gets."""

import warnings
from typing import Literal, TypeAlias

from gpu_dgso.backends.cuda import probe
from gpu_dgso.backends.cuda.installation import find_driver, visible_gpus
from gpu_dgso.errors import BackendError, InputError

Devices: TypeAlias = Literal["all"] | tuple[int, ...] | None
"""CUDA's numbers for some GPUs. None is the calling thread's current one."""

_told: set[str] = set()


def listed_gpus(devices: Devices) -> list[int]:
    """The numbers that `devices` names, or all if it names none. No GPU is tried."""
    count = len(visible_gpus())
    numbers = list(devices if isinstance(devices, tuple) else range(count))
    if count and max(numbers) >= count:
        have = "only GPU 0" if count == 1 else f"GPUs 0 to {count - 1}"
        raise InputError(f"devices names GPU {max(numbers)}, but this process sees {have}")
    return numbers if count else []


def usable_gpus(backend: str, devices: Devices) -> list[int]:
    """The wanted GPUs that work; none means the CPU. It warns of the others."""
    if backend == "cpu":
        return []
    wanted = (devices and listed_gpus(devices)) or [probe.current_gpu()]
    problems = {n: problem for n in wanted if (problem := probe.unavailable_reason(n))}
    working = [number for number in wanted if number not in problems]
    if not working and backend == "cuda":
        raise refusal(problems[wanted[0]])
    # A machine that shows no GPU is nothing to warn of, unless one was asked for.
    if devices or (find_driver() and not probe.hidden()):
        for number, problem in problems.items():
            which = f"GPU {number}" if devices and visible_gpus() else "the GPU"
            message = f"{which} cannot be used{'' if working else ', so the CPU runs'}: {problem}"
            if message not in _told or number in probe.lost_gpus():
                _told.add(message)
                warnings.warn(message, RuntimeWarning, 1)
    return working


def refusal(problem: str) -> BackendError:
    """The error for the backend "cuda", if it was asked for and cannot run."""
    return BackendError(f"the CUDA backend cannot run: {problem}")
