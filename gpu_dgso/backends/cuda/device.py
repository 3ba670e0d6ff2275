"""Everything that touches CuPy: compiling, buffers, copies, launches and their failures."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import cupy
import numpy as np

from gpu_dgso.backends.cuda.sources import OPTIONS, Source
from gpu_dgso.backends.protocol import Meter
from gpu_dgso.errors import BackendError
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Array

# Loading from CuPy's disk cache is quicker than this, and needs no announcement.
_QUIET_SECONDS = 0.3
_MULTIPROCESSORS = 16  # cudaDevAttrMultiProcessorCount


@contextmanager
def _reporting_failures() -> Iterator[None]:
    try:
        yield
    except cupy.cuda.memory.OutOfMemoryError as error:
        raise BackendError(f"the GPU ran out of memory: {error}") from error
    except (RuntimeError, OSError, cupy.cuda.compiler.CompileException) as error:
        raise BackendError(f"the GPU failed: {error}") from error


@lru_cache(maxsize=64)
def _function(device: int, source: Source, name: str) -> Any:
    announcement = threading.Timer(_QUIET_SECONDS, compilation.announce)
    announcement.start()
    compilation.begin()
    try:
        return cupy.RawModule(code=source.code, options=OPTIONS).get_function(name)
    finally:
        compilation.end()
        announcement.cancel()


class Device:
    """The current GPU, with named buffers that are reused and only ever grow."""

    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self._buffers: dict[str, Any] = {}
        with _reporting_failures():
            runtime = cupy.cuda.runtime
            self._id = runtime.getDevice()
            self.name = str(runtime.getDeviceProperties(self._id)["name"].decode())
            self.multiprocessors = int(runtime.deviceGetAttribute(_MULTIPROCESSORS, self._id))

    @property
    def bytes_held(self) -> int:
        """The size of all buffers."""
        return sum(buffer.nbytes for buffer in list(self._buffers.values()))

    def adopt_thread(self) -> None:
        """Make this the calling thread's current GPU."""
        with _reporting_failures():
            cupy.cuda.runtime.setDevice(self._id)

    def load(self, source: Source, name: str) -> None:
        """Compile a kernel ahead of its first launch."""
        with _reporting_failures():
            _function(self._id, source, name)

    def buffer(self, name: str, shape: tuple[int, ...], dtype: Any) -> Any:
        """An uninitialised device array, valid until `name` is asked for again."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if name not in self._buffers or self._buffers[name].nbytes < size:
            self._buffers.pop(name, None)
            with _reporting_failures():
                self._buffers[name] = cupy.empty(size, np.uint8)
        return cupy.ndarray(shape, dtype, self._buffers[name].data)

    def upload(self, name: str, host: Array) -> Any:
        """Copy a host array into the buffer `name`."""
        target = self.buffer(name, host.shape, host.dtype)
        with _reporting_failures(), self._meter.timing("transfers"):
            target.set(np.ascontiguousarray(host))
        return target

    def download(self, source: Any, host: Array) -> None:
        """Copy a device array into a contiguous host array."""
        with _reporting_failures(), self._meter.timing("transfers"):
            source.get(out=host)

    def launch(
        self,
        source: Source,
        name: str,
        grid: tuple[int, ...],
        block: tuple[int, ...],
        *arguments: Any,
        long: bool = False,
    ) -> None:
        """Run a kernel to its end. Scalars must be NumPy scalars of the kernel's own types.

        Waiting for a `long` one leaves the core to other threads, at the price of waking later.
        """
        with _reporting_failures():
            function = _function(self._id, source, name)
            with self._meter.timing(source.name):
                function(grid, block, arguments)
                if long:
                    end = cupy.cuda.Event(block=True, disable_timing=True)
                    end.record()
                    end.synchronize()
                else:
                    cupy.cuda.get_current_stream().synchronize()
