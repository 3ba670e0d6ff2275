"""The decorators that compile kernels."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from gpu_dgso.support import compilation

Function = TypeVar("Function", bound=Callable[..., Any])

# All of these only save time, so a Numba that lacks one still serves. Kernels allocate nothing, and
# need no reference counts; nor a C wrapper or array expressions, which take time to compile.
_SAVINGS = {"_nrt": False, "no_cfunc_wrapper": True, "no_rewrites": True}
_HELPERS: dict[str, Any] = {"no_cpython_wrapper": True}
_Cache: Any = None
with suppress(ImportError, AttributeError):
    from gpu_dgso.native.fragments import HelperCompiler

    _HELPERS["pipeline_class"] = HelperCompiler
try:
    from gpu_dgso.native.cache import DiskCache

    _Cache = DiskCache
except (ImportError, AttributeError):
    cause = f"kernels cannot be cached with Numba {numba.__version__}"
    warnings.warn(f"{cause}, so each process compiles them", RuntimeWarning, 1)


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    known = {"pipeline_class", *dir(numba.core.registry.cpu_target.options)}
    wanted = {name: value for name, value in (_SAVINGS | options).items() if name in known}
    return numba.njit(nogil=True, error_model="numpy", **wanted)(function)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = _compiled(function)
    # With no writable folder at all, each process compiles for itself.
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _Cache(function) if _Cache else dispatcher._cache
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, _compiled(function, **_HELPERS))


def inlined(function: Function) -> Function:
    """Compile a helper into each of its callers, where a call would cost as much as its work."""
    return cast(Function, _compiled(function, **_HELPERS, forceinline=True))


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
