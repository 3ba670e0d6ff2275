"""The CUDA backend, which spreads each kernel family's work over its GPUs."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.backends.batches.offspring import Offspring
from gpu_dgso.backends.cuda import distances
from gpu_dgso.backends.cuda.device import Device, runners_for
from gpu_dgso.backends.cuda.device_pool import DevicePool, Pipeline
from gpu_dgso.backends.cuda.gpu import Gpu
from gpu_dgso.backends.cuda.population import copy_rows
from gpu_dgso.backends.cuda.resident import evaluate_resident
from gpu_dgso.backends.cuda.stream import Stream
from gpu_dgso.backends.protocol import Host, Meter, NeighbourQuery
from gpu_dgso.native.threads import Check
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.ticks import Scale
from gpu_dgso.support.arrays import Bits, Floats, Ints, Orders

# Jobs in the offspring of all devices together. Smaller batches would cost the host more calls.
_OFFSPRING_JOBS = 2**24


class _Evaluated(NamedTuple):
    device: Device
    stream: Stream
    offspring: Offspring
    written: Orders
    made: Any
    """All the offspring, on the device."""
    costs: Ints


class CudaBackend:
    """See `Backend`. `numbers` are those of its GPUs."""

    name, background = "cuda", None

    def __init__(
        self, problem: Problem, numbers: Iterable[int], host: Host, free_memory: bool = False
    ) -> None:
        self.meter, self.host, self._problem = Meter(), host, problem
        gpus = (Gpu(number, free_memory) for number in numbers)
        self._pool = DevicePool([Device(gpu, problem, self.meter) for gpu in gpus])
        kinds = Counter(device.gpu.name for device in self._pool.devices)
        self.device = ", ".join(f"{n} × {name}" if n > 1 else name for name, n in kinds.items())
        jobs = len(problem.shop.times)
        self.offspring_at_once = _OFFSPRING_JOBS // (jobs * len(self._pool.devices))
        self._held: Orders | None = None

    @property
    def device_bytes(self) -> int:
        return sum(stream.bytes_held for _, stream in self._pool.streams)

    def evaluate(self, orders: Orders) -> Ints:
        def start(device: Device, stream: Stream, part: slice) -> tuple[slice, Ints]:
            return part, device.evaluator.evaluate(stream, stream.upload("orders", orders[part]))

        pool, found = self._pool, np.empty(len(orders), np.int64)
        count = len(orders)
        parts = pool.persist(lambda: pool.devices[0].evaluator.parts(count, len(pool.streams)))
        for part, costs in Pipeline(pool, parts, start):
            found[part] = costs
        return found

    def resident_costs(self, orders: Any, scale: Scale) -> Any:
        """See `evaluate_resident`. None also if the orders are on none of this backend's GPUs."""

        def attempt() -> Any:
            own = [each for each in self._pool.devices if each.gpu.number == orders.device.id]
            return evaluate_resident(own[0], orders, scale) if own else None

        return self._pool.persist(attempt)

    def improve(self, orders: Orders, batches: Iterable[Offspring], improved: Orders) -> None:
        def start(device: Device, stream: Stream, offspring: Offspring) -> _Evaluated:
            made = stream.buffer("orders", (offspring.count, orders.shape[1]), np.uint16)
            if len(offspring.swaps):
                rows = np.arange(offspring.written, offspring.count)
                copy_rows(stream, ready(device), offspring.swaps, rows, made)
            written = stream.host("orders", (offspring.written, orders.shape[1]), np.uint16)
            if offspring.written:
                offspring.write(written)
                stream.send("orders", written)
            costs = device.evaluator.evaluate(stream, made)
            return _Evaluated(device, stream, offspring, written, made, costs)

        self._recognise(orders)
        ready = cache(lambda device: device.population.ready(orders))
        self._held, moved = None, []
        for device, stream, offspring, written, made, costs in Pipeline(self._pool, batches, start):
            rows, members = offspring.replace(written, costs, improved)
            taken = device.population.take(stream, made, rows, members)
            moved.append((device if taken else None, members))
        # Only now, or else `ready` would fetch these rows from the orders that they have left.
        for device, (informed, members) in product(self._pool.devices, moved):
            if device is not informed:
                device.population.outdate(members)
        self._held = improved

    def distances(self, orders: Orders, factor: float, divisor: int) -> Floats:
        def start(device: Device, stream: Stream, rows: tuple[int, int]) -> tuple[slice, Floats]:
            return slice(*rows), distances.distances(stream, ready(device), *rows, factor, divisor)

        self._recognise(orders)
        ready = cache(lambda device: device.population.ready(orders))
        found = np.empty((len(orders), len(orders)))
        for rows, tile in Pipeline(self._pool, self._tiles(orders, 64), start):
            found[rows] = tile
        return found

    def neighbours(self, orders: Orders, query: NeighbourQuery) -> Iterator[tuple[int, Bits]]:
        def start(device: Device, stream: Stream, rows: tuple[int, int]) -> tuple[int, Bits]:
            return rows[0], distances.neighbours(stream, ready(device), *rows)

        @cache
        def ready(device: Device) -> list[Any]:
            arrays = distances.send_query(device.streams[0], query)
            return [device.population.ready(orders), *arrays]

        self._recognise(orders)
        return Pipeline(self._pool, self._tiles(orders, 1), start)

    def supports(self, kind: type[Batch]) -> bool:
        return kind in runners_for(self._problem)

    def capacity(self, kind: type[Batch]) -> int:
        return sum(device.capacity(kind) for device in self._pool.devices)

    def speeds(self, kind: type[Batch], count: int) -> Floats:
        def attempt() -> list[Floats]:
            shares = self._pool.partition(kind, slice(0, count))
            return [device.runner(kind).speeds(part.stop - part.start) for device, part in shares]

        return np.concatenate([np.empty(0), *self._pool.persist(attempt)])

    def advance(self, batch: Batch, check: Check) -> None:
        self._pool.together(batch, check)

    def memory(self, wanted: int) -> int:
        pool = self._pool
        return pool.persist(lambda: min(own.streams[0].memory_for(wanted) for own in pool.devices))

    def release(self) -> None:
        self._held = None
        for device in self._pool.devices:
            device.release()

    def _recognise(self, orders: Orders) -> None:
        """Keep the devices' populations only for the orders that `improve` last returned."""
        if orders is not self._held:
            self._held = None
            for device in self._pool.devices:
                device.population.forget(orders.shape)

    def _tiles(self, orders: Orders, bits: int) -> list[tuple[int, int]]:
        return distances.tiles(orders.shape, bits, len(self._pool.streams))
