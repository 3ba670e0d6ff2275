"""What an algorithm may ask of a backend."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.backends.batches.offspring import Offspring
from gpu_dgso.native.threads import Check
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Array, Bits, Floats, Ints, Orders


class Meter:
    """Seconds spent in each part, such as makespans, insertion, beam, proof and transfers.

    A GPU's parts go by its own clock, and overlap each other and the host's work.
    """

    def __init__(self) -> None:
        self.reset(times_copies=False)

    def reset(self, times_copies: bool = True) -> None:
        """Start again from nothing. Timing a copy takes longer than queueing it."""
        self.times_copies = times_copies
        self.seconds: dict[str, float] = defaultdict(float)
        self.waited = 0.0
        """Seconds in which the host did nothing but wait for a part."""
        self.bytes = 0
        """Copied to and from devices."""

    @contextmanager
    def waiting(self, part: str | None = None) -> Iterator[None]:
        """Count the block's time as a wait, and charge it to `part` if there is one."""
        start = compilation.clock()
        try:
            yield
        finally:
            seconds = compilation.clock() - start
            self.waited += seconds
            if part:
                self.seconds[part] += seconds


class Speed:
    """Work per second as measured, with more weight on the latest. It starts as `first`."""

    def __init__(self, first: float) -> None:
        self.per_second = first
        self._work = self._seconds = 0.0

    def add(self, work: float, seconds: float) -> None:
        """Take in one measurement."""
        self._work, self._seconds = self._work / 2 + work, self._seconds / 2 + seconds
        if self._work and self._seconds:
            self.per_second = self._work / self._seconds

    def shared_by(self, searches: int, capacity: int) -> Floats:
        """Each search's speed, if `capacity` of them at a time work at this one."""
        return np.full(searches, self.per_second * min(1, capacity / max(1, searches)))


@dataclass(frozen=True)
class NeighbourQuery:
    """What each glowworm can see. All three arrays run from the brightest to the dimmest."""

    ranking: Ints
    """The glowworm that has each rank."""
    brighter: Ints
    """How many glowworms are strictly brighter."""
    limits: Ints
    """The footrule sum from which another glowworm is out of range."""


class Backend(Protocol):
    """The kernels for one problem. All backends give identical results.

    A backend trusts its input, and serves one thread at a time.
    """

    name: str
    device: str
    meter: Meter

    @property
    def host(self) -> "Host":
        """The CPU backend beside this one, or this one. It takes what this one does not support."""

    @property
    def background(self) -> "Background | None":
        """The GPUs that work beside the CPU, in a run against the clock."""

    @property
    def offspring_at_once(self) -> int:
        """How many offspring suit one batch of `improve`."""

    @property
    def device_bytes(self) -> int:
        """Memory held on a device other than the host."""

    def evaluate(self, orders: Orders) -> Ints:
        """The cost of each row."""

    def improve(self, orders: Orders, batches: Iterable[Offspring], improved: Orders) -> None:
        """Evaluate the batches in turn, and move the members of `improved`, a copy of `orders`.

        No member may have offspring in two batches. `improved` may stay on a device for the next
        call that is given it, so it must not be changed afterwards.
        """

    def distances(self, orders: Orders, factor: float, divisor: int) -> Floats:
        """`factor * footrule / divisor` for each pair of rows."""

    def neighbours(self, orders: Orders, query: NeighbourQuery) -> Iterator[tuple[int, Bits]]:
        """Tiles of (first rank, rows). A row's flag j says: rank j is brighter and in range.

        They come in any order, each valid until the next is asked for. A device starts at once.
        """

    def supports(self, kind: type[Batch]) -> bool:
        """Whether it has a kernel for such batches. The next three methods take no others."""

    def capacity(self, kind: type[Batch]) -> int:
        """How many searches keep the hardware busy."""

    def speeds(self, kind: type[Batch], count: int) -> Floats:
        """For each of so many searches in one batch, its work per second. NaN if unknown."""

    def advance(self, batch: Batch, check: Check) -> None:
        """Advance the searches in place, calling `check` often.

        Whatever ends it, each search is left in a state that it would have passed through.
        """

    def memory(self, wanted: int) -> int:
        """The bytes that a batch may take on each device, if it asks for so many."""

    def release(self) -> None:
        """Give a device's memory back, until it is needed again."""


class Host(Backend, Protocol):
    """A backend on the CPU, which supports every kind of batch that suits its problem."""

    def for_problem(self, problem: Problem) -> "Host":
        """A new one with as many threads."""

    def fronts(self, order: Orders) -> Array:
        """After no job and after each: when each machine is freed, and last the job's end.

        It takes any problem but the plain makespan.
        """

    def children(self, paths: Orders, cutoff: int) -> tuple[Ints, Orders]:
        """For nodes of one depth in the proof's tree: how many each has, and all their moves."""


class Background(Protocol):
    """GPUs that advance a batch while the CPU does something else."""

    @property
    def gpu(self) -> Backend:
        """For asking what they can do. Work goes through `advancing`."""

    def advancing(
        self, batch: Batch, seconds: float, cpu_speed: float, check: Check
    ) -> AbstractContextManager[None]:
        """After the block, even on a stop, the batch holds what they have finished.

        It is planned to take `seconds`. The more they outdo `cpu_speed`, the CPU's work per second
        on such batches, the longer they are waited for.
        """


def row_tiles(population: int, pairs: int, multiple: int) -> Iterator[tuple[int, int]]:
    """Split the ranks into (first, stop) tiles that each compare about `pairs` pairs."""
    rows = max(1, pairs // (population * multiple)) * multiple
    return ((first, min(first + rows, population)) for first in range(0, population, rows))
