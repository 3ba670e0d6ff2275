"""NEH (Nawaz, Enscore and Ham 1983), with Taillard's (1990) O(n²m) acceleration."""

import math

import numpy as np

from gpu_dgso.algorithms.run import Algorithm, Run, State
from gpu_dgso.native.jit import kernel
from gpu_dgso.native.lanes import pointer
from gpu_dgso.shop.timetable import makespan_of
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Ints, Orders

_CELLS_PER_CALL = 2**22


def by_falling_total(times: Ints) -> Orders:
    """The order in which NEH inserts the jobs."""
    return np.argsort(-times.sum(axis=1), kind="stable").astype(np.uint16)


def neh_order(run: Run, most_seconds: float = math.inf) -> Orders:
    """Insert each job at the first of its best positions.

    If the run stops on the way, it is offered the jobs placed so far, followed by the rest. That
    order is also returned as soon as it is clear that all would take more than `most_seconds`.
    """
    jobs, machines = run.times.shape
    order, known = by_falling_total(run.times), np.zeros(2, np.int64)
    edges = np.zeros((2, jobs + 1, machines), np.int64)
    placed, start = 1, compilation.clock()
    try:
        while placed < jobs:
            run.check()
            stop = min(
                jobs, placed + max(1, min(256, _CELLS_PER_CALL // ((placed + 256) * machines)))
            )
            _insert(run.times, order, placed, stop, edges, known)
            run.evaluations += sum(range(placed + 1, stop + 1))
            placed, seconds = stop, compilation.clock() - start
            # The work grows with the square of the jobs. A short start says little of the speed.
            if seconds > most_seconds / 16 and seconds * (jobs / placed) ** 2 > most_seconds:
                break
    except Exception:
        run.offer(order[None], np.array([makespan_of(run.times, order)]))
        raise
    return order


class Neh(Algorithm[State]):
    """The construction alone."""

    iterates = has_population = False

    def start(self, rng: np.random.Generator) -> State:
        return State(self.run.price(neh_order(self.run)[None]))

    def step(self, state: State, rng: np.random.Generator) -> State:
        return state


@kernel
def _insert(times: Ints, order: Orders, placed: int, stop: int, edges: Ints, known: Ints) -> None:
    """Row i of `edges` holds the heads after the first i jobs, and the tails of the last i.

    An insertion leaves the heads before it and the tails behind it valid, as `known` records.
    """
    jobs, machines = times.shape
    heads, tails = pointer(edges, 0), pointer(edges, (jobs + 1) * machines)
    for size in range(placed, stop):
        for row in range(known[0], size):
            work, above, end = pointer(times, order[row] * machines), row * machines, 0
            for k in range(machines):
                end = heads[above + machines + k] = max(end, heads[above + k]) + work[k]
        for row in range(known[1], size):
            work, above, end = pointer(times, order[size - 1 - row] * machines), row * machines, 0
            for k in range(machines - 1, -1, -1):
                end = tails[above + machines + k] = max(end, tails[above + k]) + work[k]
        job, best, target = order[size], 2**63 - 1, 0
        own = pointer(times, job * machines)
        for position in range(size + 1):
            head = pointer(heads, position * machines)
            tail, end, makespan = pointer(tails, (size - position) * machines), 0, 0
            for k in range(machines):
                end = max(end, head[k]) + own[k]
                makespan = max(makespan, end + tail[k])
                if makespan >= best:
                    break
            if makespan < best:
                best, target = makespan, position
        for position in range(size, target, -1):
            order[position] = order[position - 1]
        order[target] = job
        known[0], known[1] = target, size - target
