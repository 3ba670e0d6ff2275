"""Time spent compiling or loading kernels, which is charged to no time limit."""

import os
import sys
import threading
import time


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
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_ledger.reset)


def announce() -> None:
    """Explain the wait, once per process."""
    if not _ledger.announced:
        _ledger.announced = True
        print(
            "Compiling kernels for this machine. This happens once and is not counted as run time.",
            file=sys.stderr,
        )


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


def in_progress() -> bool:
    """Whether some thread is compiling now."""
    return _ledger.depth > 0


def clock() -> float:
    """Seconds on a wall clock that stands still during compilation."""
    with _ledger.lock:
        return (_ledger.since if _ledger.depth else time.perf_counter()) - _ledger.total
