"""Whether a GPU works, and if not, why."""

import importlib.util
import os
import threading
from functools import cache

import numpy as np

from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.backends.cuda import failures
from gpu_dgso.backends.cuda.advice import Setup, advice
from gpu_dgso.backends.cuda.installation import cupy_wheels, find_driver, prefer_matching_nvrtc
from gpu_dgso.errors import BackendError
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support import compilation

_verdicts: dict[int, str | None] = {}
_lost: set[int] = set()
_lock = threading.Lock()


def unavailable_reason(number: int | None = None) -> str | None:
    """Why a GPU, by default the thread's own, cannot be used. None if it passes a trial."""
    if problem := missing_part() or _import_problem():
        return problem
    number = current_gpu() if number is None else number
    with _lock:
        error = failures.unchecked.get(number)
        if number not in _verdicts:
            problem = _try_kernel(number)
            _verdicts[number] = problem and _with_advice(problem, number, imports=True)
        elif error and not _verdicts[number] and _try_kernel(number):
            _lost.add(number)
            _verdicts[number] = (
                f"earlier in this process {error}. To use it again, restart Python, or a "
                "notebook's kernel"
            )
        failures.unchecked.pop(number, None)
        return _verdicts[number]


def missing_part() -> str | None:
    """The obstacles that show without importing CuPy, which is slow, or occupying a GPU."""
    driver = find_driver()
    if driver is None:
        return (
            "no NVIDIA driver was found. You need an NVIDIA GPU, its driver, and the extra cuda12 "
            "or cuda13. On Colab, just choose a GPU under Runtime > Change runtime type"
        )
    if hidden():
        return f"CUDA_VISIBLE_DEVICES={os.environ['CUDA_VISIBLE_DEVICES']!r} shows no GPU"
    if not driver.capabilities:
        return f"the driver offers no GPU ({driver.error}). See what nvidia-smi says"
    if driver.process != os.getpid():
        return (
            "CUDA cannot run in a process that was forked after it had started. "
            'Use multiprocessing\'s start method "spawn"'
        )
    if importlib.util.find_spec("cupy") is None:
        return _with_advice("CuPy is not installed", 0, imports=False)
    return None


def hidden() -> bool:
    """Whether the user has hidden all the GPUs."""
    driver = find_driver()
    none = bool(driver and "NO_DEVICE" in str(driver.error))
    return none and "CUDA_VISIBLE_DEVICES" in os.environ


def current_gpu() -> int:
    """The number of the calling thread's GPU."""
    if missing_part() or _import_problem():
        return 0
    from gpu_dgso.backends.cuda.gpu import current_device

    return current_device()


def cuda_versions() -> dict[str, str]:
    """What a bug report needs to say of CUDA."""
    wheels, driver = cupy_wheels(), find_driver()
    found = {"cupy": ", ".join(map(" ".join, wheels.items())) or "not installed"}
    if driver:
        cards = "".join(f", sm_{capability}" for capability in driver.capabilities)
        found["driver"] = "CUDA {}.{}".format(*driver.version) + cards
    if not (missing_part() or _import_problem()):
        from gpu_dgso.backends.cuda.gpu import nvrtc_version

        found["nvrtc"] = ".".join(map(str, nvrtc_version() or ["not found"]))
    return found


def lost_gpus() -> set[int]:
    """The GPUs that worked in this process, and now never will."""
    for number in failures.unchecked.copy():
        unavailable_reason(number)
    return _lost


@cache
@compilation.uncharged()
def _import_problem() -> str | None:
    try:
        prefer_matching_nvrtc()
        importlib.import_module("gpu_dgso.backends.cuda.backend")
    except Exception as error:  # A CuPy that does not fit the machine fails in many ways.
        return _with_advice(f"CuPy does not load ({_named(error)})", 0, imports=False)
    return None


@compilation.uncharged()
def _try_kernel(number: int) -> str | None:
    from gpu_dgso.backends.cuda.backend import CudaBackend

    times, orders = np.array([[1, 2], [3, 5]]), np.array([[0, 1], [1, 0]], np.uint16)
    try:
        problem = Problem.plain(times)
        found = CudaBackend(problem, [number], CpuBackend(problem, 1)).evaluate(orders)
    except BackendError as error:
        return " ".join(str(error).split()).rstrip(".")
    except Exception as error:
        return f"CuPy does not work ({_named(error)})"
    return None if found.tolist() == [9, 10] else "the GPU returned a wrong makespan"


def _named(error: Exception) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())}"


def _with_advice(problem: str, number: int, imports: bool) -> str:
    driver, nvrtc = find_driver(), None
    assert driver
    if imports:
        from gpu_dgso.backends.cuda.gpu import nvrtc_version

        nvrtc = nvrtc_version()
    setup = Setup(driver.version, driver.capabilities[number], cupy_wheels(), imports, nvrtc)
    return f"{problem}. {advice(setup)}"
