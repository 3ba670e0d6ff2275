"""The cost of one job in every position of an order, with a lane per position.

The order fills an array from index `low` to its end, and position i lies before the job at index i.
Tables have a column per position, so neighbouring positions make a vector. For the makespan, a
position's cost follows from its heads and tails. A sum has no tails, so each lane goes on through
the later jobs, until all lanes are sure to be too costly.
"""

from typing import NamedTuple

import numpy as np

from gpu_dgso.backends.cpu.generic.front import (
    LANES,
    Cells,
    Shape,
    Tables,
    add_cost,
    append,
    pass_on,
    single,
    wide,
    write_delays,
)
from gpu_dgso.native.jit import helper, inlined
from gpu_dgso.native.lanes import bits, fill, maximum, minimum
from gpu_dgso.native.memory import load_many, pointer, store, store_repeated
from gpu_dgso.native.scalars import Pointer, Vector, i64, on
from gpu_dgso.native.vectors import aligned

BEFORE, REST, LATE, RELEASE, DUE, WEIGHT, COST = range(7)
"""Rows of `Workspace.figures`. `BEFORE` is that of the jobs before a position. For a sum, `REST`
and `LATE` are the value and the late weight of those after it; for the makespan, `REST` is what
their release dates alone allow. The next three are those of the position's job."""

_NOBODY = 2**16 - 1
# The bound costs half as much as a job, so it is tried after every few.
_JOBS_PER_BOUND = 4


class Workspace(NamedTuple):
    """What is known of the order in `seen`. The first four have a row per machine."""

    heads: Pointer
    delays: Pointer
    times: Pointer
    tails: Pointer
    figures: Pointer
    state: Pointer
    """Four vectors per machine: the front, and the delays before, after and without the new job."""
    lasts: Pointer
    """For each position, the job before it on each machine, as `pass_on` notes them."""
    nexts: Pointer
    seen: Pointer


def new_workspace(shape: Shape, dtype: type) -> Workspace:
    """Scratch space for one thread."""
    span, machines = span_of.py_func(shape), shape.machines  # type: ignore[attr-defined]
    heads, delays, times, tails = aligned((4, machines * span), dtype)
    figures, state = aligned(((COST + 1) * span,), dtype), aligned((4 * machines * LANES,), dtype)
    lasts, nexts = np.full((2, (shape.jobs + 2) * machines), shape.jobs, np.uint16)
    seen = np.full(shape.jobs, _NOBODY, np.uint16)
    return Workspace(heads, delays, times, tails, figures, state, lasts, nexts, seen)


@inlined
def span_of(shape: Shape) -> int:
    """The length of a row. Lanes run past the last job, and find jobs that weigh nothing."""
    return (shape.jobs // LANES + 2 | 1) * LANES


@helper
def evaluate_positions(
    shape: Shape, tables: Tables, space: Workspace, order: Pointer, low: int, cutoff: int
) -> None:
    """Write the `COST` of the job at `low - 1` in each position.

    One that exceeds `cutoff`, or the cost of another position, may be left inexact, but still does
    so.
    """
    _update(shape, tables, space, order, low)
    costs = pointer(space.figures, COST * span_of(shape))
    # Late positions are the quickest to evaluate, and reduce the work on the others.
    for first in range(shape.jobs - (shape.jobs - low) % LANES, low - 1, -LANES):
        value = _insert(shape, tables, space, pointer(order, low - 1), first)
        if shape.is_sum:
            value = _go_on(shape, space, first, value, cutoff)
        else:
            value = _join(shape, space, first, value)
        store(costs, first, value)
        for position in range(first, min(first + LANES, shape.jobs + 1) if shape.is_sum else 0):
            cutoff = min(cutoff, i64(costs[position]))


@inlined
def _update(shape: Shape, tables: Tables, space: Workspace, order: Pointer, low: int) -> None:
    """Recompute the heads after the first change of the order, and the tails before the last."""
    first, last, seen = low, shape.jobs - 1, space.seen
    while first < shape.jobs and seen[first] == order[first] and seen[low - 1] == _NOBODY:
        first += 1
    while last >= low and seen[last] == order[last]:
        last -= 1
    for at in range(shape.jobs):
        seen[at] = order[at] if at >= low else _NOBODY
    if first == low:
        space.figures[BEFORE * span_of(shape) + low] = 0
        for k in range(shape.machines):
            space.heads[k * span_of(shape) + low] = 0
            space.lasts[low * shape.machines + k] = shape.jobs
    for at in range(first, shape.jobs):
        _head(shape, tables, space, pointer(order, at), at)
    for at in range(last, low - 1, -1):
        _tail(shape, tables, space, pointer(order, at), at)
    figures, span = space.figures, span_of(shape)
    for at in range(shape.jobs - 1, low - 1 if shape.is_sum else shape.jobs, -1):
        cost = figures[BEFORE * span + at + 1] - figures[BEFORE * span + at]
        figures[REST * span + at] = figures[REST * span + at + 1] + cost
        late = figures[WEIGHT * span + at] if cost else 0
        figures[LATE * span + at] = figures[LATE * span + at + 1] + late


@inlined
def _head(shape: Shape, tables: Tables, space: Workspace, place: Pointer, at: int) -> None:
    job, span, machines = i64(place[0]), span_of(shape), shape.machines
    times, delays = pointer(tables.times, job * machines), single(pointer(space.delays, at), span)
    if on(shape.has_delays):
        lasts = pointer(space.lasts, at * machines)
        write_delays(shape, tables, single(lasts, 1), single(place, 0), delays)
        pass_on(shape, tables, lasts, pointer(lasts, machines), job)
    old, new = single(pointer(space.heads, at), span), single(pointer(space.heads, at + 1), span)
    few, figures = load_many(space.state, 0, 4), pointer(space.figures, at)
    end = append(shape, old, new, (single(times, 1), delays), fill(few, tables.releases[job]))
    before = fill(few, figures[BEFORE * span])
    value = add_cost(shape, before, end, tables.dues[job], tables.weights[job])
    store_repeated(figures, BEFORE * span + 1, value)
    if shape.is_sum:
        figures[RELEASE * span], figures[DUE * span] = tables.releases[job], tables.dues[job]
        figures[WEIGHT * span] = tables.weights[job]
        for k in range(machines):
            space.times[k * span + at] = times[k]


@inlined
def _tail(shape: Shape, tables: Tables, space: Workspace, place: Pointer, at: int) -> None:
    job, span, last = i64(place[0]), span_of(shape), shape.machines - 1
    if on(shape.has_delays):
        nexts = pointer(space.nexts, (at + 1) * shape.machines)
        write_delays(shape, tables, single(place, 0), single(nexts, 1), single(space.state, 1))
        pass_on(shape, tables, nexts, pointer(nexts, -shape.machines), job)
    if not shape.is_sum:
        tails = pointer(space.tails, last * span + at)
        rest = pointer(space.figures, REST * span + at)
        times = single(pointer(tables.times, job * shape.machines + last), -1)
        mirrored = (times, single(pointer(space.state, last), -1))
        zero = fill(load_many(rest, 0, 4), 0)
        end = append(shape, single(pointer(tails, 1), -span), single(tails, -span), mirrored, zero)
        store_repeated(rest, 0, maximum(end + tables.releases[job], rest[1]))


@inlined
def _state(shape: Shape, space: Workspace, part: int, lane: int) -> Cells:
    return wide(pointer(space.state, part * shape.machines * LANES + lane), LANES)


@inlined
def _insert(shape: Shape, tables: Tables, space: Workspace, place: Pointer, first: int) -> Vector:
    """The fronts and the values just after the new job, in the positions from `first` on."""
    job, span, machines = i64(place[0]), span_of(shape), shape.machines
    after = pointer(space.lasts, (shape.jobs + 1) * machines)
    for lane in range(min(LANES, shape.jobs + 1 - first) if on(shape.has_delays) else 0):
        lasts = single(pointer(space.lasts, (first + lane) * machines), 1)
        nexts = single(pointer(space.nexts, (first + lane) * machines), 1)
        pass_on(shape, tables, lasts.at, after, job)
        write_delays(shape, tables, lasts, single(place, 0), _state(shape, space, i64(1), lane))
        write_delays(shape, tables, single(after, 1), nexts, _state(shape, space, i64(2), lane))
        if shape.is_sum:
            write_delays(shape, tables, lasts, nexts, _state(shape, space, i64(3), lane))
    value = load_many(space.figures, BEFORE * span + first, LANES)
    own = single(pointer(tables.times, job * machines), 1), _state(shape, space, i64(1), i64(0))
    heads, front = wide(pointer(space.heads, first), span), wide(space.state, LANES)
    end = append(shape, heads, front, own, fill(value, tables.releases[job]))
    # The later jobs will add their old delays, so the front takes the difference.
    for at in range(0, machines * LANES if on(shape.has_delays) else 0, LANES):
        delay = load_many(space.state, 2 * machines * LANES + at, LANES)
        delay -= load_many(space.state, 3 * machines * LANES + at, LANES)
        store(space.state, at, load_many(space.state, at, LANES) + delay)
    return add_cost(shape, value, end, tables.dues[job], tables.weights[job])


@inlined
def _join(shape: Shape, space: Workspace, first: int, value: Vector) -> Vector:
    span = span_of(shape)
    value = maximum(value, load_many(space.figures, REST * span + first, LANES))
    for k in range(shape.machines):
        tail = load_many(space.tails, k * span + first, LANES)
        value = maximum(value, load_many(space.state, k * LANES, LANES) + tail)
    return value


@inlined
def _go_on(shape: Shape, space: Workspace, first: int, value: Vector, cutoff: int) -> Vector:
    span, front = span_of(shape), wide(space.state, LANES)
    for at in range(first, shape.jobs):
        figures = pointer(space.figures, at)
        if (at - first) % _JOBS_PER_BOUND == 0:
            # Every later job is delayed at least as much as the machine that is delayed least.
            shift = load_many(space.state, 0, LANES) - load_many(space.heads, at, LANES)
            for k in range(1, shape.machines):
                head = load_many(space.heads, k * span + at, LANES)
                shift = minimum(shift, load_many(space.state, k * LANES, LANES) - head)
            shift = minimum(shift, 0) if shape.released else shift
            bound = value + load_many(figures, REST * span, LANES)
            bound += shift * load_many(figures, LATE * span, LANES)
            if not bits(bound <= cutoff):
                return bound
        job = wide(pointer(space.times, at), span), wide(pointer(space.delays, at), span)
        end = append(shape, front, front, job, load_many(figures, RELEASE * span, LANES))
        due = load_many(figures, DUE * span, LANES)
        weight = load_many(figures, WEIGHT * span, LANES)
        value = add_cost(shape, value, end, due, weight)
    return value
