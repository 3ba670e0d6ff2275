"""Placing one operation in every lane, by the rule in `problem/dispatch.py`."""

from gpu_dgso.backends.batches.flexible import NO_CALENDAR, ShopTables
from gpu_dgso.backends.cpu.flexible.layout import LANES, Shape, Workspace, get, put
from gpu_dgso.native.jit import helper, inlined
from gpu_dgso.native.lanes import bits, fill, lowest, maximum, where
from gpu_dgso.native.memory import gather, pointer
from gpu_dgso.native.scalars import Pointer, Vector, i64
from gpu_dgso.problem.dispatch import UNPINNED

NO_MACHINE = -1


@inlined
def clear(shape: Shape, tables: ShopTables, space: Workspace) -> None:
    """Give every lane the machines as they are at the start."""
    like = get(space.free, i64(0))
    for k in range(shape.machines):
        put(space.free, k, fill(like, tables.free[k]))
        put(space.lasts, k, fill(like, tables.rows[shape.jobs]))
        for cursor in range(3 * k, 3 * k + 3):
            put(space.cursors, cursor, fill(like, tables.calendars[k]))


@inlined
def earliest(
    shape: Shape, tables: ShopTables, space: Workspace, stage: int, job: Vector, given: Vector
) -> tuple[Vector, Vector, Vector]:
    """The machine, start and end for an arrival and a pin. A job that skips ends as it arrives."""
    (arrival, pin), machine = given, fill(job, NO_MACHINE)
    first = best = longest = fill(job, shape.never)
    for k in range(i64(tables.edges[stage]), i64(tables.edges[stage + 1])):
        time, free = gather(pointer(tables.times, k * shape.jobs), job), get(space.free, k)
        delay = fill(job, 0)
        if shape.has_delays:
            delay = gather(pointer(tables.delays, k), get(space.lasts, k) + job * shape.machines)
        start = maximum(arrival, free + delay)
        end = start + time
        if tables.calendars[k] != NO_CALENDAR:
            start, end = _span(
                tables, pointer(space.cursors, 3 * k * LANES), free, delay, arrival, time
            )
        is_usable = (time > -1) & ((pin == UNPINNED) | (pin == k))
        wins = is_usable & ((end < best) | ((end == best) & (free < longest)))
        machine, first = where(wins, k, machine), where(wins, start, first)
        best, longest = where(wins, end, best), where(wins, free, longest)
    skips = machine == NO_MACHINE
    return machine, where(skips, arrival, first), where(skips, arrival, best)


@inlined
def occupy(
    shape: Shape, tables: ShopTables, space: Workspace, stage: int, job: Vector, until: Vector
) -> None:
    """Give the job a machine, until a time."""
    machine, leaves = until
    row = gather(tables.rows, job) if shape.has_delays else job
    for k in range(i64(tables.edges[stage]), i64(tables.edges[stage + 1])):
        put(space.free, k, where(machine == k, leaves, get(space.free, k)))
        put(space.lasts, k, where(machine == k, row, get(space.lasts, k)))


@inlined
def record_rank(shape: Shape, space: Workspace, job: Vector, machine: Vector, rank: int) -> None:
    """For a schedule that all lanes share."""
    if lowest(machine) != NO_MACHINE:
        space.ranks[lowest(job) * shape.machines + lowest(machine)] = rank


@helper
def _span(
    tables: ShopTables, cursors: Pointer, free: Vector, delay: Vector, arrival: Vector, time: Vector
) -> tuple[Vector, Vector]:
    """An operation's start and end on a machine with closed periods."""
    one = _seek(tables.starts, cursors, free)
    two = _seek(tables.starts, pointer(cursors, LANES), arrival)
    freed = maximum(free - gather(tables.closed_before, one), gather(tables.breaks, one))
    arrived = maximum(arrival - gather(tables.closed_before, two), gather(tables.breaks, two))
    begun, last = maximum(arrived, freed + delay), pointer(cursors, 2 * LANES)
    start = begun + gather(tables.closed_before, _seek(tables.breaks, last, begun))
    pauses = _seek(tables.breaks, last, begun + maximum(time - 1, 0))
    return start, begun + time + gather(tables.closed_before, pauses)


@inlined
def _seek(table: Pointer, cursor: Pointer, value: Vector) -> Vector:
    """The last entry up to a value. That is seldom far from the one that was last sought."""
    at = get(cursor, i64(0))
    while True:
        is_late, is_early = value < gather(table, at), gather(table, at + 1) <= value
        if not bits(is_late | is_early):
            put(cursor, i64(0), at)
            return at
        at = where(is_late, at - 1, where(is_early, at + 1, at))
