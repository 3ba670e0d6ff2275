"""Adding a job to a prefix, under any rules, in every lane at once.

A prefix's front is the time at which each machine is freed. Run backwards over the machines, with
release dates left out, the same recurrence gives the tails of a suffix.
"""

from typing import Any, NamedTuple

import numpy as np

from gpu_dgso.native.jit import inlined
from gpu_dgso.native.lanes import fill, maximum, where
from gpu_dgso.native.memory import load_like, repeat, store, store_repeated
from gpu_dgso.native.scalars import Pointer, Vector, on
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.shop import BLOCKING, NO_WAIT

LANES = 16
"""Positions or jobs that are tried together."""


class Shape(NamedTuple):
    """A problem's size and rules. Its last four fields are switches for `on`."""

    jobs: int
    machines: int
    is_sum: bool
    released: bool
    blocking: Any
    no_wait: Any
    has_delays: Any
    skips: Any


class Tables(NamedTuple):
    """A problem's arrays, in the type of its lanes."""

    times: Pointer
    releases: Pointer
    dues: Pointer
    weights: Pointer
    delays: Pointer
    """See `Shop.delays`."""
    rows: Pointer
    """Where each job's row of `delays` starts."""


class Cells(NamedTuple):
    """A value per machine, `step` apart: one for each lane if `wide`, and else one for all."""

    at: Pointer
    step: int
    wide: bool


def compiled_form(problem: Problem) -> tuple[Shape, Tables]:
    """Shops that are plain, only block or only have set-ups get code of their own.

    Compiling takes seconds, so all others share one build that tests its switches as it runs.
    """
    # A bound in insertion search adds up to three values.
    dtype = np.int32 if problem.worst < 2**29 else np.int64
    shop = problem.shop
    flags = shop.flow == BLOCKING, shop.flow == NO_WAIT, shop.has_delays, shop.skips
    common = sum(flags) <= 1 and not (shop.flow == NO_WAIT or shop.skips) and dtype == np.int32
    switches = [() if flag else None for flag in flags] if common else flags
    (jobs, machines), is_sum = shop.times.shape, problem.objective.is_sum
    shape = Shape(jobs, machines, is_sum, bool(shop.releases.any()), *switches)
    own, delays = problem.job_columns, shop.delays(dtype)
    arrays = (np.array(array, dtype, order="C") for array in own)
    return shape, Tables(*arrays, delays, problem.shop.delay_rows * delays[0].size)  # type: ignore[call-arg]


@inlined
def append(shape: Shape, old: Cells, new: Cells, job: tuple[Cells, Cells], now: Vector) -> Vector:
    """Add a job, given as its times and delays, that is released at `now`. Returns its end.

    `new` may be `old`.
    """
    times, delays = job
    machines, held = shape.machines, 0
    if on(shape.no_wait):
        before = fill(now, 0)
        for k in range(machines):
            time = get(now, times, k)
            latest = maximum(now, _ready(shape, get(now, old, k), delays, k) - before)
            now = where(time < 0, now, latest) if on(shape.skips) else latest
            before += maximum(time, 0) if on(shape.skips) else time
    for k in range(machines):
        freed, time = get(now, old, k), get(now, times, k)
        start = now if on(shape.no_wait) else maximum(now, _ready(shape, freed, delays, k))
        kept = start if on(shape.blocking) else start + time
        if on(shape.skips):
            now = where(time < 0, now, start + time)
            _put(new, k, where(time < 0, freed, kept))
        else:
            now = start + time
            _put(new, held if on(shape.blocking) else k, kept)
            held = k
    if on(shape.blocking) and not on(shape.skips):
        _put(new, held, now)
    elif on(shape.blocking):
        # Each visited machine holds the job's start so far, and is freed by its next one.
        leaves = now
        for k in range(machines - 1, -1, -1):
            start, skipped = get(now, new, k), get(now, times, k) < 0
            _put(new, k, where(skipped, start, leaves))
            leaves = where(skipped, leaves, start)
    return now


@inlined
def add_cost(shape: Shape, cost: Vector, end: Vector, due: Vector, weight: Vector) -> Vector:
    """The objective after one more job."""
    return cost + maximum(end - due, 0) * weight if shape.is_sum else maximum(cost, end)


@inlined
def pass_on(shape: Shape, tables: Tables, old: Pointer, new: Pointer, job: int) -> None:
    """Note `job` as the latest on each machine that it visits. Without skips one entry serves."""
    for k in range(shape.machines if on(shape.skips) else 1):
        new[k] = old[k] if on(shape.skips) and tables.times[job * shape.machines + k] < 0 else job


@inlined
def write_delays(shape: Shape, tables: Tables, first: Cells, second: Cells, to: Cells) -> None:
    """The delay on each machine between two jobs, of which either may differ by machine."""
    if on(shape.skips):
        for k in range(shape.machines):
            one, two = first.at[k * first.step], second.at[k * second.step]
            to.at[k * to.step] = tables.delays[tables.rows[one] + two * shape.machines + k]
    else:
        start = tables.rows[first.at[0]] + second.at[0] * shape.machines
        for k in range(shape.machines):
            to.at[k * to.step] = tables.delays[start + k]


@inlined
def single(at: Pointer, step: int) -> Cells:
    """Values that all lanes share."""
    return Cells(at, np.int64(step), np.bool_(False))  # type: ignore[arg-type]


@inlined
def wide(at: Pointer, step: int) -> Cells:
    """A vector per machine."""
    return Cells(at, np.int64(step), np.bool_(True))  # type: ignore[arg-type]


@inlined
def get(like: Vector, cells: Cells, k: int) -> Vector:
    """One machine's values."""
    at = k * cells.step
    return load_like(like, cells.at, at) if cells.wide else repeat(like, cells.at, at)


@inlined
def _put(cells: Cells, k: int, value: Vector) -> None:
    if cells.wide:
        store(cells.at, k * cells.step, value)
    else:
        store_repeated(cells.at, k * cells.step, value)


@inlined
def _ready(shape: Shape, freed: Vector, delays: Cells, k: int) -> Vector:
    return freed + get(freed, delays, k) if on(shape.has_delays) else freed
