"""What an algorithm may ask of a backend."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

from gpu_dgso.backends.walkers import Rules, Walkers
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Bits, Floats, Ints, Orders


class Meter:
    """Seconds spent in each part: makespans, distances, insertion and transfers."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)

    @contextmanager
    def timing(self, part: str) -> Iterator[None]:
        """Charge the block's time to `part`."""
        start = compilation.clock()
        try:
            yield
        finally:
            self.seconds[part] += compilation.clock() - start


@dataclass(frozen=True)
class Sight:
    """What each glowworm can see. All three arrays run from the brightest to the dimmest."""

    ranking: Ints
    """The glowworm that has each rank."""
    brighter: Ints
    """How many glowworms are strictly brighter."""
    limits: Ints
    """The footrule sum from which another glowworm is out of range."""


class Backend(Protocol):
    """Population kernels for one table of times. All backends give identical results.

    A backend trusts its input. One that leaves the host free serves one thread at a time.
    """

    name: str
    device: str
    meter: Meter
    leaves_host_free: bool
    """Whether the host's threads can do other work while a kernel runs."""

    @property
    def concurrent_walkers(self) -> int:
        """How many walkers keep the device busy."""

    @property
    def device_bytes(self) -> int:
        """Memory held on a device other than the host."""

    def makespans(self, orders: Orders) -> Ints:
        """The makespan of each row."""

    def distances(self, orders: Orders, factor: float, divisor: int) -> Floats:
        """`factor * footrule / divisor` for each pair of rows."""

    def neighbours(self, orders: Orders, sight: Sight) -> Iterator[tuple[int, Bits]]:
        """Tiles of (first rank, rows). A row's flag j says: rank j is brighter and in range."""

    def walk(self, walkers: Walkers, rules: Rules, steps: int, check: Callable[[], None]) -> None:
        """Advance each walker by `steps` sweeps, calling `check` between short stretches."""


def row_tiles(population: int, pairs: int, multiple: int) -> Iterator[tuple[int, int]]:
    """Split the ranks into (first, stop) tiles that each compare about `pairs` pairs."""
    rows = max(1, pairs // (population * multiple)) * multiple
    return ((first, min(first + rows, population)) for first in range(0, population, rows))
