"""When each operation of an order runs, in plain NumPy and apart from any kernel."""

import numpy as np

from gpu_dgso.support.arrays import Array, Ints


def completions(times: Ints, order: Array) -> Ints:
    """Completion times, with one row per position and one column per machine (eqs. 1-5)."""
    work = np.ascontiguousarray(times[order].T)
    ends = np.empty_like(work)
    ready = np.zeros(len(order), np.int64)
    for machine, durations in enumerate(work):
        # The machine is behind an unbroken run by the longest wait that it has had so far.
        unbroken = durations.cumsum()
        ready = ends[machine] = unbroken + np.maximum.accumulate(ready - unbroken + durations)
    return ends.T


def makespan_of(times: Ints, order: Array) -> int:
    """The makespan of one order."""
    return int(completions(times, order)[-1, -1])


def critical_path(ends: Ints) -> list[tuple[int, int]]:
    """A chain of (position, machine) operations that sets the makespan, from first to last."""
    position, machine = ends.shape[0] - 1, ends.shape[1] - 1
    path = [(position, machine)]
    while position or machine:
        if machine == 0 or (
            position and ends[position - 1, machine] >= ends[position, machine - 1]
        ):
            position -= 1
        else:
            machine -= 1
        path.append((position, machine))
    return path[::-1]
