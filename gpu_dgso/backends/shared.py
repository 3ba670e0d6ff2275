"""A GPU and the CPU's threads searching side by side, for runs against the clock.

The CPU keeps the searches that it would have alone, and the device gets the others. It
works on copies, from another thread, and what it has finished when the CPU is done is taken.
So a slow device contributes little, but nobody waits for it.
"""

from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import replace
from threading import Event, Lock

import numpy as np

from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.backends.batches.ig import IgBatch
from gpu_dgso.backends.batches.subtrees import SubtreeBatch
from gpu_dgso.backends.protocol import Backend, Host
from gpu_dgso.native.threads import WATCH_SECONDS, Check, in_background
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Floats, Ints

# So few searches each matter, as when each tries another guide, and none is risked on the device.
_FEW = 8
_ENDING_SECONDS = 0.2  # Recalled work ends within two launches.


class _RecalledError(Exception):
    """Unwinds the device's thread from work that is no longer wanted."""


class SharedBackend:
    """See `Backend`. Unlike the others', its searches may stop short, so they do not repeat.

    `members` is the kind of batch by whose capacity the algorithm sizes its population.
    """

    def __init__(self, cpu: Host, gpu: Backend, members: type[Batch]) -> None:
        self.host, self._gpu, self._members, self.supports = cpu, gpu, members, gpu.supports
        self.name, self.device, self.meter = gpu.name, f"{gpu.device} and {cpu.device}", cpu.meter
        # These are a small part of a search, and not worth a wait for the device.
        self.evaluate, self.improve = cpu.evaluate, cpu.improve
        self.distances, self.neighbours = cpu.distances, cpu.neighbours
        self.offspring_at_once = cpu.offspring_at_once
        self._in_use, self._first_sweeps = Lock(), 1
        self._failure: Exception | None = None

    @property
    def device_bytes(self) -> int:
        return self._gpu.device_bytes

    def capacity(self, kind: type[Batch]) -> int:
        return self.host.capacity(kind) + self._gpu.capacity(kind)

    def speeds(self, kind: type[Batch], count: int) -> Floats:
        ours = self.host.speeds(kind, own := self._kept(kind, count))
        theirs = self._gpu.speeds(kind, count - own) if own < count else np.empty(0)
        # Until the device has been timed, it gets work like the CPU's to be timed on.
        return np.append(ours, np.nan_to_num(theirs, nan=ours[0]))

    def memory(self, kind: type[Batch], count: int, wanted: int) -> Ints:
        ours = self.host.memory(kind, own := self._kept(kind, count), wanted)
        return np.append(ours, self._gpu.memory(kind, count - own, wanted)) if own < count else ours

    def advance(self, batch: Batch, check: Check) -> None:
        if (own := self._kept(kind := type(batch), len(batch))) == len(batch):
            return self.host.advance(batch, check)
        ours, least = self.host.speeds(kind, own), 0.0
        speed = np.nan_to_num(self._gpu.speeds(kind, len(batch) - own).sum())
        # Waiting idles the CPU. That is worth it only as far as the device does most of the work.
        patience = float(speed / (speed + ours.sum())) ** 2
        if kind is SubtreeBatch:  # The CPU's may finish long before their budgets are spent.
            least = patience * (batch.states["budget"] - batch.states["work"])[0] / ours[0]
        start, recalled, copies = compilation.clock(), Event(), [batch[own:].copy()]
        future = self._start(copies, recalled)
        try:
            self.host.advance(batch[:own], check)
            deadline = start + (1 + patience) * max(least, compilation.clock() - start)
            while not future.done() and (left := deadline - compilation.clock()) > 0:
                wait([future], min(left, WATCH_SECONDS, check() or left))
        finally:
            recalled.set()
            batch[own:].assign(copies[0])
        if self._failure:
            raise self._failure
        return None

    def release(self) -> None:
        # A device that hangs is left to give its memory back when it ends.
        if self._in_use.acquire(timeout=_ENDING_SECONDS):
            try:
                self._gpu.release()
            finally:
                self._in_use.release()

    def _kept(self, kind: type[Batch], count: int) -> int:
        """How many of so many searches stay on the CPU."""
        own = self.host.capacity(kind if kind is SubtreeBatch else self._members)
        return count if count <= max(own, _FEW) else own

    def _start(self, latest: list[Batch], recalled: Event) -> Future[None]:
        """Have the device advance `latest[0]`, which it replaces whenever it has got further."""
        working = latest[0].copy()

        def report() -> None:
            if recalled.is_set():
                raise _RecalledError
            latest[0] = working.copy()

        def work() -> None:
            while not self._in_use.acquire(timeout=WATCH_SECONDS):  # Recalled work is ending.
                report()
            try:
                with suppress(_RecalledError):
                    report()
                    self._run(working, report)
                    report()
            except Exception as error:  # Raised by `advance`, now or in the next call.
                self._failure = error
            finally:
                self._in_use.release()

        return in_background(work)

    def _run(self, batch: Batch, report: Check) -> None:
        if not isinstance(batch, IgBatch):
            return self._gpu.advance(batch, report)
        # As many sweeps as the CPU's time allows, in steps of which little can be lost.
        done, steps = 0, self._first_sweeps
        while True:
            self._gpu.advance(replace(batch, steps=steps), report)
            done += steps
            self._first_sweeps, steps = 1 + done // 8, 1 + done // 2
