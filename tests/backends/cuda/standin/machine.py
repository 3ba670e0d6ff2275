"""Two devices, as lazy as CUDA allows: a stream's work is done only when something waits for it.

So whoever reads a result early, reuses a pinned buffer early, or forgets that one stream needs
another's work, gets a wrong result.
"""

import ctypes
import fcntl
import os
import threading
import time
from collections import Counter, deque
from dataclasses import dataclass, field

INVALID_VALUE, UNAVAILABLE, INVALID_DEVICE, INVALID_HANDLE, LAUNCH_FAILED = 1, 46, 101, 400, 719
NO_MEMORY, BLOCKING_SYNC, MEMORY = 2, 1, 2**32

libc = ctypes.CDLL(None)
libc.memalign.restype = ctypes.c_ssize_t
libc.memalign.argtypes = [ctypes.c_size_t] * 2
libc.free.restype = None
libc.free.argtypes = [ctypes.c_void_p]


class CudaError(Exception):
    """The argument is CUDA's number for the error."""


@dataclass(eq=False)
class Gpu:
    number: int
    error: int = 0
    """Once set, every call fails with it, as after a kernel's fault."""
    launches_left: int | None = None
    """The launch after so many is such a fault."""
    launches: Counter = field(default_factory=Counter)
    claim: object = None
    has_context: bool = False
    memory: int = MEMORY
    peak: int = 0
    """The most bytes that were held at once."""


@dataclass(eq=False)
class Stream:
    gpu: Gpu
    queue: deque = field(default_factory=deque)
    """Pairs of an action and the addresses that it uses."""
    issued: int = 0


@dataclass(eq=False)
class Event:
    gpu: Gpu
    flags: int
    place: tuple | None = None
    time: float | None = None


class Machine:
    def __init__(self, capability, locks):
        """With a folder for `locks`, a device serves only the first process that uses it."""
        visible = os.environ.get("CUDA_VISIBLE_DEVICES", "0,1").split(",")
        self.gpus = [Gpu(int(number)) for number in visible if number in ("0", "1")]
        self.capability, self.locks, self.multiprocessors = capability, locks, 1
        self.thread, self.lock = threading.local(), threading.RLock()
        self.defaults = {gpu: Stream(gpu) for gpu in self.gpus}
        self.handles, self.blocks = {}, {}
        self.counts = Counter()
        """Waits that spin, and the bytes that go up, go down, and use pageable memory."""
        self.misuses = []

    def current(self):
        return getattr(self.thread, "device", 0)

    def choose(self, device):
        if not 0 <= device < len(self.gpus):
            raise CudaError(INVALID_DEVICE)
        self.thread.device = device
        self.gpus[device].has_context = True  # As it is since CUDA 12.

    def context(self, gpu=None):
        """A device that is ready for use, by default the thread's current one."""
        gpu = gpu or self.gpus[self.current()]
        if self.locks and not gpu.claim:
            claim = os.open(self.locks / f"gpu-{gpu.number}", os.O_CREAT | os.O_RDWR)
            try:
                fcntl.flock(claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                raise CudaError(UNAVAILABLE) from None
            gpu.claim = claim
        if gpu.error:
            raise CudaError(gpu.error)
        gpu.has_context = True
        return gpu

    def new(self, kind, *arguments):
        made = kind(self.context(), *arguments)
        self.handles[id(made)] = made
        return id(made)

    def stream(self, handle):
        return self.handles[handle] if handle else self.defaults[self.context()]

    def enqueue(self, stream, action, addresses=()):
        self.context(stream.gpu)
        with self.lock:
            stream.queue.append((action, addresses))
            stream.issued += 1

    def finish(self, stream, position=None):
        with self.lock:
            position = stream.issued if position is None else position
            while stream.issued - len(stream.queue) < position:
                action, _ = stream.queue.popleft()
                if not stream.gpu.error:
                    action()

    def wait(self, stream, position=None, spins=True):
        self.counts["spins"] += spins
        self.finish(stream, position)
        self.context(stream.gpu)

    def streams(self):
        made = [each for each in self.handles.copy().values() if isinstance(each, Stream)]
        return [*self.defaults.values(), *made]

    def wait_for_device(self):
        for stream in self.streams():
            if stream.gpu is self.context():
                self.wait(stream)

    def record(self, handle, stream):
        event, stream = self.handles[handle], self.stream(stream)
        if event.gpu is not stream.gpu:
            raise CudaError(INVALID_HANDLE)
        self.enqueue(stream, lambda: setattr(event, "time", time.perf_counter()))
        event.place, event.time = (stream, stream.issued), None

    def wait_for_event(self, handle):
        event = self.handles[handle]
        if event.place:
            self.wait(*event.place, spins=not event.flags & BLOCKING_SYNC)

    def follow(self, stream, handle):
        if place := self.handles[handle].place:
            self.enqueue(self.stream(stream), lambda: self.finish(*place))

    def milliseconds(self, start, end):
        return 1000 * (self.handles[end].time - self.handles[start].time)

    def allocate(self, size, pinned=False):
        gpu = self.context()
        if not pinned:
            if size > self.free_memory()[0]:
                raise CudaError(NO_MEMORY)
            gpu.peak = max(gpu.peak, self.held(gpu) + size)
        address = libc.memalign(256, size)
        ctypes.memset(address, 0xA5, min(size, 2**25))  # New memory does not start out as zeros.
        self.blocks[address] = size, "pinned" if pinned else gpu
        return address

    def held(self, gpu):
        return sum(size for size, owner in self.blocks.copy().values() if owner is gpu)

    def free_memory(self):
        gpu = self.context()
        return gpu.memory - self.held(gpu), gpu.memory

    def free(self, address):
        size, _ = self.blocks[address]
        for stream in self.streams():
            uses = [used for _, addresses in stream.queue.copy() for used in addresses]
            if not stream.gpu.error and any(0 <= used - address < size for used in uses):
                self.misuses.append("memory was freed while a stream needed it")
                self.finish(stream)
        del self.blocks[address]
        libc.free(address)

    def owner(self, address):
        """A device, "pinned", or None for pageable memory."""
        for start, (size, owner) in self.blocks.copy().items():
            if 0 <= address - start < size:
                return owner
        return None

    def copy(self, target, source, size, handle):
        stream, owners = self.stream(handle), [self.owner(target), self.owner(source)]
        if stream.gpu not in owners:
            raise CudaError(INVALID_VALUE)
        self.counts["up" if owners[0] is stream.gpu else "down"] += size
        self.counts["pageable"] += size * (None in owners)
        # The driver takes pageable memory in at once, and gives it out before it returns.
        content = source if owners[1] else ctypes.string_at(source, size)
        self.enqueue(stream, lambda: ctypes.memmove(target, content, size), (target, source))
        if not owners[0]:
            self.wait(stream)

    def launch(self, name, gpu, handle, addresses, run):
        """Queue `run`, a kernel that was loaded on `gpu` and returns an error's number."""
        stream = self.stream(handle)
        if not gpu is stream.gpu is self.context():
            raise CudaError(INVALID_HANDLE)
        gpu.launches[name] += 1
        faults = gpu.launches_left == 0 or any(self.owner(each) is not gpu for each in addresses)
        if gpu.launches_left:
            gpu.launches_left -= 1

        def action():
            gpu.error = LAUNCH_FAILED if faults else run()

        self.enqueue(stream, action, addresses)

    def mend(self):
        for stream in self.streams():
            self.finish(stream)
        for gpu in self.gpus:
            gpu.error, gpu.launches_left, gpu.memory, gpu.peak = 0, None, MEMORY, 0
            gpu.launches.clear()
        self.counts.clear()
        self.multiprocessors = 1
