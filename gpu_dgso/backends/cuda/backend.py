"""The CUDA backend, which hands each kernel family to a module of its own."""

from collections.abc import Iterator
from functools import cached_property

from gpu_dgso.backends.cuda import distances
from gpu_dgso.backends.cuda.beam import BeamPlan, Searcher
from gpu_dgso.backends.cuda.device import Device
from gpu_dgso.backends.cuda.insertion import Inserter, walkers_at_once
from gpu_dgso.backends.cuda.makespans import Pricer
from gpu_dgso.backends.protocol import Meter, Sight
from gpu_dgso.backends.scouts import Guides, Scouts
from gpu_dgso.backends.walkers import Rules, Walkers
from gpu_dgso.native.threads import Check
from gpu_dgso.support.arrays import Bits, Floats, Ints, Orders


class CudaBackend:
    """See `Backend`."""

    name = "cuda"

    def __init__(self, times: Ints) -> None:
        self.meter = Meter()
        self._times = times
        self._gpu = Device(self.meter)
        self.device = self._gpu.name
        self.concurrent_walkers = walkers_at_once(self._gpu)
        self.concurrent_scouts = self._gpu.multiprocessors * BeamPlan(times.shape[1]).blocks
        self.adopt_thread = self._gpu.adopt_thread

    @property
    def device_bytes(self) -> int:
        return self._gpu.bytes_held

    def makespans(self, orders: Orders) -> Ints:
        return self._pricer.makespans(orders)

    def distances(self, orders: Orders, factor: float, divisor: int) -> Floats:
        return distances.distances(self._gpu, orders, factor, divisor)

    def neighbours(self, orders: Orders, sight: Sight) -> Iterator[tuple[int, Bits]]:
        return distances.neighbours(self._gpu, orders, sight)

    def walk(self, walkers: Walkers, rules: Rules, steps: int, check: Check) -> None:
        self._inserter.walk(walkers, rules, steps, check)

    def search(self, scouts: Scouts, guides: Guides, memory: int, check: Check) -> None:
        self._searcher.search(scouts, guides, memory, check)

    def scout_speeds(self, most: int) -> Floats:
        return self._searcher.speeds(most)

    def load_insertion(self) -> None:
        """Compile insertion search now, and not in the first `walk`."""
        _ = self._inserter

    @cached_property
    def _searcher(self) -> Searcher:
        return Searcher(self._gpu, self._times)

    @cached_property
    def _pricer(self) -> Pricer:
        return Pricer(self._gpu, self._times)

    @cached_property
    def _inserter(self) -> Inserter:
        return Inserter(self._gpu, self._times)
