"""When each operation of an order runs, in plain NumPy and apart from any kernel."""

from typing import NamedTuple

import numpy as np

from gpu_dgso.problem.shop import BLOCKING, BUFFERED, SKIPPED, Shop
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

    def rows(self, which: Array) -> "Schedule":
        """Some of them."""
        return Schedule._make(table[which] for table in self)


def schedule_of(shop: Shop, order: Array) -> Schedule:
    """Every operation at its earliest, in a shop that is not flexible."""
    times = shop.times
    if shop.is_plain:
        ends = _completions(times, order)
        starts = ends - times[order]
        return Schedule(np.ones_like(ends, bool), np.zeros_like(ends), starts, ends, ends)
    visited, work = shop.marked_times[order] != SKIPPED, times[order]
    setups, unbroken = _setups(shop, order, visited), work.cumsum(axis=1)
    # On each machine, a job is behind an unbroken run from time 0 by the longest wait so far.
    leads = np.where(visited, setups - unbroken + work, -shop.horizon)
    waits, leaving = np.empty_like(work), _freed_by(shop, visited)
    front = np.zeros(times.shape[1], np.int64)
    rows = shop.releases[order], leads, waits, leaving, unbroken, visited
    for release, lead, wait, freed_by, ends, visits in zip(*rows, strict=True):
        np.maximum(np.maximum.accumulate(front + lead), release, out=wait)
        np.add(wait[freed_by], ends, out=front, where=visits)
    leaves = (np.take_along_axis(waits, leaving, axis=1) + unbroken) * visited
    ends = (waits + unbroken) * visited if shop.flow == BLOCKING else leaves
    return Schedule(visited, setups, ends - work, ends, leaves)


def _freed_by(shop: Shop, visited: Array) -> Array:
    """For each operation, the machine up to which the job's waits delay its leaving."""
    machines = visited.shape[1]
    own = np.broadcast_to(np.arange(machines, dtype=np.int16), visited.shape)
    if shop.flow == BUFFERED:
        return own
    freed_by = np.full(visited.shape, machines - 1, np.int16)
    if shop.flow == BLOCKING:
        later = np.where(visited, own, freed_by)[:, :0:-1]
        freed_by[:, :-1] = np.minimum.accumulate(later, axis=1)[:, ::-1]
    return freed_by


def _setups(shop: Shop, order: Array, visited: Array) -> Ints:
    setups = np.zeros(visited.shape, np.int64) if shop.setups is None else shop.setups[order]
    if (matrices := shop.changeovers) is not None:
        for k, visitors in enumerate(visited.T):
            positions = visitors.nonzero()[0]
            families = shop.families[order[positions]]
            setups[positions[1:], k] += matrices[k % len(matrices)][families[:-1], families[1:]]
    setups *= visited
    return setups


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
