"""When each operation of an order runs, in plain NumPy and apart from any kernel."""

from typing import NamedTuple

import numpy as np

from gpu_dgso.problem.shop import BLOCKING, NO_WAIT, SKIPPED, Shop
from gpu_dgso.support.arrays import Array, Ints


class Schedule(NamedTuple):
    """One row per position and one column per machine. A skipped operation has zeros."""

    visited: Array
    setups: Ints
    """The set-up and changeover before each operation."""
    starts: Ints
    ends: Ints
    leaves: Ints
    """When the job frees the machine, which is after its end if it is blocked."""

    @property
    def finishes(self) -> Ints:
        """When each job's last operation ends."""
        finishes: Ints = self.ends.max(axis=1)
        return finishes


def schedule_of(shop: Shop, order: Array) -> Schedule:
    """Every operation at its earliest."""
    times = shop.times
    if shop.is_plain:
        ends = _completions(times, order)
        starts = ends - times[order]
        return Schedule(np.ones_like(ends, bool), np.zeros_like(ends), starts, ends, ends)
    table = Schedule(shop.marked_times[order] != SKIPPED, *np.zeros((4, *times.shape), np.int64))
    front, last = np.zeros(times.shape[1], np.int64), np.full(times.shape[1], -1)
    for position, job in enumerate(order.tolist()):
        route = table.visited[position].nonzero()[0]
        work, setups = times[job, route], _setups(shop, job, route, last[route])
        # The job is behind an unbroken run by the longest wait that it has had so far.
        unbroken = work.cumsum() - work
        waits = np.maximum(shop.releases[job], front[route] + setups - unbroken)
        starts = unbroken + (waits.max() if shop.flow == NO_WAIT else np.maximum.accumulate(waits))
        front[route], last[route] = starts + work, shop.families[job]
        if shop.flow == BLOCKING:
            front[route[:-1]] = starts[1:]
        row = setups, starts, starts + work, front[route]
        for column, values in zip(table[1:], row, strict=True):
            column[position, route] = values
    return table


def _setups(shop: Shop, job: int, route: Ints, families_before: Ints) -> Ints | int:
    setups = 0 if shop.setups is None else shop.setups[job, route]
    if (matrices := shop.changeovers) is None:
        return setups
    changeovers = matrices[route % len(matrices), families_before, shop.families[job]]
    return setups + np.where(families_before < 0, 0, changeovers)


def _completions(times: Ints, order: Array) -> Ints:
    """Completion times, with one row per position and one column per machine (eqs. 1-5)."""
    work = np.ascontiguousarray(times[order].T)
    ends = np.empty_like(work)
    ready = np.zeros(len(order), np.int64)
    for machine, durations in enumerate(work):
        # The machine is behind an unbroken run by the longest wait that it has had so far.
        unbroken = durations.cumsum()
        ready = ends[machine] = unbroken + np.maximum.accumulate(ready - unbroken + durations)
    return ends.T


def critical_path(ends: Ints) -> list[tuple[int, int]]:
    """A chain of (position, machine) operations that sets the makespan, from first to last."""
    position, machine = ends.shape[0] - 1, ends.shape[1] - 1
    path = [(position, machine)]
    while position or machine:
        queued = position and ends[position - 1, machine] >= ends[position, machine - 1]
        if machine == 0 or queued:
            position -= 1
        else:
            machine -= 1
        path.append((position, machine))
    return path[::-1]
