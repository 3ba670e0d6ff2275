"""Time spent compiling or loading kernels, which is charged to no time limit."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class _Ledger:
    def __init__(self) -> None:
        self.announced = False
        self.total = 0.0
        self.reset()

    def reset(self) -> None:
        self.lock = threading.Lock()
        self.depth = 0
        self.since = 0.0


_ledger = _Ledger()
_expectations: list[Callable[[str], bool]] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_ledger.reset)


def announce() -> None:
    """Explain the wait, once per process."""
    if not _ledger.announced:
        _ledger.announced = True
        note = "They are kept for later runs, and this does not count as run time."
        print(f"Compiling kernels that this run needs. {note}", file=sys.stderr)


def begin() -> None:
    """Mark the start of a compilation; compilations may nest."""
    with _ledger.lock:
        if _ledger.depth == 0:
            _ledger.since = time.perf_counter()
        _ledger.depth += 1


def end() -> None:
    """Mark the end of the latest compilation."""
    with _ledger.lock:
        _ledger.depth -= 1
        if _ledger.depth == 0:
            _ledger.total += time.perf_counter() - _ledger.since


@contextmanager
def uncharged() -> Iterator[None]:
    """Stop the clock for a block that compiles, loads or imports."""
    begin()
    try:
        yield
    finally:
        end()


@contextmanager
def expecting(answer: Callable[[str], bool]) -> Iterator[None]:
    """Within the block, let `answer` speak for `is_on_its_way`."""
    _expectations.append(answer)
    try:
        yield
    finally:
        _expectations.remove(answer)


def is_on_its_way(module: str) -> bool:
    """Whether another process is compiling a module's kernel, which the cache lacks so far."""
    return any(answer(module) for answer in _expectations[:1])


def in_progress() -> bool:
    """Whether some thread is compiling now."""
    return _ledger.depth > 0


def clock() -> float:
    """Seconds on a wall clock that stands still during compilation."""
    with _ledger.lock:
        return (_ledger.since if _ledger.depth else time.perf_counter()) - _ledger.total
