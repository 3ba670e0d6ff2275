"""Turning Ctrl-C, and a notebook's interrupt button, into a request to stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from gpu_dgso.support import compilation


@contextmanager
def deferred_interrupt() -> Iterator[threading.Event]:
    """Set the event on the first SIGINT instead of raising, so that no state is left half changed.

    A second SIGINT raises as usual, and so does one during a compilation, which takes seconds. A
    handler that the program installed itself stays in place.
    """
    requested = threading.Event()

    def handle(*_: object) -> None:
        repeated = requested.is_set()
        requested.set()
        if repeated or compilation.in_progress():
            raise KeyboardInterrupt

    in_main = threading.current_thread() is threading.main_thread()
    ours = in_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, handle)
    try:
        yield requested
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
