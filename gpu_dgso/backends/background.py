"""A GPU that works from another thread while the CPU searches, for runs against the clock.

It works on copies, and what it has finished when the CPU is done is taken. So a slow device
contributes little, but nobody waits for it.
"""

from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from dataclasses import replace
from threading import Event, Lock

import numpy as np

from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.backends.batches.ig import IgBatch
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.native.threads import WATCH_SECONDS, Check, in_background
from gpu_dgso.support import compilation

_CALL_SECONDS = 0.005  # However little work a device gets, it may need so long to answer.
_ENDING_SECONDS = 0.2  # Recalled work ends within two launches.


class _RecalledError(Exception):
    """Unwinds the device's thread from work that is no longer wanted."""


class BackgroundGpu:
    """See `Background`."""

    def __init__(self, gpu: Backend) -> None:
        self.gpu, self.has_batch, self.was_in_time = gpu, False, False
        self._in_use, self._first_sweeps = Lock(), 1
        self._failure: Exception | None = None

    @contextmanager
    def advancing(
        self, batch: Batch, seconds: float, cpu_speed: float, check: Check
    ) -> Iterator[None]:
        speed = np.nan_to_num(self.gpu.speeds(type(batch), len(batch)).sum())
        # Waiting idles the CPU. That is worth it only as far as the device does most of the work.
        patience = float(speed / (speed + cpu_speed)) ** 2
        least = patience * max(seconds, _CALL_SECONDS)
        start, recalled, copies = compilation.clock(), Event(), [batch.copy()]
        future, self.has_batch = self._start(copies, recalled), True
        try:
            yield
            allowed = (1 + patience) * max(least, compilation.clock() - start)
            self.was_in_time = self._wait(future, start + allowed, check)
        finally:
            self.has_batch = False
            recalled.set()
            batch.assign(copies[0])
        if self._failure:
            raise self._failure

    def release(self) -> None:
        """See `Backend.release`. A device that hangs gives its memory back when it ends."""
        if self._in_use.acquire(timeout=_ENDING_SECONDS):
            try:
                self.gpu.release()
            finally:
                self._in_use.release()

    def _wait(self, future: Future[None], deadline: float, check: Check) -> bool:
        while not future.done() and (left := deadline - compilation.clock()) > 0:
            wait([future], min(left, WATCH_SECONDS, check() or left))
        return future.done()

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
            except Exception as error:  # Raised by `advancing`, now or in the next call.
                self._failure = error
            finally:
                self._in_use.release()

        return in_background(work)

    def _run(self, batch: Batch, report: Check) -> None:
        if not isinstance(batch, IgBatch):
            return self.gpu.advance(batch, report)
        # As many sweeps as the CPU's time allows, in steps of which little can be lost.
        done, steps = 0, self._first_sweeps
        while True:
            self.gpu.advance(replace(batch, steps=steps), report)
            done += steps
            self._first_sweeps, steps = 1 + done // 8, 1 + done // 2
