"""Spreading work over the streams of several GPUs from one thread, and going on if one fails."""

import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from itertools import chain, cycle, islice
from typing import Generic, Self, TypeVar

import numpy as np

from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.backends.cuda.device import Device
from gpu_dgso.backends.cuda.failures import DeviceError
from gpu_dgso.backends.cuda.stream import Stream
from gpu_dgso.native.threads import Check

Item = TypeVar("Item")
Value = TypeVar("Value")


class DevicePool:
    """The devices that still work. The last one's failure is raised."""

    def __init__(self, devices: list[Device]) -> None:
        self.devices = devices

    @property
    def streams(self) -> list[tuple[Device, Stream]]:
        """Every stream, with the devices taking turns."""
        return [(device, device.streams[side]) for side in (0, 1) for device in self.devices]

    def together(self, batch: Batch, check: Check) -> None:
        """Share a batch out. A runner's task yields whenever it has given its device work to do.

        A task that fails must leave its searches so that another device can take them over.
        """

        def task(device: Device, part: slice) -> Generator[None]:
            yield from device.runner(type(batch)).advance(batch[part])

        undone = [slice(0, len(batch))]
        while undone:
            with ExitStack() as stack:
                shares = self.partition(type(batch), undone.pop())
                running = [(own, stack.enter_context(closing(task(on, own)))) for on, own in shares]
                while running:
                    check()
                    running = [each for each in running if self._advance(*each, undone)]

    def partition(self, kind: type[Batch], searches: slice) -> list[tuple[Device, slice]]:
        """Shares in proportion to the devices' capacities, leaving out the empty ones."""
        devices, count = self.devices, searches.stop - searches.start
        sums = np.cumsum([0, *(device.capacity(kind) for device in devices)])
        edges = (searches.start - (-count * sums // sums[-1])).tolist()
        parts = zip(devices, map(slice, edges, edges[1:]), strict=True)
        return [(device, part) for device, part in parts if part.start < part.stop]

    def persist(self, attempt: Callable[[], Value]) -> Value:
        """Repeat `attempt` until no device fails in it."""
        while True:
            try:
                return attempt()
            except DeviceError as error:
                self._drop(error)

    def _advance(self, part: slice, task: Iterator[None], undone: list[slice]) -> bool:
        try:
            return next(task, "done") is None
        except DeviceError as error:
            self._drop(error)
            undone.append(part)
            return False

    def _drop(self, error: DeviceError) -> None:
        others = [device for device in self.devices if device.gpu.number != error.number]
        if not others:
            raise error
        if len(others) < len(self.devices):
            self.devices = others
            warnings.warn(f"going on without GPU {error.number}: {error}", RuntimeWarning, 1)


class Pipeline(Generic[Item, Value]):
    """What `start` returns for each item, in order, once the work that it queued is done.

    The other streams work on meanwhile. A value's own stream gets nothing new until the next value
    is asked for. After a failure, `start` is called again for the items under way.
    """

    def __init__(
        self,
        pool: DevicePool,
        items: Iterable[Item],
        start: Callable[[Device, Stream, Item], Value],
    ) -> None:
        self._pool, self._items, self._start = pool, iter(items), start
        self._taken, self._flying = deque[Item](), deque[tuple[Stream, Value]]()
        self._devices, self._streams = pool.devices, cycle(pool.streams)
        pool.persist(self._fill)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Value:
        return self._pool.persist(self._land)

    def _fill(self) -> None:
        if self._devices is not self._pool.devices:
            self._devices, self._streams = self._pool.devices, cycle(self._pool.streams)
            self._items, self._taken = chain(self._taken, self._items), deque()
            self._flying.clear()
        for item in islice(self._items, len(self._pool.streams) - len(self._flying)):
            device, stream = next(self._streams)
            self._taken.append(item)
            self._flying.append((stream, self._start(device, stream, item)))

    def _land(self) -> Value:
        self._fill()
        if not self._flying:
            raise StopIteration
        stream, value = self._flying.popleft()
        stream.wait()
        self._taken.popleft()
        return value
