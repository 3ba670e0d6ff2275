"""The decorators that compile kernels."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from gpu_dgso.native.cache import DiskCache
from gpu_dgso.support import compilation

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without Numba's reference counting.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}
# Nor do they need a C wrapper or array expressions, which take time to compile.
_OPTIONS |= {"no_cfunc_wrapper": True, "no_rewrites": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    # With no writable folder at all, each process compiles for itself.
    with suppress(RuntimeError, OSError):
        dispatcher._cache = DiskCache(function)
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(**_OPTIONS, no_cpython_wrapper=True)(function))


def inlined(function: Function) -> Function:
    """Compile a helper into each of its callers, where a call would cost as much as its work."""
    options = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))


class _Listener(event.Listener):  # type: ignore[misc]
    def on_start(self, happening: Any) -> None:
        if _is_ours(happening):
            compilation.announce()
            compilation.begin()

    def on_end(self, happening: Any) -> None:
        if _is_ours(happening):
            compilation.end()


def _is_ours(happening: Any) -> bool:
    return str(happening.data["dispatcher"].py_func.__module__).startswith("gpu_dgso.")


event.register("numba:compile", _Listener())
