"""The schedule and cost of one order in each lane."""

from typing import NamedTuple

from gpu_dgso.backends.batches.flexible import ShopTables
from gpu_dgso.backends.cpu.flexible.layout import LANES, NO_CAP, Goals, Shape, Workspace, get, put
from gpu_dgso.backends.cpu.flexible.placing import NO_MACHINE, clear, earliest, occupy, record_rank
from gpu_dgso.native.jit import helper, inlined
from gpu_dgso.native.lanes import bits, fill, lowest, maximum, minimum, where
from gpu_dgso.native.memory import gather, pointer
from gpu_dgso.native.scalars import Pointer, Vector, flag, i64
from gpu_dgso.problem.dispatch import HOLDS, PINS, UNPINNED
from gpu_dgso.problem.shop import SKIPPED

CHANGED_JOB, CHANGED_STAGE, CHANGED_CHOICES = range(3)
"""Places in `Workspace.change`. The last is the first of two."""


class Request(NamedTuple):
    """What to schedule: the first `size` jobs of each lane's order."""

    size: int
    choices: Pointer
    has_choices: bool
    """Whether to read those, and each lane's change to them."""
    traces: bool


@inlined
def plain_request(tables: ShopTables, size: int) -> Request:
    """For costs alone, with no choices. Any table of the right type stands for those."""
    return Request(size, tables.times, flag(False), flag(False))


@helper
def evaluate(
    shape: Shape, tables: ShopTables, goals: Goals, space: Workspace, own: Request
) -> None:
    """From the orders in `space.jobs`, which are lost, to `space.costs`."""
    clear(shape, tables, space)
    for place in range(own.size):
        put(space.ends, place, gather(tables.releases, get(space.jobs, place)))
    for cell in range(shape.jobs * shape.machines * own.traces):
        space.ranks[cell] = SKIPPED
    if shape.has_queues:
        _stage_by_stage(shape, tables, goals, space, own)
    else:
        _job_by_job(shape, tables, space, own)
    for lane in range(LANES):
        space.costs[lane] = 0
    if shape.cap != NO_CAP:
        _add_costs(goals, space, own.size, shape.cap_is_sum, shape.jobs)
        for lane in range(LANES):
            excess = space.costs[lane] - shape.cap
            space.costs[lane] = -shape.worst - excess if excess > 0 else 0
    _add_costs(goals, space, own.size, shape.is_sum, i64(0))
    for lane in range(LANES):
        space.costs[lane] = abs(space.costs[lane])


@inlined
def _stage_by_stage(
    shape: Shape, tables: ShopTables, goals: Goals, space: Workspace, own: Request
) -> None:
    is_sorted = True
    for stage in range(shape.stages):
        for holds in range(i64(is_sorted), 1 + (own.has_choices and stage > 0)):
            for place in range(own.size):
                key = get(space.ends, place)
                if holds:
                    key += _choice(shape, space, own, (i64(HOLDS), stage), get(space.jobs, place))
                put(space.spare, place, key)
            _sort(space, own.size)
        is_sorted = goals.alike[stage] == 1 and not own.traces
        if is_sorted:
            first, stop = i64(tables.edges[stage]), i64(tables.edges[stage + 1])
            times = pointer(tables.times, first * shape.jobs)
            _serve_alike(space, times, first, stop - first, own.size)
            continue
        for place in range(own.size):
            job = get(space.jobs, place)
            given = get(space.ends, place), _pin(shape, space, own, stage, job)
            machine, _, end = earliest(shape, tables, space, stage, job, given)
            occupy(shape, tables, space, stage, job, (machine, end))
            put(space.ends, place, end)
            if own.traces:
                record_rank(shape, space, job, machine, place)
                space.stage_ends[stage * shape.jobs + lowest(job)] = lowest(end)


@inlined
def _serve_alike(space: Workspace, times: Pointer, first: int, count: int, size: int) -> None:
    """Identical machines are a sorted list of the jobs on them, and each new job ousts the first.

    So the jobs leave in the order of their ends, which spares the next stage its sort.
    """
    jobs, ends = pointer(space.lasts, first * LANES), pointer(space.free, first * LANES)
    for place in range(size):
        job, freed = get(space.jobs, place), get(ends, i64(0))
        end = new = maximum(freed, get(space.ends, place)) + gather(times, job)
        if place >= count:
            put(space.jobs, place - count, get(jobs, i64(0)))
            put(space.ends, place - count, freed)
        for k in range(1, count):
            other, its_end = get(jobs, k), get(ends, k)
            put(jobs, k - 1, where(new < its_end, job, other))
            put(ends, k - 1, minimum(end, its_end))
            job, end = where(new < its_end, other, job), maximum(end, its_end)
        put(jobs, count - 1, job)
        put(ends, count - 1, end)
    for k in range(max(0, count - size), count):
        put(space.jobs, size - count + k, get(jobs, k))
        put(space.ends, size - count + k, get(ends, k))


@helper
def _sort(space: Workspace, size: int) -> None:
    """Shell's sort of the queue, by the keys in `space.spare` and then by place."""
    keys, places = space.spare, pointer(space.spare, size * LANES)
    for cell in range(size * LANES):
        places[cell] = cell
    gap = 1
    while 9 * gap < size:
        gap = 3 * gap + 1
    while gap:
        for last in range(gap, size):
            key, place, at = get(keys, last), get(places, last), last
            while at >= gap:
                before, its_place = get(keys, at - gap), get(places, at - gap)
                swaps = (key < before) | ((key == before) & (place < its_place))
                if not bits(swaps):
                    break
                put(keys, at, where(swaps, before, key))
                put(places, at, where(swaps, its_place, place))
                key, place, at = where(swaps, key, before), where(swaps, place, its_place), at - gap
            put(keys, at, key)
            put(places, at, place)
        gap //= 3
    for vectors in (space.jobs, space.ends):
        for index in range(size):
            put(keys, index, gather(vectors, get(places, index)))
        for index in range(size):
            put(vectors, index, get(keys, index))


@inlined
def _job_by_job(shape: Shape, tables: ShopTables, space: Workspace, own: Request) -> None:
    for place in range(own.size):
        job, leaves = get(space.jobs, place), get(space.ends, place)
        for stage in range(shape.stages):
            given = leaves, _pin(shape, space, own, stage, job)
            machine, start, leaves = earliest(shape, tables, space, stage, job, given)
            put(space.route, 3 * stage, machine)
            put(space.route, 3 * stage + 1, start)
            put(space.route, 3 * stage + 2, leaves)
        put(space.ends, place, leaves)
        for stage in range(shape.stages - 1, -1, -1):
            machine, start = get(space.route, 3 * stage), get(space.route, 3 * stage + 1)
            end = get(space.route, 3 * stage + 2)
            until = leaves if shape.blocking or shape.no_wait else end
            occupy(shape, tables, space, stage, job, (machine, until))
            start = leaves - (end - start) if shape.no_wait else start
            leaves = where(machine == NO_MACHINE, leaves, start)
            if own.traces:
                record_rank(shape, space, job, machine, place)


@inlined
def _pin(shape: Shape, space: Workspace, own: Request, stage: int, job: Vector) -> Vector:
    return (
        _choice(shape, space, own, (i64(PINS), stage), job)
        if own.has_choices
        else fill(job, UNPINNED)
    )


@inlined
def _choice(
    shape: Shape, space: Workspace, own: Request, row: tuple[int, int], job: Vector
) -> Vector:
    (kind, stage), change = row, space.change
    usual = gather(pointer(own.choices, (kind * shape.stages + stage) * shape.jobs), job)
    is_changed = (job == get(change, i64(CHANGED_JOB))) & (get(change, i64(CHANGED_STAGE)) == stage)
    return where(is_changed, get(change, CHANGED_CHOICES + kind), usual)


@helper
def _add_costs(goals: Goals, space: Workspace, size: int, is_sum: bool, row: int) -> None:
    """To the lanes whose cost is not negative. A sum needs 64 bits, and so goes lane by lane."""
    latest, at = get(space.ends, i64(0)), 0
    for place in range(0 if is_sum else size):
        latest = maximum(latest, get(space.ends, place))
    put(space.spare, i64(0), latest)
    for lane in range(LANES):
        cost = 0 if is_sum else i64(space.spare[lane])
        for cell in range(lane, size * LANES * is_sum, LANES):
            end, job = i64(space.ends[cell]), row + space.jobs[cell]
            while goals.breaks[at + 1] < end:
                at += 1
            while goals.breaks[at] >= end:
                at -= 1
            cost += goals.weights[job] * max(0, end + goals.closed_before[at] - goals.dates[job])
        space.costs[lane] += cost * (space.costs[lane] >= 0)
