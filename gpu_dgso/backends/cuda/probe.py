"""Whether CUDA works here, and if not, what to do about it."""

import ctypes
import importlib.metadata
import importlib.util
import os
import sys
from functools import cache

import numpy as np

from gpu_dgso.errors import BackendError
from gpu_dgso.support import compilation

_INSTALL = (
    "install the CuPy for your driver's CUDA version, which nvidia-smi shows: "
    "pip install 'cupy-cuda12x[ctk]' or pip install 'cupy-cuda13x[ctk]'"
)


def cupy_wheels() -> list[str]:
    """The installed CuPy distributions, with their versions."""
    found = {(d.name or "", d.version) for d in importlib.metadata.distributions()}
    return sorted(f"{name} {version}" for name, version in found if name.startswith("cupy"))


@cache
def obstacle() -> str | None:
    """Why the CUDA backend cannot run, or None if it has just priced an order correctly."""
    # Looking for the driver first spares machines without one the slow import of CuPy.
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return (
            "no NVIDIA driver was found. Use a machine with an NVIDIA GPU and its driver "
            f"(on Colab: Runtime > Change runtime type), and {_INSTALL}"
        )
    if importlib.util.find_spec("cupy") is None:
        return f"CuPy is not installed; {_INSTALL}"
    compilation.begin()
    try:
        return _try_kernel()
    except BackendError as error:
        return f"{error}. Check the GPU with nvidia-smi, and {_INSTALL}"
    except Exception as error:  # A CuPy that does not fit the driver fails in many ways.
        wheels = cupy_wheels()
        if len(wheels) > 1:
            return (
                f"several CuPy wheels clash ({', '.join(wheels)}); remove them all, and {_INSTALL}"
            )
        return f"CuPy does not work ({type(error).__name__}: {str(error).strip()}); {_INSTALL}"
    finally:
        compilation.end()


def _try_kernel() -> str | None:
    from gpu_dgso.backends.cuda.backend import CudaBackend

    found = CudaBackend(np.array([[1, 2], [3, 5]]), [0]).makespans(
        np.array([[0, 1], [1, 0]], np.uint16)
    )
    return None if found.tolist() == [9, 10] else "the GPU returned a wrong makespan"


if hasattr(os, "register_at_fork"):
    # A forked child cannot use its parent's CUDA context.
    os.register_at_fork(after_in_child=obstacle.cache_clear)
