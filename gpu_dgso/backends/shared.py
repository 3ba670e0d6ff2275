"""A GPU and the CPU's threads searching side by side, for runs against the clock.

The CPU keeps the searches that it would have alone, and the device gets the others. It
works on copies, from a thread of its own, and what it has finished when the CPU is done is taken.
So a slow device contributes little, but nobody waits for it.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from threading import Event
from typing import TYPE_CHECKING, Literal, TypeAlias, TypeVar

import numpy as np

from gpu_dgso.backends.batches.beam import BeamBatch, Guides
from gpu_dgso.backends.batches.ig import IgBatch, IgRules
from gpu_dgso.backends.batches.subtrees import BUDGET, NODES, SubtreeBatch
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.native.threads import WATCH_SECONDS, Check
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Floats

if TYPE_CHECKING:
    from gpu_dgso.backends.cuda.backend import CudaBackend

Searches = TypeVar("Searches", BeamBatch, IgBatch, SubtreeBatch)
Sharing: TypeAlias = Literal["scouts", "walkers"]
"""The searches that an algorithm's population is counted in."""

# So few searches each matter, as when each tries another guide, and none is risked on the device.
_FEW = 8


class _RecalledError(Exception):
    """Unwinds the device's thread from work that is no longer wanted."""


class SharedBackend:
    """See `Backend`. Unlike the others', its searches may stop short, so they do not repeat."""

    def __init__(self, cpu: CpuBackend, gpu: "CudaBackend", sharing: Sharing) -> None:
        self._cpu, self._gpu = cpu, gpu
        self._own = cpu.concurrent_scouts if sharing == "scouts" else cpu.concurrent_walkers
        self.name, self.device, self.meter = gpu.name, f"{gpu.device} and {cpu.device}", cpu.meter
        self.concurrent_walkers = cpu.concurrent_walkers + gpu.concurrent_walkers
        self.concurrent_scouts = cpu.concurrent_scouts + gpu.concurrent_scouts
        self.concurrent_explorers = cpu.concurrent_explorers + gpu.concurrent_explorers
        # These are a small part of a search, and not worth a wait for the device.
        self.evaluate, self.improve = cpu.evaluate, cpu.improve
        self.distances, self.neighbours = cpu.distances, cpu.neighbours
        self.offspring_at_once = cpu.offspring_at_once
        self._driver = ThreadPoolExecutor(1, "gpu-dgso-device")
        self._failure: BaseException | None = None
        self._first_sweeps = 1

    @property
    def device_bytes(self) -> int:
        return self._gpu.device_bytes

    def scout_speeds(self, most: int) -> Floats:
        return _speeds(most, self._own, self._cpu.scout_speeds, self._gpu.scout_speeds)

    def explorer_speeds(self, most: int) -> Floats:
        own = self._cpu.concurrent_explorers
        return _speeds(most, own, self._cpu.explorer_speeds, self._gpu.explorer_speeds)

    def search(self, beams: BeamBatch, guides: Guides, memory: int, check: Check) -> None:
        def on_device(theirs: BeamBatch, report: Check) -> None:
            self._gpu.search(theirs, guides, memory, report)

        speeds = self._gpu.scout_speeds(max(1, len(beams.orders) - self._own))
        patience = _patience(self._cpu.scout_speeds(self._own), speeds)
        with self._beside(beams, self._own, on_device, (patience, 0), check) as own:
            self._cpu.search(own, guides, memory, check)

    def explore(self, subtrees: SubtreeBatch, check: Check) -> None:
        count, first = self._cpu.concurrent_explorers, subtrees.states[0]
        ours = self._cpu.explorer_speeds(count)
        patience = _patience(ours, self._gpu.explorer_speeds(max(1, len(subtrees.states) - count)))
        # The CPU's explorers may finish long before their budgets are spent.
        planned = patience * (first[BUDGET] - first[NODES]) / ours[0]
        with self._beside(subtrees, count, self._gpu.explore, (patience, planned), check) as own:
            self._cpu.explore(own, check)

    def run_ig(self, searches: IgBatch, rules: IgRules, steps: int, check: Check) -> None:
        def on_device(theirs: IgBatch, report: Check) -> None:
            # As many sweeps as the CPU's time allows, in stretches of which little can be lost.
            done, stretch = 0, self._first_sweeps
            while True:
                self._gpu.run_ig(theirs, rules, stretch, report)
                done += stretch
                self._first_sweeps, stretch = 1 + done // 8, 1 + done // 2

        if not _stays(len(searches.orders), self._own):
            self._gpu.load_insertion()
        with self._beside(searches, self._own, on_device, (0, 0), check) as own:
            self._cpu.run_ig(own, rules, steps, check)

    @contextmanager
    def _beside(
        self,
        searches: Searches,
        own: int,
        task: Callable[[Searches, Check], None],
        waiting: tuple[float, float],
        check: Check,
    ) -> Iterator[Searches]:
        """Give the block the first `own` searches, while the device does `task` on the others.

        `waiting` is the share of the block's time that the device then gets to finish, and the
        least that this time counts as.
        """
        if _stays(len(searches.states), own):
            yield searches
            return
        theirs, recalled = searches.part(slice(own, None)), Event()
        working, latest = theirs.copy(), theirs.copy()

        def report() -> None:
            nonlocal latest
            if recalled.is_set():
                raise _RecalledError
            latest = working.copy()

        def work() -> None:
            try:
                with suppress(_RecalledError):
                    report()
                    task(working, report)
                    report()
            except Exception as error:  # Raised below, now or in the next call.
                self._failure = error

        start, (patience, least) = compilation.clock(), waiting
        future = self._driver.submit(work)
        try:
            yield searches.part(slice(own))
            deadline = start + (1 + patience) * max(least, compilation.clock() - start)
            while not future.done() and (left := deadline - compilation.clock()) > 0:
                wait([future], min(left, WATCH_SECONDS, check() or left))
        finally:
            recalled.set()
            for array, found in zip(theirs, latest, strict=True):
                np.copyto(array, found)  # type: ignore[arg-type]
        if self._failure:
            raise self._failure


def _stays(searches: int, own: int) -> bool:
    return searches <= max(own, _FEW)


def _speeds(
    most: int, own: int, ours: Callable[[int], Floats], theirs: Callable[[int], Floats]
) -> Floats:
    if _stays(most, own):
        return ours(most)
    speeds = ours(own)
    # Until the device has been timed, it gets errands like the CPU's to be timed on.
    return np.append(speeds, np.nan_to_num(theirs(most - own), nan=speeds[0]))


def _patience(ours: Floats, theirs: Floats) -> float:
    """Waiting idles the CPU. That is worth it only as far as the device does most of the work."""
    speed = np.nan_to_num(theirs.sum())
    return float(speed / (speed + ours.sum())) ** 2
