"""What is left of a shop once some operations of an earlier plan are fixed."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpu_dgso.problem.calendars import ALWAYS_OPEN
from gpu_dgso.problem.dispatch import complete, sequences_of
from gpu_dgso.problem.shop import BLOCKING, NO_WAIT, SKIPPED, Shop, Start
from gpu_dgso.problem.timetable import Timetable, on_the_clock
from gpu_dgso.support.arrays import Array, Ints


class Fixed(NamedTuple):
    """Operations that no search can move, with a row for each job."""

    table: Timetable
    ranks: Ints
    """See `dispatch`. In a shop with one order, a job's are all its position in that."""


class ConflictError(Exception):
    """A job that may not wait would have to. The arguments are the job and the machine."""


def remainder(shop: Shop, kept: Fixed, now: int, least: Ints) -> tuple[Shop, Fixed]:
    """The shop that is left to plan, and all that is fixed. The shop must have no clock yet.

    `kept` has the started operations, or in no-wait flow all those of the started jobs. `least`
    has the changeovers that jobs need after one that has been dropped since.
    """
    fixed = Fixed(_with_new_ends(shop, kept, now), kept.ranks)
    left, started = _after(shop, fixed, now, least), np.flatnonzero(kept.table.visited.any(axis=1))
    if shop.has_queues:
        return left, fixed
    if shop.flow == NO_WAIT:
        _check_no_wait(shop, fixed, now, left.marked_times[started] != SKIPPED, started)
        return left, fixed
    # Without queues, a job that has started is ahead of the others, or stands in their way.
    lasts = _last_machines(fixed.table.visited)
    positions = -lasts if shop.counts else kept.ranks.max(axis=1)
    order = started[positions[started].argsort(kind="stable")]
    schedule = complete(left, order, lasts[order] if shop.flow == BLOCKING else None)
    table = fixed.table.joined(on_the_clock(left, schedule))
    if shop.counts:
        positions[order] = kept.ranks.max() + 1 + np.arange(len(order))
    ranks = np.where(schedule.visited, positions[:, None], kept.ranks)
    fixed = Fixed(_blocked(table) if shop.flow == BLOCKING else table, ranks)
    return _after(shop, fixed, now, least * ~schedule.visited.any(axis=0)), fixed


def _with_new_ends(shop: Shop, kept: Fixed, now: int) -> Timetable:
    """An operation that is not over takes today's time, and pauses for today's closed periods."""
    visited, setup_starts, starts, ends, _ = (table.copy() for table in kept.table)
    arrivals = np.zeros(len(starts), np.int64)
    calendars = shop.closed or (ALWAYS_OPEN,) * shop.times.shape[1]
    for k, (own, jobs) in enumerate(zip(calendars, sequences_of(kept.ranks), strict=True)):
        is_later = starts[:, k] >= now
        begun = own.worked(np.where(is_later, np.maximum(now, arrivals), starts[:, k]))
        lead = np.zeros_like(begun) if shop.setups is None else shop.setups[:, k].copy()
        if (matrices := shop.changeovers) is not None:
            families = shop.families[jobs]
            lead[jobs[1:]] += matrices[k % len(matrices), families[:-1], families[1:]]
        starts[is_later, k] = own.start_at(begun)[is_later]
        setup_starts[is_later, k] = own.start_at(np.maximum(0, begun - lead))[is_later]
        anew = np.maximum(own.end_at(begun + shop.times[:, k]), np.maximum(now, starts[:, k]))
        ends[:, k] = np.where(is_later | (ends[:, k] > now), anew, ends[:, k])
        arrivals = np.where(visited[:, k], ends[:, k], arrivals)
    return Timetable(visited, setup_starts, starts, ends, ends)


def _check_no_wait(shop: Shop, fixed: Fixed, now: int, unplanned: Array, started: Ints) -> None:
    for row, k in np.argwhere(unplanned):
        raise ConflictError(started[row], k)
    for k, jobs in enumerate(sequences_of(fixed.ranks)):
        for earlier, job in pairwise(jobs):
            is_in_the_way = fixed.table.ends[earlier, k] > fixed.table.setup_starts[job, k]
            if is_in_the_way and fixed.table.starts[job, k] >= now:
                raise ConflictError(job, k)


def _last_machines(visited: Array) -> Ints:
    """-1 for a job that has none."""
    lasts: Ints = np.where(visited, np.arange(visited.shape[1]), -1).max(axis=1)
    return lasts


def _blocked(table: Timetable) -> Timetable:
    """Each job leaves a machine when it starts on the next."""
    leaves, following = table.leaves.copy(), table.ends.max(axis=1)
    for k in reversed(range(leaves.shape[1])):
        leaves[:, k] = following * table.visited[:, k]
        following = np.where(table.visited[:, k], table.starts[:, k], following)
    return table._replace(leaves=leaves)


def _after(shop: Shop, fixed: Fixed, now: int, least: Ints) -> Shop:
    table, sizes = fixed.table, list(map(len, shop.stages))
    stage_starts = np.repeat([stage.start for stage in shop.stages], sizes)
    visits = (shop.marked_times != SKIPPED) & (
        stage_starts > _last_machines(table.visited)[:, None]
    )
    ready = np.where(table.visited.any(axis=1), table.ends.max(axis=1), shop.releases)
    changeovers = least.copy()
    for k, jobs in enumerate(sequences_of(fixed.ranks)):
        if jobs and (matrices := shop.changeovers) is not None:
            own = matrices[k % len(matrices), shop.families[jobs[-1]], shop.families]
            changeovers[:, k] = np.maximum(least[:, k], own)
    since = {own: own.since(now) for own in shop.closed or ()}
    return replace(
        shop,
        times=shop.times * visits,
        visits=None if visits.all() else visits,
        releases=np.where(visits.any(axis=1), np.maximum(now, ready), ready),
        start=Start(np.maximum(now, table.leaves.max(axis=0)), changeovers),
        closed=shop.closed and tuple(since[own] for own in shop.closed),
    )
