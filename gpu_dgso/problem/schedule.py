"""When each operation of an order runs, in plain NumPy and apart from any kernel."""

from typing import NamedTuple

import numpy as np

from gpu_dgso.problem.shop import BLOCKING, BUFFERED, NO_WAIT, SKIPPED, Variant
from gpu_dgso.support.arrays import Array, Ints


class Timetable(NamedTuple):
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


def timetable_of(times: Ints, variant: Variant | None, order: Array) -> Timetable:
    """Every operation at its earliest."""
    if variant is None or not (
        variant.flow != BUFFERED or variant.prepared or variant.skips or variant.releases.any()
    ):
        ends = completions(times, order)
        return Timetable(
            np.ones_like(ends, bool), np.zeros_like(ends), ends - times[order], ends, ends
        )
    table = Timetable(variant.times[order] != SKIPPED, *np.zeros((4, *times.shape), np.int64))
    free, last = np.zeros(times.shape[1], np.int64), np.full(times.shape[1], -1)
    for position, job in enumerate(order.tolist()):
        route = table.visited[position].nonzero()[0]
        work, setups = times[job, route], _setups(variant, job, route, last[route])
        # The job is behind an unbroken run by the longest wait that it has had so far.
        unbroken = work.cumsum() - work
        waits = np.maximum(variant.releases[job], free[route] + setups - unbroken)
        starts = unbroken + (
            waits.max() if variant.flow == NO_WAIT else np.maximum.accumulate(waits)
        )
        free[route], last[route] = starts + work, variant.families[job]
        if variant.flow == BLOCKING:
            free[route[:-1]] = starts[1:]
        for column, values in zip(
            table[1:], (setups, starts, starts + work, free[route]), strict=True
        ):
            column[position, route] = values
    return table


def _setups(variant: Variant, job: int, route: Ints, families_before: Ints) -> Ints | int:
    setups = 0 if variant.setups is None else variant.setups[job, route]
    if (matrices := variant.changeovers) is None:
        return setups
    changeovers = matrices[route % len(matrices), families_before, variant.families[job]]
    return setups + np.where(families_before < 0, 0, changeovers)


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


def value_of(times: Ints, variant: Variant | None, order: Array) -> int:
    """The value of one order, under a variant's objective if there is one."""
    if variant is None:
        return makespan_of(times, order)
    return variant.value(order, timetable_of(times, variant, order).finishes)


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
