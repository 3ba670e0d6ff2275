"""The fronts of one order's prefixes, a job at a time."""

import numpy as np

from gpu_dgso.backends.cpu.generic.front import Shape, Tables, append, pass_on, single, write_delays
from gpu_dgso.native.jit import helper, kernel
from gpu_dgso.native.lanes import fill
from gpu_dgso.native.memory import load_many, pointer, pointers, store_repeated
from gpu_dgso.native.scalars import Pointer, i64, on
from gpu_dgso.support.arrays import Array, Orders


def fronts_of(shape: Shape, tables: Tables, order: Orders) -> tuple[Array, Orders]:
    """See `Host.fronts`. It also gives the last jobs, as `pass_on` notes them."""
    rows = np.zeros((len(order) + 2, shape.machines + 1), tables.times.dtype)
    lasts = np.full(shape.machines, shape.jobs, np.uint16)
    _write_fronts(shape, tables, order, rows, lasts)
    return rows[:-1], lasts


@kernel
def _write_fronts(shape: Shape, arrays: Tables, order: Orders, rows: Array, lasts: Orders) -> None:
    """The last of `rows` is scratch space."""
    tables, step, latest = pointers(arrays), shape.machines + 1, pointer(lasts, 0)
    delays = pointer(rows, (len(rows) - 1) * step)
    for at in range(len(order)):
        old, new = pointer(rows, at * step), pointer(rows, (at + 1) * step)
        place = pointer(order, at)
        new[step - 1] = add_job(shape, tables, (old, new), (latest, latest), place, delays)


@helper
def add_job(
    shape: Shape,
    tables: Tables,
    fronts: tuple[Pointer, Pointer],
    lasts: tuple[Pointer, Pointer],
    place: Pointer,
    delays: Pointer,
) -> int:
    """Add one job to one prefix, and return its end. Each pair is the old and the new."""
    job = i64(place[0])
    if on(shape.has_delays):
        write_delays(shape, tables, single(lasts[0], 1), single(place, 0), single(delays, 1))
        pass_on(shape, tables, lasts[0], lasts[1], job)
    own = single(pointer(tables.times, job * shape.machines), 1), single(delays, 1)
    release = fill(load_many(delays, 0, 2), tables.releases[job])
    end = append(shape, single(fronts[0], 1), single(fronts[1], 1), own, release)
    store_repeated(delays, 0, end)
    return i64(delays[0])
