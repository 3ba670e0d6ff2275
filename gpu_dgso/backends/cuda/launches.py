"""Cutting a long search into short launches, with the next always queued behind the running one."""

from collections import deque
from collections.abc import Callable, Generator
from itertools import cycle
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gpu_dgso.backends.cuda.stream import Stream

LAUNCH_SECONDS = 0.01
"""Short enough for a prompt stop and for a display's watchdog, and long beside a launch's cost."""

TakeIn = Callable[[], bool]
"""Called once a launch is done. It says whether the launch used all its steps."""


class Launches:
    """One kernel's. Their steps start at one, and grow until a launch takes `LAUNCH_SECONDS`."""

    def __init__(self, streams: tuple["Stream", "Stream"]) -> None:
        self._streams, self._steps = streams, 1.0

    def run(self, queue: Callable[["Stream", int], TakeIn | None]) -> Generator[None]:
        """Have `queue` put launches of so many steps on a stream, until it returns None.

        The streams take turns, so that waiting for one launch leaves the next in its queue. Even
        on a stop, all that were queued are taken in.
        """
        flying = deque[tuple["Stream", int, TakeIn]]()
        try:
            for stream, other in cycle([self._streams, self._streams[::-1]]):
                stream.follow(other)
                if not (take_in := queue(stream, steps := int(self._steps))):
                    break
                flying.append((stream, steps, take_in))
                yield
                if len(flying) == 2:
                    self._land(*flying.popleft())
        finally:
            for launch in flying:
                self._land(*launch)

    def _land(self, stream: "Stream", steps: int, take_in: TakeIn) -> None:
        seconds = stream.wait()
        if take_in():
            growth = min(4.0, LAUNCH_SECONDS / max(seconds, 1e-9))
            self._steps = min(2.0**30, max(1.0, steps * growth))
