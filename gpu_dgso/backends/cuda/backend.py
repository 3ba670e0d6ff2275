"""The CUDA backend, which spreads each kernel family's work over its GPUs."""

from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator
from functools import cache
from itertools import product
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from gpu_dgso.backends.batches.beam import BeamBatch, Guides
from gpu_dgso.backends.batches.ig import IgBatch, IgRules
from gpu_dgso.backends.batches.offspring import Offspring
from gpu_dgso.backends.batches.subtrees import SubtreeBatch
from gpu_dgso.backends.cuda import distances
from gpu_dgso.backends.cuda.device import Device
from gpu_dgso.backends.cuda.device_pool import Capacity, DevicePool, Pipeline
from gpu_dgso.backends.cuda.population import copy_rows
from gpu_dgso.backends.cuda.resident import evaluate_resident
from gpu_dgso.backends.cuda.stream import Stream
from gpu_dgso.backends.protocol import Meter, NeighbourQuery
from gpu_dgso.native.threads import Check
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.ticks import Scale
from gpu_dgso.support.arrays import Bits, Floats, Ints, Orders

_SCOUTS, _WALKERS, _EXPLORERS = map(attrgetter, ("scouts", "walkers", "explorers"))
# Explorers for each seat, so that those that finish early are replaced.
_SHIFTS = 2
# Jobs in the trials of all devices together. Smaller batches would cost the host more calls.
_TRIAL_JOBS = 2**24


class _Evaluated(NamedTuple):
    device: Device
    stream: Stream
    offspring: Offspring
    written: Orders
    made: Any
    """All the trials, on the device."""
    costs: Ints


class CudaBackend:
    """See `Backend`. `numbers` are those of its GPUs."""

    name = "cuda"

    def __init__(self, problem: Problem, numbers: Iterable[int]) -> None:
        self.meter = Meter()
        self._pool = DevicePool([Device(number, problem, self.meter) for number in numbers])
        kinds = Counter(device.gpu.name for device in self._pool.devices)
        self.device = ", ".join(f"{n} × {name}" if n > 1 else name for name, n in kinds.items())
        self.offspring_at_once = _TRIAL_JOBS // (len(problem.shop.times) * len(self._pool.devices))
        self._held: Orders | None = None

    @property
    def concurrent_walkers(self) -> int:
        return sum(map(_WALKERS, self._pool.devices))

    @property
    def concurrent_scouts(self) -> int:
        return sum(map(_SCOUTS, self._pool.devices))

    @property
    def concurrent_explorers(self) -> int:
        return _SHIFTS * sum(map(_EXPLORERS, self._pool.devices))

    @property
    def device_bytes(self) -> int:
        return sum(stream.bytes_held for _, stream in self._pool.streams)

    def evaluate(self, orders: Orders) -> Ints:
        def start(device: Device, stream: Stream, part: slice) -> tuple[slice, Ints]:
            return part, device.evaluator.evaluate(stream, stream.upload("trials", orders[part]))

        pool, found = self._pool, np.empty(len(orders), np.int64)
        parts = pool.persist(
            lambda: pool.devices[0].evaluator.parts(len(orders), len(pool.streams))
        )
        for part, costs in Pipeline(pool, parts, start):
            found[part] = costs
        return found

    def resident_costs(self, orders: Any, scale: Scale) -> Any:
        """See `evaluate_resident`. None also if the orders are on none of this backend's GPUs."""

        def attempt() -> Any:
            devices = [
                device for device in self._pool.devices if device.gpu.number == orders.device.id
            ]
            return evaluate_resident(devices[0], orders, scale) if devices else None

        return self._pool.persist(attempt)

    def improve(self, orders: Orders, batches: Iterable[Offspring], improved: Orders) -> None:
        def start(device: Device, stream: Stream, offspring: Offspring) -> _Evaluated:
            made = stream.buffer("trials", (offspring.count, orders.shape[1]), np.uint16)
            if len(offspring.swaps):
                rows = np.arange(offspring.written, offspring.count)
                copy_rows(stream, ready(device), offspring.swaps, rows, made)
            written = stream.host("trials", (offspring.written, orders.shape[1]), np.uint16)
            if offspring.written:
                offspring.write(written)
                stream.send("trials", written)
            return _Evaluated(
                device, stream, offspring, written, made, device.evaluator.evaluate(stream, made)
            )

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

    def run_ig(self, searches: IgBatch, rules: IgRules, steps: int, check: Check) -> None:
        def task(device: Device, part: slice) -> Generator[None]:
            yield from device.inserter.run_ig(searches.part(part), rules, steps)

        self._pool.together(len(searches.orders), _WALKERS, task, check)

    def search(self, beams: BeamBatch, guides: Guides, memory: int, check: Check) -> None:
        def task(device: Device, part: slice) -> Generator[None]:
            yield from device.searcher.search(beams.part(part), guides, memory)

        self._pool.together(len(beams.orders), _SCOUTS, task, check)

    def scout_speeds(self, most: int) -> Floats:
        return self._speeds(most, _SCOUTS, lambda device, count: device.searcher.speeds(count))

    def explore(self, subtrees: SubtreeBatch, check: Check) -> None:
        def task(device: Device, part: slice) -> Generator[None]:
            yield from device.prover.explore(subtrees.part(part))

        self._pool.together(len(subtrees.states), _EXPLORERS, task, check)

    def explorer_speeds(self, most: int) -> Floats:
        return self._speeds(most, _EXPLORERS, lambda device, count: device.prover.speeds(count))

    def load_insertion(self) -> None:
        """Compile insertion search now, and not in the first `run_ig`."""
        self._pool.persist(lambda: [device.inserter for device in self._pool.devices])

    def _speeds(
        self, most: int, capacity: Capacity, own: Callable[[Device, int], Floats]
    ) -> Floats:
        def speeds() -> list[Floats]:
            shares = self._pool.partition(slice(0, most), capacity)
            return [own(device, part.stop - part.start) for device, part in shares]

        return np.concatenate([np.empty(0), *self._pool.persist(speeds)])

    def _recognise(self, orders: Orders) -> None:
        """Keep the devices' populations only for the orders that `improve` last returned."""
        if orders is not self._held:
            self._held = None
            for device in self._pool.devices:
                device.population.forget(orders.shape)

    def _tiles(self, orders: Orders, bits: int) -> list[tuple[int, int]]:
        return distances.tiles(orders.shape, bits, len(self._pool.streams))
