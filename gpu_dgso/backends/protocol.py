"""What an algorithm may ask of a backend."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gpu_dgso.backends.batches.beam import BeamBatch, Guides
from gpu_dgso.backends.batches.ig import IgBatch, IgRules
from gpu_dgso.backends.batches.offspring import Offspring
from gpu_dgso.backends.batches.subtrees import SubtreeBatch
from gpu_dgso.native.threads import Check
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Bits, Floats, Ints, Orders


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
    """Population kernels for one table of times. All backends give identical results.

    A backend trusts its input, and serves one thread at a time. Given a `Variant`, its makespans
    are that variant's values, and it takes no scouts or explorers.
    """

    name: str
    device: str
    meter: Meter

    @property
    def concurrent_walkers(self) -> int:
        """How many searches keep the device busy."""

    @property
    def concurrent_scouts(self) -> int:
        """How many scouts keep the device busy."""

    @property
    def concurrent_explorers(self) -> int:
        """How many explorers keep the device busy, though some finish early."""

    @property
    def offspring_at_once(self) -> int:
        """How many trials suit one batch of `improve`."""

    @property
    def device_bytes(self) -> int:
        """Memory held on a device other than the host."""

    def evaluate(self, orders: Orders) -> Ints:
        """The makespan of each row."""

    def improve(self, orders: Orders, batches: Iterable[Offspring], improved: Orders) -> None:
        """Judge the batches in turn, and move the members of `improved`, a copy of `orders`.

        No member may have trials in two batches. `improved` may stay on a device for the next call
        that is given it, so it must not be changed afterwards.
        """

    def distances(self, orders: Orders, factor: float, divisor: int) -> Floats:
        """`factor * footrule / divisor` for each pair of rows."""

    def neighbours(self, orders: Orders, query: NeighbourQuery) -> Iterator[tuple[int, Bits]]:
        """Tiles of (first rank, rows). A row's flag j says: rank j is brighter and in range.

        They come in any order, each valid until the next is asked for. A device starts at once.
        """

    def run_ig(self, searches: IgBatch, rules: IgRules, steps: int, check: Check) -> None:
        """Advance each search by `steps` sweeps, calling `check` between short stretches."""

    def search(self, beams: BeamBatch, guides: Guides, memory: int, check: Check) -> None:
        """Advance the scouts in place, calling `check` often, with about `memory` bytes at most.

        Whatever ends it, each scout is left as it was after one of its passes.
        """

    def scout_speeds(self, most: int) -> Floats:
        """For each of up to `most` scouts in one search, its work per second of that search."""

    def explore(self, subtrees: SubtreeBatch, check: Check) -> None:
        """Advance the explorers in place. Each one's budget must take well under 0.1 s.

        Whatever ends it, each explorer is left either advanced or as it was.
        """

    def explorer_speeds(self, most: int) -> Floats:
        """For each of up to `most` explorers in one call, its nodes per second of that call."""


def row_tiles(population: int, pairs: int, multiple: int) -> Iterator[tuple[int, int]]:
    """Split the ranks into (first, stop) tiles that each compare about `pairs` pairs."""
    rows = max(1, pairs // (population * multiple)) * multiple
    return ((first, min(first + rows, population)) for first in range(0, population, rows))
