"""Makespans of many orders at once, one order per lane."""

import threading

import numpy as np

from gpu_dgso.backends.cpu.staging import STAGE, chunked, stage, transposed
from gpu_dgso.native.jit import helper, kernel
from gpu_dgso.native.lanes import fill, maximum
from gpu_dgso.native.memory import load, pointer, store, width
from gpu_dgso.native.scalars import Pointer, Vector
from gpu_dgso.native.threads import spread
from gpu_dgso.native.vectors import VECTOR_BYTES, aligned
from gpu_dgso.problem.bounds import worst_makespan
from gpu_dgso.support.arrays import Array, Ints, Orders, narrowest

LANE_TYPES = np.uint16, np.uint32, np.int64


class MakespanEvaluator:
    """A table of times, as chunks × jobs × words, for the narrowest lanes that will do."""

    def __init__(self, times: Ints) -> None:
        self._machines, self.worst = times.shape[1], worst_makespan(times)
        dtype = narrowest(self.worst, *LANE_TYPES)
        # Transposing is most of the work, so times that fit in half a word share one.
        half = 4 * np.dtype(dtype).itemsize
        self._paired = bool(times.max() < 2 ** min(half, 31))
        words = times[:, ::2].copy() if self._paired else times
        if self._paired:
            words[:, : self._machines // 2] |= times[:, 1::2] << half
        self._table, self._threads_own = chunked(words, dtype), threading.local()

    def evaluate(self, orders: Orders, threads: int) -> Ints:
        """The makespan of each row."""
        table, found = self._table, np.empty(len(orders), np.int64)
        lanes = VECTOR_BYTES // table.itemsize

        def evaluate(start: int, stop: int) -> None:
            # Allocating takes longer than evaluating one order, so each thread keeps its arrays.
            rows, own = slice(start * lanes, stop * lanes), vars(self._threads_own)
            if "done" not in own:
                own["staged"] = np.zeros((lanes, STAGE), np.uint16)
                own["done"] = aligned((self._machines + 1, lanes), table.dtype)
            shop = table, self._machines, self._paired
            _evaluate(*shop, orders[rows], own["staged"], own["done"], found[rows])

        spread(threads, -(-len(orders) // lanes), 2 * table.size, evaluate)
        return found


@kernel
def _evaluate(
    table: Array,
    machines: int,
    paired: bool,
    orders: Orders,
    staged: Orders,
    done: Array,
    found: Ints,
) -> None:
    chunks, jobs, size = table.shape
    lanes, front = width(table), pointer(done, 0)
    half = 4 * VECTOR_BYTES // lanes
    for first in range(0, len(orders), lanes):
        count = min(lanes, len(orders) - first)
        zero = fill(load(front, 0), 0)
        for machine in range(machines + 1):
            store(front, machine * lanes, zero)
        for start in range(0, jobs, STAGE):
            positions = stage(orders, first, count, start, staged)
            for position in range(positions):
                finish = zero
                for chunk in range(chunks):
                    own_table = pointer(table, chunk * jobs * size)
                    words = transposed(own_table, pointer(staged, position))
                    if paired:
                        own = pointer(front, chunk * 2 * size * lanes)
                        left = machines - chunk * 2 * size
                        for k in range(len(words)):
                            if 2 * k < left:
                                finish = _process(own, 2 * k, finish, words[k] & (1 << half) - 1)
                                finish = _process(own, 2 * k + 1, finish, words[k] >> half)
                    else:
                        own, left = pointer(front, chunk * size * lanes), machines - chunk * size
                        for k in range(len(words)):
                            if k < left:
                                finish = _process(own, k, finish, words[k])
        for lane in range(count):
            found[first + lane] = front[(machines - 1) * lanes + lane]


@helper
def _process(front: Pointer, machine: int, finish: Vector, time: Vector) -> Vector:
    finish = maximum(finish, load(front, machine * width(front))) + time
    store(front, machine * width(front), finish)
    return finish
