"""One GPU: making it current, compiling for it, and naming its failures."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import Any

import cupy

from gpu_dgso.backends.cuda.failures import failure
from gpu_dgso.backends.cuda.installation import has_context
from gpu_dgso.backends.cuda.sources import OPTIONS, Source
from gpu_dgso.support import compilation

# Loading from CuPy's disk cache is quicker than this, and needs no announcement.
_QUIET_SECONDS = 0.3
_MULTIPROCESSORS = 16  # cudaDevAttrMultiProcessorCount
_NO_MEMORY = 2  # cudaErrorMemoryAllocation


def current_device() -> int:
    """The number of the calling thread's GPU."""
    with suppress(RuntimeError):  # Trying the GPU will give the reason.
        return int(cupy.cuda.runtime.getDevice())
    return 0


def nvrtc_version() -> tuple[int, int] | None:
    """The version of the compiler that CuPy loads, if it finds one."""
    with suppress(Exception):  # Each release of CuPy has another error for this.
        major, minor = cupy.cuda.nvrtc.getVersion()
        return major, minor
    return None


@lru_cache(maxsize=256)
@compilation.uncharged()
def _function(device: int, source: Source, name: str) -> Any:
    announcement = threading.Timer(_QUIET_SECONDS, compilation.announce)
    announcement.start()
    try:
        return cupy.RawModule(code=source.code, options=OPTIONS).get_function(name)
    finally:
        announcement.cancel()


def _is_out_of_memory(error: Exception) -> bool:
    return isinstance(error, MemoryError) or getattr(error, "status", 0) == _NO_MEMORY


class Gpu:
    """The GPU with one of CUDA's numbers."""

    def __init__(self, number: int, follows_free_memory: bool = False) -> None:
        self.number, runtime = number, cupy.cuda.runtime
        self.follows_free_memory = follows_free_memory
        """Whether its beams' memory goes by what is free, and not by their batch's bound."""
        with self.active():
            self.name = str(runtime.getDeviceProperties(number)["name"].decode())
            self.multiprocessors = int(runtime.deviceGetAttribute(_MULTIPROCESSORS, number))

    @contextmanager
    def active(self) -> Iterator[None]:
        """A block for CuPy calls on this GPU, from any thread.

        The thread gets its own GPU back, unless the process has never used that one. Choosing it
        would create a context there, which takes memory and may lock others out.
        """
        runtime, before = cupy.cuda.runtime, self.number
        try:
            if (before := runtime.getDevice()) != self.number:
                runtime.setDevice(self.number)
            yield
        except (RuntimeError, OSError, MemoryError, cupy.cuda.compiler.CompileException) as error:
            what = "ran out of memory" if _is_out_of_memory(error) else "failed"
            raise failure(self.number, f"the GPU {what}: {error}") from error
        finally:
            if before != self.number and has_context(before):
                with suppress(RuntimeError):  # The other GPU may be broken, or somebody else's.
                    runtime.setDevice(before)

    def free_bytes(self) -> int:
        """The memory that no program holds now."""
        with self.active():
            return int(cupy.cuda.runtime.memGetInfo()[0])

    def allocate(self, size: int) -> Any:
        """Memory that goes back to the driver when it is dropped."""
        with self.active():
            try:
                return cupy.cuda.Memory(size)
            except RuntimeError as error:
                if not _is_out_of_memory(error):
                    raise
            # The user's own CuPy arrays may have left unused blocks, as CuPy itself would check.
            cupy.get_default_memory_pool().free_all_blocks()
            return cupy.cuda.Memory(size)

    def function(self, source: Source, name: str) -> Any:
        """A kernel, which is compiled on the first call."""
        with self.active():
            return _function(self.number, source, name)
