"""Running kernels on several threads.

Numba's own threading layers are either unsafe after a fork or unsafe to enter from two threads.
Kernels release the GIL, so a plain pool serves, and a forked child simply starts a new one.
"""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from itertools import takewhile
from typing import TypeVar

import numpy as np

from gpu_dgso.support import checks, compilation
from gpu_dgso.support.arrays import Ints
from gpu_dgso.support.environment import cpu_quota

Value = TypeVar("Value")
Check = Callable[[], float | None]
"""Raises when work must stop. It may return the seconds after which that will be."""

MAX_THREADS = 1024
WATCH_SECONDS, CHECK_NANOSECONDS = 0.1, 20_000_000
"""The time between two checks: for a thread that waits, and for one that works."""
HALT, NEXT = range(2)
"""The signals that threads share: 1 to abandon their work, and the next item to take."""

# Waking a thread takes about 50 µs, so a piece of work should last several times that.
_PIECE_NANOSECONDS = 250_000
_PIECES_PER_THREAD = 8


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(MAX_THREADS, thread_name_prefix="gpu-dgso")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def usable_cores() -> int:
    """The number of cores that this process may run on, and that its container may keep busy."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, cpu_quota() or MAX_THREADS)


def thread_count(threads: object) -> int:
    """A checked number of threads; None means every core."""
    return usable_cores() if threads is None else checks.whole("threads", threads, 1, MAX_THREADS)


def in_background(task: Callable[[], Value]) -> Future[Value]:
    """Start `task` on a thread of the pool."""
    return _pool().submit(task)


def run_until_halted(threads: int, task: Callable[[Ints], None], check: Check) -> float:
    """Run `task(signals)` on some threads while this one calls `check`. Returns their seconds.

    If `check` raises, `signals[HALT]` becomes 1, and the tasks must then return soon.
    """
    signals, seconds = np.zeros(2, np.int64), 0.0

    def timed() -> float:
        start = compilation.clock()
        task(signals)
        return compilation.clock() - start

    running = [in_background(timed) for _ in range(threads)]
    try:
        for future in running:
            while not wait([future], min(WATCH_SECONDS, check() or WATCH_SECONDS)).done:
                pass
            seconds += future.result()
        return seconds
    finally:
        signals[HALT] = 1
        wait(running)


def each_until_halted(
    threads: int, count: int, task: Callable[[int, Ints], None], check: Check, compiles: bool
) -> float:
    """The same for `task(item, signals)` over `range(count)`."""
    if compiles:  # Only on this thread can Ctrl-C cut that short.
        task(0, np.ones(2, np.int64))
    items = iter(range(count))

    def drain(signals: Ints) -> None:
        for item in takewhile(lambda _: not signals[HALT], items):
            task(item, signals)

    return run_until_halted(min(threads, count), drain, check)


def spread(threads: int, count: int, nanoseconds: float, task: Callable[[int, int], None]) -> None:
    """Call `task(start, stop)` over `range(count)`, on as many threads as the work is worth.

    `nanoseconds` is a rough cost of one item. Threads take the pieces as they come free, from the
    last to the first, because triangular work is heaviest at the end.
    """
    pieces = min(count, threads * _PIECES_PER_THREAD, int(count * nanoseconds / _PIECE_NANOSECONDS))
    if threads == 1 or pieces < 2:
        if count:
            task(0, count)
        return
    waiting = list(range(pieces))

    def drain() -> None:
        while True:
            try:
                piece = waiting.pop()
            except IndexError:
                return
            task(count * piece // pieces, count * (piece + 1) // pieces)

    others = [in_background(drain) for _ in range(min(threads, pieces) - 1)]
    try:
        drain()
    finally:
        waiting.clear()
        for other in others:
            if not other.cancel():
                other.result()


def in_pieces(
    threads: int, count: int, nanoseconds: float, task: Callable[[int, int], None], check: Check
) -> None:
    """The same for long work, with a check between its pieces."""
    together = threads * (1 + int(CHECK_NANOSECONDS / nanoseconds))
    for first in range(0, count, together):
        check()

        def shifted(start: int, stop: int, first: int = first) -> None:
            task(first + start, first + stop)

        spread(threads, min(together, count - first), nanoseconds, shifted)
