"""A queue of copies and launches on one GPU, and the memory that they use."""

import math
import weakref
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import cupy
import numpy as np

from gpu_dgso.backends.cuda import sources
from gpu_dgso.backends.cuda.failures import DeviceError
from gpu_dgso.backends.cuda.gpu import Gpu
from gpu_dgso.backends.cuda.sources import Scratch, Source, scratch_bytes
from gpu_dgso.backends.protocol import Meter
from gpu_dgso.support.arrays import Array, as_table

_UP, _DOWN = 1, 2  # cudaMemcpyHostToDevice and cudaMemcpyDeviceToHost
# The rest is left to a display, to other programs, and to the other kernels' buffers.
_FREE_SHARE = 0.5

_PARTS = {"costs": "makespans", "copy_rows": "population", "forward_beam": "beam"}

# Releasing anything on a failed GPU only prints more errors.
_abandoned: list["_Holdings"] = []


@dataclass
class _Holdings:
    """What a stream must keep until its work is done."""

    queue: Any
    end: Any
    buffers: dict[str, Any] = field(default_factory=dict)
    pinned: dict[str, Array] = field(default_factory=dict)
    clocks: list[tuple[Any, Any]] = field(default_factory=list)
    """Pairs of events that time one copy or launch."""

    def drain(self) -> None:
        self.end.record(self.queue)
        self.end.synchronize()


def _release(gpu: Gpu, holdings: _Holdings) -> None:
    try:
        with gpu.active():
            holdings.drain()
            holdings.buffers.clear()
    except DeviceError:
        _abandoned.append(holdings)


class Stream:
    """Work is done in order, while the host goes on. Only `wait` makes sure that it is done.

    Memory goes by name, is reused, and is valid until its name is asked for again. It does not
    come from CuPy's pool, which would keep each buffer that a wider beam has outgrown.
    """

    def __init__(self, gpu: Gpu, meter: Meter) -> None:
        self.gpu, self._meter = gpu, meter
        with gpu.active():
            # With `block`, waiting leaves the core to other threads.
            end = cupy.cuda.Event(block=True, disable_timing=True)
            # The event goes first, because a stream that cannot be made prints a traceback.
            self._own = _Holdings(cupy.cuda.Stream(), end)
        weakref.finalize(self, _release, gpu, self._own).atexit = False
        self._parts: list[str] = []
        self._copying: set[str] = set()

    @property
    def bytes_held(self) -> int:
        """The size of all buffers on the device."""
        return sum(buffer.size for buffer in list(self._own.buffers.values()))

    def buffer(self, name: str, shape: tuple[int, ...], dtype: Any) -> Any:
        """An uninitialised array on the device."""
        buffers, size = self._own.buffers, math.prod(shape) * np.dtype(dtype).itemsize
        if name in buffers and buffers[name].size < size:
            self._free([name])
        if name not in buffers:
            buffers[name] = self.gpu.allocate(size)
        return cupy.ndarray(shape, dtype, cupy.cuda.MemoryPointer(buffers[name], 0))

    def memory_for(self, wanted: int) -> int:
        """The bound for a workspace: as wanted, unless it is to follow the GPU's free memory."""
        if not self.gpu.follows_free_memory:
            return wanted
        return int(_FREE_SHARE * (self.gpu.free_bytes() + sum(self._workspace_sizes().values())))

    def workspace(self, arrays: Scratch, copies: int, bound: int) -> list[Any]:
        """So many copies of some arrays. What earlier calls left is kept only within `bound`."""
        held = self._workspace_sizes()
        sizes = {f"workspace {n}": copies * scratch_bytes({n: own}) for n, own in arrays.items()}
        if sum(max(held.get(n, 0), sizes.get(n, 0)) for n in held | sizes) > bound:
            self._free([name for name in held if held[name] != sizes.get(name)])
        layouts = zip(sizes, arrays.values(), strict=True)
        return [self.buffer(name, (copies, length), kind) for name, (length, kind) in layouts]

    def host(self, name: str, shape: tuple[int, ...], dtype: Any) -> Array:
        """An uninitialised array on the host, which is pinned unless it is huge."""
        pinned, size = self._own.pinned, math.prod(shape) * np.dtype(dtype).itemsize
        if size > sources.PINNED_BYTES:
            return np.empty(shape, dtype)
        if name in self._copying:
            self.wait()
        if name not in pinned or len(pinned[name]) < size:
            with self.gpu.active():
                pinned[name] = np.frombuffer(cupy.cuda.alloc_pinned_memory(size), np.uint8)
        return np.ndarray(shape, dtype, pinned[name].data)

    def send(self, name: str, host: Array) -> Any:
        """Copy what `host` gave for `name` into the buffer of that name."""
        target = self.buffer(name, host.shape, host.dtype)
        self._copy(name, target.data.ptr, host.ctypes.data, host.nbytes, _UP)
        return target

    def upload(self, name: str, array: Array) -> Any:
        """Copy any array into the buffer `name`. The array may be changed at once."""
        array = as_table(array)
        if array.nbytes > sources.PINNED_BYTES:
            return self.send(name, np.ascontiguousarray(array))
        staged = self.host(name, array.shape, array.dtype)
        staged[...] = array
        return self.send(name, staged)

    def download(self, name: str, source: Any) -> Array:
        """The host array `name`, which holds a copy of `source` after the next `wait`."""
        target = self.host(name, source.shape, source.dtype)
        self._copy(name, target.ctypes.data, source.data.ptr, target.nbytes, _DOWN)
        return target

    def launch(
        self, source: Source, name: str, grid: tuple[int, ...], block: tuple[int, ...], *given: Any
    ) -> None:
        """Queue a kernel. Scalars must be NumPy scalars of the kernel's own types."""
        function = self.gpu.function(source, name)
        with self.gpu.active(), self._own.queue:
            self._timed(_PARTS.get(source.name, source.name), function, grid, block, given)

    def follow(self, other: "Stream") -> None:
        """Hold later work back until `other` has done what it has been given so far."""
        with self.gpu.active():
            other._own.end.record(other._own.queue)
            self._own.queue.wait_event(other._own.end)

    def wait(self) -> float:
        """Finish all work, and return the seconds that its kernels took."""
        parts, self._parts, in_kernels = self._parts, [], 0.0
        with self.gpu.active():
            with self._meter.waiting():
                self._own.drain()
            for part, (start, stop) in zip(parts, self._own.clocks, strict=False):
                seconds = cupy.cuda.runtime.eventElapsedTime(start.ptr, stop.ptr) / 1000
                self._meter.seconds[part] += seconds
                in_kernels += seconds * (part != "transfers")
        self._copying.clear()
        return in_kernels

    def release(self) -> None:
        """Finish all work, and give the memory back. A failure of the GPU is not raised."""
        _release(self.gpu, self._own)

    def _workspace_sizes(self) -> dict[str, int]:
        buffers = self._own.buffers.copy()
        return {name: own.size for name, own in buffers.items() if name.startswith("workspace")}

    def _free(self, names: list[str]) -> None:
        self.wait()
        with self.gpu.active():
            for name in names:
                del self._own.buffers[name]

    def _copy(self, name: str, target: int, source: int, size: int, way: int) -> None:
        self._copying.add(name)
        self._meter.bytes += size
        copy, arguments = cupy.cuda.runtime.memcpyAsync, (target, source, size, way)
        with self.gpu.active():
            if self._meter.times_copies:
                self._timed("transfers", copy, *arguments, self._own.queue.ptr)
            else:
                copy(*arguments, self._own.queue.ptr)

    def _timed(self, part: str, work: Callable[..., None], *arguments: Any) -> None:
        own = self._own
        if len(own.clocks) == len(self._parts):
            own.clocks.append((cupy.cuda.Event(), cupy.cuda.Event()))
        start, stop = own.clocks[len(self._parts)]
        start.record(own.queue)
        work(*arguments)
        stop.record(own.queue)
        self._parts.append(part)
