"""The bounds of a node's children, by the rules in `backends.batches.subtrees`: a lane per job.

The unplaced jobs are those in the first lanes. Placing a job moves it just behind those, which
leaves the unplaced jobs of all the nodes above it in the first lanes too.
"""

from typing import NamedTuple

import numpy as np

from gpu_dgso.backends.cpu.generic.front import LANES, Shape, Tables, add_cost, append, single, wide
from gpu_dgso.native.jit import helper, inlined
from gpu_dgso.native.lanes import fill, maximum, minimum, where
from gpu_dgso.native.memory import load_many, pointer, store
from gpu_dgso.native.scalars import Pointer, Vector, i64
from gpu_dgso.native.vectors import aligned
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.queues import Queues, by_ratio
from gpu_dgso.support.arrays import Array

JOB, RELEASE, DUE, WEIGHT, ALONE, TIMES = range(6)
"""The rows of `Lanes.columns`. The times are followed by the work and the delays."""
WORK, HEAD, TAIL = range(3)


class Relaxation(NamedTuple):
    """What all threads share."""

    queues: Pointer
    """Jobs × (work, head, tail) × machines in whole vectors. A skipped one has `never`."""
    dues: Pointer
    """Machines × jobs: when a job must leave the machine to cost no more than it does alone."""
    by_ratio: Pointer
    by_due: Pointer
    """Machines × jobs: the jobs in Smith's order, and by `dues`."""
    by_release: Pointer
    """The jobs, from the latest release on."""
    never: Pointer
    weight: Pointer
    """That of every job, if they all weigh the same and have due dates to pair; and else 0."""


class Lanes(NamedTuple):
    """One thread's arrays."""

    columns: Pointer
    """Rows with a value for each lane. `ALONE` is what a job costs even if it never waits."""
    of_job: Pointer
    """The lane of each job."""
    fronts: Pointer
    """A row for each machine, with the children's fronts."""
    loads: Pointer
    """For each machine: the unplaced jobs' work, their least head and their least tail."""
    queue: Pointer
    sums: Pointer
    makespans: Pointer
    """The children's bounds: a row for the sum, and one for the makespan on each side."""


class Node(NamedTuple):
    """What the bounds read of a node."""

    cost: int
    front: Pointer
    tails: Pointer
    """The suffix's, and last the latest end that a release date in the suffix forces."""
    lasts: Pointer
    """See `pass_on`."""
    unplaced: int
    """How many jobs."""


def tables_for(problem: Problem, dtype: type) -> tuple[Relaxation, Array]:
    """The relaxation, and the first `Lanes.columns`."""
    shop, goal, queues = problem.shop, problem.objective, Queues.of(problem.shop)
    (jobs, machines), never = shop.times.shape, np.iinfo(dtype).max // 2
    rows = np.zeros((jobs, 3, machines + -machines % LANES), dtype)
    for row, table in (HEAD, queues.heads), (TAIL, queues.tails):
        rows[:, row, :machines] = np.where(queues.visited, table, never)
    rows[:, WORK, :machines], dates = queues.work, goal.reachable_dates(shop)
    dues = np.where(queues.visited, dates[:, None] - queues.tails, never).T[
        : machines * goal.is_sum
    ]
    smith = [by_ratio(queues.work[:, k], goal.weights) for k in range(len(dues))]
    by_release = np.argsort(-shop.releases, kind="stable")
    weight = goal.weights[:1] * problem.traits.pairs_due_dates
    arrays = rows, dues, smith, dues.argsort(axis=1, kind="stable"), by_release, [never], weight
    alone = goal.weights * (dates - goal.dates) * goal.is_sum
    own = [np.arange(jobs), shop.releases, goal.dates, goal.weights, alone]
    setups = 0 * shop.times if shop.setups is None else shop.setups
    columns = np.vstack([*own, shop.marked_times.T, queues.work.T, setups.T])
    first: Array = np.pad(columns.astype(dtype), [(0, 0), (0, -jobs % LANES)])
    return Relaxation(*(np.array(array, dtype).ravel() for array in arrays)), first


def new_lanes(columns: Array, shape: Shape) -> Lanes:
    """No other thread's array shares a cache line with these."""
    stride, machines = columns.shape[1], shape.machines + LANES
    sizes = (
        columns.size,
        stride,
        machines * stride,
        3 * machines,
        2 * stride + 2,
        stride,
        2 * stride,
    )
    lanes = Lanes(*(aligned((size + 64,), columns.dtype) for size in sizes))
    lanes.columns[: columns.size], lanes.of_job[:stride] = columns.ravel(), range(stride)
    return lanes


@inlined
def padded(count: int) -> int:
    """In whole vectors."""
    return (count + LANES - 1) & -LANES


@helper
def set_aside(shape: Shape, lanes: Lanes, job: int, to: int) -> None:
    """Swap a job with the one in a lane."""
    stride, lane, columns = padded(shape.jobs), i64(lanes.of_job[job]), lanes.columns
    lanes.of_job[columns[to]], lanes.of_job[job] = lane, to
    for row in range(0, (TIMES + (2 + shape.has_delays) * shape.machines) * stride, stride):
        columns[row + lane], columns[row + to] = columns[row + to], columns[row + lane]


@inlined
def write_delays(shape: Shape, tables: Tables, node: Node, lanes: Lanes) -> None:
    """With changeovers, they depend on the node's last jobs."""
    stride, machines = padded(shape.jobs), shape.machines
    for k in range(machines):
        row = pointer(tables.delays, tables.rows[node.lasts[k * shape.skips]] + k)
        to = pointer(lanes.columns, (TIMES + 2 * machines + k) * stride)
        for lane in range(node.unplaced):
            to[lane] = row[lanes.columns[lane] * machines]


@inlined
def grow(shape: Shape, own: Relaxation, node: Node, lanes: Lanes) -> None:
    """Work out the loads, and the fronts and costs of the children at the front."""
    stride, size, never = padded(shape.jobs), padded(shape.machines), own.never[0]
    for k in range(0, size, LANES):
        load = zero = fill(_at(lanes.loads, 0), 0)
        head = tail = fill(zero, never)
        for lane in range(node.unplaced):
            row = pointer(own.queues, 3 * size * lanes.columns[lane] + k)
            load += _at(row, WORK * size)
            head, tail = minimum(head, _at(row, HEAD * size)), minimum(tail, _at(row, TAIL * size))
        store(lanes.loads, WORK * size + k, load)
        store(lanes.loads, HEAD * size + k, where(head < never, head, zero))
        store(lanes.loads, TAIL * size + k, where(tail < never, tail, zero))
    for first in range(0, node.unplaced, LANES):
        columns, fronts = pointer(lanes.columns, first), wide(pointer(lanes.fronts, first), stride)
        times = wide(pointer(columns, TIMES * stride), stride)
        delays = wide(pointer(times.at, 2 * shape.machines * stride), stride)
        release, due = _at(columns, RELEASE * stride), _at(columns, DUE * stride)
        end = append(shape, single(node.front, 1), fronts, (times, delays), release)
        cost = add_cost(shape, fill(end, node.cost), end, due, _at(columns, WEIGHT * stride))
        store(lanes.sums, first, cost)


@inlined
def raise_work(shape: Shape, tables: Tables, own: Relaxation, node: Node, lanes: Lanes) -> None:
    """Below a child, each job comes after an unplaced one, and has at least that changeover."""
    stride, machines = padded(shape.jobs), shape.machines
    for first in range(0, machines, LANES):
        for lane in range(node.unplaced):
            delays = pointer(tables.delays, lanes.columns[lane] * machines + first)
            least = fill(_at(delays, 0), own.never[0] * (node.unplaced > 1))
            for other in range(node.unplaced):
                if other != lane:
                    least = minimum(least, _at(delays, tables.rows[lanes.columns[other]]))
            store(lanes.queue, 0, least)
            for k in range(first, min(first + LANES, machines)):
                time = pointer(lanes.columns, (TIMES + k) * stride + lane)
                time[machines * stride] = time[0] + lanes.queue[k - first]
                lanes.loads[k] = lanes.loads[k] * (lane > 0) + time[machines * stride]


@inlined
def is_too_late(shape: Shape, own: Relaxation, node: Node, lanes: Lanes, cutoff: int) -> bool:
    """Whether the work that is released last keeps the makespan from being below the cutoff."""
    size, never = padded(shape.machines), own.never[0]
    for k in range(0, size, LANES):
        load = end = fill(_at(lanes.loads, 0), 0)
        head = fill(load, never)
        for index in range(shape.jobs):
            if lanes.of_job[own.by_release[index]] < node.unplaced:
                row = pointer(own.queues, 3 * size * own.by_release[index] + k)
                load, head = load + _at(row, WORK * size), minimum(head, _at(row, HEAD * size))
                end = where(head < never, maximum(end, head + load), end)
        store(lanes.queue, 0, end)
        for machine in range(k, min(k + LANES, shape.machines)):
            tail = max(node.tails[machine], lanes.loads[TAIL * size + machine])
            if lanes.queue[machine - k] + tail >= cutoff:
                return True
    return False


@inlined
def bound_makespans(shape: Shape, node: Node, lanes: Lanes, sides: int) -> None:
    """For the front, or for both sides."""
    stride, size, machines = padded(shape.jobs), padded(shape.machines), shape.machines
    loads, heads, tails = lanes.loads, pointer(lanes.loads, size), pointer(lanes.loads, 2 * size)
    for first in range(0, node.unplaced, LANES):
        times = pointer(lanes.columns, TIMES * stride + first)
        work = pointer(times, machines * stride)
        bound = floor = fill(_at(times, 0), node.tails[machines])
        for k in range(machines):
            head = maximum(_at(lanes.fronts, k * stride + first), heads[k])
            rest = loads[k] + max(node.tails[k], tails[k])
            bound = maximum(bound, head + (rest - _at(work, k * stride)))
        store(lanes.makespans, first, bound)
        if sides == 1:
            continue
        bound, after = floor, fill(floor, 0)
        for k in range(machines - 1, -1, -1):
            time, old = _at(times, k * stride), fill(floor, node.tails[k])
            after = where(time < 0, after, maximum(after, old) + time)
            tail = where(time < 0, old, after + (_at(work, k * stride) - time))
            rest = loads[k] + max(node.front[k], heads[k])
            bound = maximum(bound, maximum(tail, tails[k]) + (rest - _at(work, k * stride)))
        released = after + _at(lanes.columns, RELEASE * stride + first)
        store(lanes.makespans, stride + first, maximum(bound, released))


@helper
def bound_sums(shape: Shape, tables: Tables, own: Relaxation, node: Node, lanes: Lanes) -> None:
    """Add to the children's costs what the other jobs must cost."""
    stride, size, jobs, alone = padded(shape.jobs), padded(shape.machines), shape.jobs, i64(0)
    for lane in range(node.unplaced):
        alone += lanes.columns[ALONE * stride + lane]
    for first in range(0, node.unplaced, LANES):
        child = _at(lanes.columns, first)
        zero = best = fill(child, 0)
        for k in range(shape.machines):
            dues, work = pointer(own.dues, k * jobs), pointer(own.queues, k)
            start = maximum(_at(lanes.fronts, k * stride + first), lanes.loads[HEAD * size + k])
            _list_unplaced(pointer(own.by_ratio, k * jobs), jobs, node, lanes, lanes.queue)
            now, cost = start, zero
            for index in range(node.unplaced):
                job = i64(lanes.queue[index])
                end = now + work[3 * size * job]
                late = where(child == job, zero, maximum(end - dues[job], 0))
                now, cost = where(late == 0, now, end), cost + late * tables.weights[job]
            best = maximum(best, cost)
            if own.weight[0]:
                late = _paired(shape, own, node, lanes, (k, first), start)
                best = maximum(best, late * own.weight[0])
        rest = best + (alone - _at(lanes.columns, ALONE * stride + first))
        store(lanes.sums, first, _at(lanes.sums, first) + rest)


@inlined
def _paired(
    shape: Shape, own: Relaxation, node: Node, lanes: Lanes, at: tuple[int, int], now: Vector
) -> Vector:
    """The tardiness if the i-th shortest job were due i-th. `queue` has the jobs by their work."""
    (k, first), stride, step = at, padded(shape.jobs), 3 * padded(shape.machines)
    dues, dated = pointer(own.dues, k * shape.jobs), pointer(lanes.queue, stride + 1)
    _list_unplaced(pointer(own.by_due, k * shape.jobs), shape.jobs, node, lanes, dated)
    child, work = _at(lanes.columns, first), pointer(own.queues, k)
    cost, is_past_work, is_past_due = fill(now, 0), child < 0, child < 0
    for index in range(node.unplaced - 1):
        # From the child's own place on, each lane takes the next job instead.
        is_past_work |= child == lanes.queue[index]
        is_past_due |= child == dated[index]
        this, following = work[step * lanes.queue[index]], work[step * lanes.queue[index + 1]]
        now += where(is_past_work, fill(now, following), this)
        due = where(is_past_due, fill(now, dues[dated[index + 1]]), dues[dated[index]])
        cost += maximum(now - due, 0)
    return cost


@inlined
def _list_unplaced(ranked: Pointer, jobs: int, node: Node, lanes: Lanes, to: Pointer) -> None:
    count = i64(0)
    for index in range(jobs):
        to[count] = ranked[index]
        count += lanes.of_job[ranked[index]] < node.unplaced


@inlined
def _at(row: Pointer, index: int) -> Vector:
    return load_many(row, index, LANES)
