"""Advancing a batch's searches on the threads, a few steps at a time."""

from collections.abc import Callable
from typing import Any

from gpu_dgso.native.threads import CHECK_NANOSECONDS, Check, spread


def in_slices(
    batch: Any, nanoseconds: int, run: Callable[[Any, int], None], threads: int, check: Check
) -> None:
    """Call `run(some searches, steps)` until all have made the batch's steps, of so long each."""
    steps = max(1, min(batch.steps, CHECK_NANOSECONDS // nanoseconds))
    together = threads * max(1, CHECK_NANOSECONDS // (nanoseconds * steps))
    for done in range(0, batch.steps, steps):
        for first in range(0, len(batch), together):
            check()
            group, now = batch[first : first + together], min(steps, batch.steps - done)

            def part(start: int, stop: int, group: Any = group, now: int = now) -> None:
                run(group[start:stop], now)

            spread(threads, len(group), nanoseconds * now, part)
