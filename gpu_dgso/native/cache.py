"""The disk cache behind kernels. It builds on names that Numba does not promise to keep."""

import hashlib
import pickle
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

from gpu_dgso.support import compilation
from gpu_dgso.support.files import replacing

_POLL_SECONDS = 0.02

for _name in ("rebuild", "reduce", "filename_base"):
    getattr(caching.CompileResultCacheImpl, _name)  # An AttributeError makes `jit` do without.


class DiskCache(caching.FunctionCache):  # type: ignore[misc]
    """One file per compiled signature, named by everything that the machine code depends on.

    Numba's own index misses edits to a kernel's helpers, and two processes that compile at once
    can corrupt it.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Loading takes a tenth of a second in all, which would use up a short time limit.
        with compilation.uncharged():
            while (found := self._load(signature, context)) is None:
                if not compilation.is_on_its_way(self.function.__module__):
                    return self._load(signature, context)
                time.sleep(_POLL_SECONDS)
            return found

    def _load(self, signature: Any, context: Any) -> Any:
        # Numba would first load all its lowering tables: half a second that only compiling needs.
        try:
            content = self._file(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        if hashlib.sha256(content[32:]).digest() != content[:32]:
            return None
        return self._impl.rebuild(context, pickle.loads(content[32:]))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        content = serialize.dumps(self._impl.reduce(compiled))
        with suppress(OSError), replacing(self._file(signature, compiled.codegen)) as file:
            file.write(hashlib.sha256(content).digest() + content)

    def _file(self, signature: Any, codegen: Any) -> Path:
        key = (str(signature), codegen.magic_tuple(), numba.__version__, _sources(self.function))
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:24]
        return Path(self.cache_path) / f"{self._impl.filename_base}.{digest}.nbc"


def _sources(function: Callable[..., Any]) -> list[object]:
    """Digests of the code that a kernel can reach, and its constants and named tuples."""
    found: list[object] = [_digest(path) for path in sorted(Path(__file__).parent.glob("*.py"))]
    modules = [function.__globals__]
    for module in modules:
        found.append(_digest(Path(module["__file__"])))
        for name, value in sorted(module.items()):
            if isinstance(value, int | float):
                found.append((name, value))
            elif isinstance(value, type) and issubclass(value, tuple):
                found.append((name, getattr(value, "_fields", ())))
            elif isinstance(value, numba.core.dispatcher.Dispatcher):
                home = value.py_func.__globals__
                if not any(home is seen for seen in modules):
                    modules.append(home)
    return found


@cache
def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
