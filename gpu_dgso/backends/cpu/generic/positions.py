"""The price of one job in every slot of an order, with a lane per slot.

The order fills an array from index `low` to its end, and slot i lies before the job at index i.
Tables have a column per slot, so neighbouring slots make a vector. For the makespan, a slot's price
follows from its heads and tails. A sum has no tails, so each lane goes on through the later jobs,
until all lanes are sure to be too dear.
"""

from typing import NamedTuple

import numpy as np

from gpu_dgso.backends.cpu.generic.front import (
    LANES,
    Cells,
    Shape,
    Tables,
    append,
    charge,
    pass_on,
    single,
    wide,
    write_delays,
)
from gpu_dgso.native.jit import helper, inlined
from gpu_dgso.native.lanes import (
    Pointer,
    Vector,
    bits,
    fill,
    i64,
    load_many,
    maximum,
    minimum,
    on,
    pointer,
    store,
    store_repeated,
)
from gpu_dgso.native.vectors import aligned

VALUE, REST, LATE, RELEASE, DUE, WEIGHT, PRICE = range(7)
"""Rows of `Slots.figures`. `VALUE` is that of the jobs before a slot. For a sum, `REST` and `LATE`
are the value and the late weight of those after it; for the makespan, `REST` is what their release
dates alone allow. The next three are those of the slot's job."""

_NOBODY = 2**16 - 1
# The bound costs half as much as a job, so it is tried after every few.
_JOBS_PER_BOUND = 4


class Slots(NamedTuple):
    """What is known of the order in `seen`. The first four have a row per machine."""

    heads: Pointer
    delays: Pointer
    times: Pointer
    tails: Pointer
    figures: Pointer
    state: Pointer
    """Four vectors per machine: the line, and the delays before, after and without the new job."""
    lasts: Pointer
    """For each slot, the job before it on each machine, as `pass_on` notes them."""
    nexts: Pointer
    seen: Pointer


def new_slots(shape: Shape, dtype: type) -> Slots:
    """Scratch space for one thread."""
    span, machines = span_of.py_func(shape), shape.machines  # type: ignore[attr-defined]
    heads, delays, times, tails = aligned((4, machines * span), dtype)
    figures, state = aligned(((PRICE + 1) * span,), dtype), aligned((4 * machines * LANES,), dtype)
    lasts, nexts = np.full((2, (shape.jobs + 2) * machines), shape.jobs, np.uint16)
    seen = np.full(shape.jobs, _NOBODY, np.uint16)
    return Slots(heads, delays, times, tails, figures, state, lasts, nexts, seen)


@inlined
def span_of(shape: Shape) -> int:
    """The length of a row. Lanes run past the last job, and find jobs that weigh nothing."""
    return (shape.jobs // LANES + 2 | 1) * LANES


@helper
def price_slots(
    shape: Shape, tables: Tables, slots: Slots, order: Pointer, low: int, cut: int
) -> None:
    """Write the `PRICE` of the job at `low - 1` in each slot.

    One that exceeds `cut`, or the price of another slot, may be left inexact, but still does so.
    """
    _update(shape, tables, slots, order, low)
    prices = pointer(slots.figures, PRICE * span_of(shape))
    # Late slots are the quickest to price, and cut the work on the others.
    for first in range(shape.jobs - (shape.jobs - low) % LANES, low - 1, -LANES):
        value = _insert(shape, tables, slots, pointer(order, low - 1), first)
        if shape.summed:
            value = _go_on(shape, slots, first, value, cut)
        else:
            value = _join(shape, slots, first, value)
        store(prices, first, value)
        for slot in range(first, min(first + LANES, shape.jobs + 1) if shape.summed else 0):
            cut = min(cut, i64(prices[slot]))


@inlined
def _update(shape: Shape, tables: Tables, slots: Slots, order: Pointer, low: int) -> None:
    """Recompute the heads after the first change of the order, and the tails before the last."""
    first, last, seen = low, shape.jobs - 1, slots.seen
    while first < shape.jobs and seen[first] == order[first] and seen[low - 1] == _NOBODY:
        first += 1
    while last >= low and seen[last] == order[last]:
        last -= 1
    for at in range(shape.jobs):
        seen[at] = order[at] if at >= low else _NOBODY
    if first == low:
        slots.figures[VALUE * span_of(shape) + low] = 0
        for k in range(shape.machines):
            slots.heads[k * span_of(shape) + low] = 0
            slots.lasts[low * shape.machines + k] = shape.jobs
    for at in range(first, shape.jobs):
        _head(shape, tables, slots, pointer(order, at), at)
    for at in range(last, low - 1, -1):
        _tail(shape, tables, slots, pointer(order, at), at)
    figures, span = slots.figures, span_of(shape)
    for at in range(shape.jobs - 1, low - 1 if shape.summed else shape.jobs, -1):
        cost = figures[VALUE * span + at + 1] - figures[VALUE * span + at]
        figures[REST * span + at] = figures[REST * span + at + 1] + cost
        late = figures[WEIGHT * span + at] if cost else 0
        figures[LATE * span + at] = figures[LATE * span + at + 1] + late


@inlined
def _head(shape: Shape, tables: Tables, slots: Slots, place: Pointer, at: int) -> None:
    job, span, machines = i64(place[0]), span_of(shape), shape.machines
    times, delays = pointer(tables.times, job * machines), single(pointer(slots.delays, at), span)
    if on(shape.prepared):
        lasts = pointer(slots.lasts, at * machines)
        write_delays(shape, tables, single(lasts, 1), single(place, 0), delays)
        pass_on(shape, tables, lasts, pointer(lasts, machines), job)
    old, new = single(pointer(slots.heads, at), span), single(pointer(slots.heads, at + 1), span)
    few, figures = load_many(slots.state, 0, 4), pointer(slots.figures, at)
    end = append(shape, old, new, (single(times, 1), delays), fill(few, tables.releases[job]))
    value = charge(
        shape, fill(few, figures[VALUE * span]), end, tables.dues[job], tables.weights[job]
    )
    store_repeated(figures, VALUE * span + 1, value)
    if shape.summed:
        figures[RELEASE * span], figures[DUE * span] = tables.releases[job], tables.dues[job]
        figures[WEIGHT * span] = tables.weights[job]
        for k in range(machines):
            slots.times[k * span + at] = times[k]


@inlined
def _tail(shape: Shape, tables: Tables, slots: Slots, place: Pointer, at: int) -> None:
    job, span, last = i64(place[0]), span_of(shape), shape.machines - 1
    if on(shape.prepared):
        nexts = pointer(slots.nexts, (at + 1) * shape.machines)
        write_delays(shape, tables, single(place, 0), single(nexts, 1), single(slots.state, 1))
        pass_on(shape, tables, nexts, pointer(nexts, -shape.machines), job)
    if not shape.summed:
        tails, rest = (
            pointer(slots.tails, last * span + at),
            pointer(slots.figures, REST * span + at),
        )
        times = single(pointer(tables.times, job * shape.machines + last), -1)
        mirrored, zero = (
            (times, single(pointer(slots.state, last), -1)),
            fill(load_many(rest, 0, 4), 0),
        )
        end = append(shape, single(pointer(tails, 1), -span), single(tails, -span), mirrored, zero)
        store_repeated(rest, 0, maximum(end + tables.releases[job], rest[1]))


@inlined
def _state(shape: Shape, slots: Slots, part: int, lane: int) -> Cells:
    return wide(pointer(slots.state, part * shape.machines * LANES + lane), LANES)


@inlined
def _insert(shape: Shape, tables: Tables, slots: Slots, place: Pointer, first: int) -> Vector:
    """The lines and the values just after the new job, in the slots from `first` on."""
    job, span, machines = i64(place[0]), span_of(shape), shape.machines
    after = pointer(slots.lasts, (shape.jobs + 1) * machines)
    for lane in range(min(LANES, shape.jobs + 1 - first) if on(shape.prepared) else 0):
        lasts = single(pointer(slots.lasts, (first + lane) * machines), 1)
        nexts = single(pointer(slots.nexts, (first + lane) * machines), 1)
        pass_on(shape, tables, lasts.at, after, job)
        write_delays(shape, tables, lasts, single(place, 0), _state(shape, slots, i64(1), lane))
        write_delays(shape, tables, single(after, 1), nexts, _state(shape, slots, i64(2), lane))
        if shape.summed:
            write_delays(shape, tables, lasts, nexts, _state(shape, slots, i64(3), lane))
    value = load_many(slots.figures, VALUE * span + first, LANES)
    own = single(pointer(tables.times, job * machines), 1), _state(shape, slots, i64(1), i64(0))
    heads, line = wide(pointer(slots.heads, first), span), wide(slots.state, LANES)
    end = append(shape, heads, line, own, fill(value, tables.releases[job]))
    # The later jobs will add their old delays, so the line takes the difference.
    for at in range(0, machines * LANES if on(shape.prepared) else 0, LANES):
        delay = load_many(slots.state, 2 * machines * LANES + at, LANES)
        delay -= load_many(slots.state, 3 * machines * LANES + at, LANES)
        store(slots.state, at, load_many(slots.state, at, LANES) + delay)
    return charge(shape, value, end, tables.dues[job], tables.weights[job])


@inlined
def _join(shape: Shape, slots: Slots, first: int, value: Vector) -> Vector:
    span = span_of(shape)
    value = maximum(value, load_many(slots.figures, REST * span + first, LANES))
    for k in range(shape.machines):
        tail = load_many(slots.tails, k * span + first, LANES)
        value = maximum(value, load_many(slots.state, k * LANES, LANES) + tail)
    return value


@inlined
def _go_on(shape: Shape, slots: Slots, first: int, value: Vector, cut: int) -> Vector:
    span, line = span_of(shape), wide(slots.state, LANES)
    for at in range(first, shape.jobs):
        figures = pointer(slots.figures, at)
        if (at - first) % _JOBS_PER_BOUND == 0:
            # Every later job is delayed at least as much as the machine that is delayed least.
            shift = load_many(slots.state, 0, LANES) - load_many(slots.heads, at, LANES)
            for k in range(1, shape.machines):
                head = load_many(slots.heads, k * span + at, LANES)
                shift = minimum(shift, load_many(slots.state, k * LANES, LANES) - head)
            shift = minimum(shift, 0) if shape.released else shift
            bound = value + load_many(figures, REST * span, LANES)
            bound += shift * load_many(figures, LATE * span, LANES)
            if not bits(bound <= cut):
                return bound
        job = wide(pointer(slots.times, at), span), wide(pointer(slots.delays, at), span)
        end = append(shape, line, line, job, load_many(figures, RELEASE * span, LANES))
        due, weight = (
            load_many(figures, DUE * span, LANES),
            load_many(figures, WEIGHT * span, LANES),
        )
        value = charge(shape, value, end, due, weight)
    return value
