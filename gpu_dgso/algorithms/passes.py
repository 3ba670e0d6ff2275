"""One beam pass, over a whole instance or a stretch of an order."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from gpu_dgso.algorithms.guides import Guide
from gpu_dgso.algorithms.run import Solution
from gpu_dgso.backends.cpu.beam import levels
from gpu_dgso.backends.cpu.beam.children import FRAME_ROWS
from gpu_dgso.backends.cpu.beam.nodes import BLOCK
from gpu_dgso.native.jit import kernel
from gpu_dgso.native.vectors import aligned
from gpu_dgso.support.arrays import Array, Ints, Orders
from gpu_dgso.support.limits import MAX_JOBS

_MOST_LEAVES = 2**15
# Twice this is still exact in a 32-bit float.
_EXACT = 2**23
# Work is counted in cells: one job on one machine, for a block of nodes. These are the costs of
# scoring a job beyond its machines, and of setting a pass up.
_EXTRA_MACHINES, _SETUP_CELLS = 3, 40_000


@dataclass(frozen=True)
class Outcome:
    """What a pass found."""

    best: Solution | None
    """Its best order, which may miss the limit."""
    exhaustive: bool
    """Whether it showed that no order of its stretch beats both the limit and `best`."""
    cells: int


def cells_per_block(jobs: int, machines: int) -> float:
    """The expected work of a pass, for each `BLOCK` of its width."""
    return float(jobs) * (0.55 * jobs + levels.JOBS_PER_BLOCK_COST) * (machines + _EXTRA_MACHINES)


def widest(jobs: int, machines: int, memory: int) -> int:
    """The largest width whose pass fits in `memory` bytes."""
    node = 4 * jobs + 8 * (4 * machines + 4 + jobs // 32) + 64
    return max(1, min(memory // node, 2**31 // jobs))


def search_stretch(
    times: Ints, order: Orders, stretch: slice, guide: Guide, width: int, limit: int, halt: Ints
) -> Outcome:
    """Look for a makespan below `limit` by reordering the jobs in `order[stretch]`.

    Another thread can abandon the pass by setting `halt[0]`.
    """
    jobs, (front, back) = order[stretch], np.zeros((2, times.shape[1]), np.int64)
    _advance(times, order[: stretch.start].reshape(1, -1), 1, front.reshape(1, -1))
    _advance(times, order[stretch.stop :].reshape(1, -1), -1, back.reshape(1, -1))
    # Rounding large times down keeps every bound valid, and the leaves are then priced exactly.
    unit = -(-max(limit, 1) // _EXACT)
    rounded = (times[jobs] // unit).astype(np.float32)
    leaves, report = _search(
        rounded, front // unit, back // unit, guide, width, -(-limit // unit), halt
    )

    best = None
    if len(leaves):
        candidates, ends = jobs[leaves], np.tile(front, (len(leaves), 1))
        _advance(times, candidates, 1, ends)
        makespans = (ends + back).max(axis=1)
        best = Solution(order.copy(), int(makespans.min()))
        best.order[stretch] = candidates[makespans.argmin()]
    # The last level is ranked by makespan, so a cut there loses nothing unless times were rounded.
    exhaustive = report[levels.FIRST_CUT] >= len(jobs) - (unit == 1) and not halt[0]
    cells = _SETUP_CELLS + int(report[levels.EXPANDED]) * (times.shape[1] + _EXTRA_MACHINES)
    return Outcome(best, bool(exhaustive), cells)


def _search(
    times: Array, front: Ints, back: Ints, guide: Guide, width: int, limit: int, halt: Ints
) -> tuple[Orders, Ints]:
    (jobs, machines), tables = times.shape, guide.tables(times)
    sides = aligned((2, -(-times.size // BLOCK) * BLOCK), np.float32)
    sides[:, : times.size] = times.ravel(), times[:, ::-1].ravel()
    blocks, words = -(-width // BLOCK), -(-jobs // 32)
    values = aligned((2, blocks, (3 + guide.uses_idle_share) * machines + 2, BLOCK), np.float32)
    values[0, 0, : 3 * machines, 0] = np.concatenate([front, back, times.sum(axis=0)])
    sets = aligned((2, blocks, words + 1, BLOCK), np.uint32)
    sets[0, 0, :words, 0] = np.packbits(np.arange(32 * words) < jobs, bitorder="little").view("<u4")
    leaves, report = np.empty((min(width, _MOST_LEAVES), jobs), np.uint16), np.array([jobs, 0])
    room = 2 * width + 4 * BLOCK
    count = levels.search(
        times=sides,
        prices=tables.prices,
        hashes=_hashes(),
        per_machine=np.stack([tables.idle_weights, times.sum(axis=0)]),
        schedule=tables.schedule,
        limit=float(limit),
        halt=halt,
        report=report,
        values=values,
        sets=sets,
        trail=np.empty((jobs, width), np.uint32),
        keys=np.empty(room, np.int32),
        chosen=np.empty(room, np.uint32),
        table=np.empty(12 * width + 128, np.int32),
        frame=aligned((machines * FRAME_ROWS + 1, BLOCK), np.float32),
        factors=aligned(sides.shape, np.float32),
        sides=np.empty(jobs, np.int64),
        orders=leaves,
    )
    return leaves[:count], report


@cache
def _hashes() -> Array:
    """A random word for each job on each side."""
    return np.random.default_rng(0).integers(2**31, size=2 * MAX_JOBS, dtype=np.uint32)


@kernel
def _advance(times: Ints, orders: Orders, direction: int, edges: Ints) -> None:
    """Add an order to each prefix's completion times or, in direction -1, each suffix's tails."""
    jobs, machines = orders.shape[1], edges.shape[1]
    for row in range(len(orders)):
        for position in range(jobs):
            job, end = orders[row, position if direction > 0 else jobs - 1 - position], 0
            for k in range(machines):
                machine = k if direction > 0 else machines - 1 - k
                end = edges[row, machine] = max(end, edges[row, machine]) + times[job, machine]
