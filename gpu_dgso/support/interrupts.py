"""Turning Ctrl-C, a notebook's interrupt button and SIGTERM into a request to stop.

A handler that the program has installed itself stays in place.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any

from gpu_dgso.support import compilation

_USUAL = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
_taken: list[int] = []


def terminate_as_interrupt() -> AbstractContextManager[None]:
    """A block in which SIGTERM, as Slurm and Docker send it, raises KeyboardInterrupt."""
    return _handling(signal.default_int_handler)


@contextmanager
def deferred_interrupt() -> Iterator[threading.Event]:
    """Set the event on the first signal instead of raising, so that no state is left half changed.

    A second signal raises KeyboardInterrupt, and so does one during a compilation, which takes
    seconds.
    """
    requested = threading.Event()

    def handle(*_: object) -> None:
        repeated = requested.is_set()
        requested.set()
        if repeated or compilation.in_progress():
            raise KeyboardInterrupt

    with _handling(handle):
        yield requested


@contextmanager
def _handling(handler: Callable[..., Any]) -> Iterator[None]:
    in_main = threading.current_thread() is threading.main_thread()
    with ExitStack() as stack:
        for number, usual in _USUAL.items():
            if in_main and signal.getsignal(number) in (usual, signal.default_int_handler):
                stack.callback(signal.signal, number, signal.signal(number, handler))
                _taken.append(number)
                stack.callback(_taken.remove, number)
        yield


def _restore_in_child() -> None:
    """A user's algorithm may fork workers, which multiprocessing must be able to terminate."""
    if signal.SIGTERM in _taken:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_restore_in_child)
