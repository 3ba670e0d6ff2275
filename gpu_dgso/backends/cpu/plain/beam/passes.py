"""A thread's scouts, pass by pass."""

from gpu_dgso.backends.batches.beam import (
    BUDGET,
    BY_SHARE,
    DONE,
    FIELDS,
    GAIN,
    GUIDE,
    LEVEL_NODES,
    MAKESPAN,
    MARKS,
    MOST_LEAVES,
    PASS_JOBS,
    PROVED,
    SIZE,
    START,
    WIDTH,
    WORK,
    Guides,
    Scouts,
    Shop,
    work_per_node,
)
from gpu_dgso.backends.cpu.plain.beam.layout import EDGES, HALT, LANES, NEXT, Pass, Room
from gpu_dgso.backends.cpu.plain.beam.levels import search
from gpu_dgso.backends.cpu.plain.beam.nodes import load_jobs, plant_root
from gpu_dgso.native.jit import helper, kernel
from gpu_dgso.native.lanes import Pointer, f32, i64, pointer, pointers, read_shared, take_next
from gpu_dgso.support.arrays import Ints

_work_per_node = helper(work_per_node)


@kernel
def run_scouts(shop: Shop, scouts: Scouts, guides: Guides, arrays: Room) -> None:
    """Take scouts, which other threads may be taking too, until none is left."""
    room, (count, passes, _), jobs = pointers(arrays), scouts.passes.shape, len(shop.times)
    while not read_shared(room.signals, HALT):
        scout = take_next(room.signals, NEXT)
        if scout >= count:
            return
        order, mark = pointer(scouts.orders, scout * jobs), pointer(scouts.marks, scout * MARKS)
        while mark[DONE] < passes and not mark[PROVED]:
            fields = pointer(scouts.passes, (scout * passes + mark[DONE]) * FIELDS)
            most = _work_per_node(fields[SIZE]) * (fields[WIDTH] + LEVEL_NODES) + PASS_JOBS * jobs
            if mark[WORK] + most <= mark[BUDGET]:
                limit = mark[MAKESPAN] - fields[GAIN] + 1
                task = _describe(shop, guides, fields, limit)
                stretch, leans = pointer(order, fields[START]), pointer(scouts.leans, scout * jobs)
                _fix_edges(shop.times, order, fields[START], task.size, room.edges)
                load_jobs(room, task, shop.rounded, guides.prices[fields[GUIDE]], leans, stretch)
                plant_root(room, task, shop.unit)
                leaves, uncut, work = search(room, task, i64(shop.unit == 1))
                if leaves < 0:
                    return
                lowest = _take_best_leaf(shop.times, room, task, stretch, leaves, limit)
                mark[MAKESPAN] = lowest if lowest < limit else mark[MAKESPAN]
                mark[PROVED] = max(0, lowest) if uncut and task.size == jobs else 0
                mark[WORK] += work + PASS_JOBS * jobs
            mark[DONE] += 1


@helper
def _describe(shop: Shop, guides: Guides, fields: Pointer, limit: int) -> Pass:
    (jobs, machines), size, guide, shift = shop.times.shape, fields[SIZE], fields[GUIDE], 0
    while 1 << shift < size:
        shift += 1
    flags = EDGES + (3 + fields[BY_SHARE]) * machines
    return Pass(
        size,
        machines,
        fields[WIDTH],
        fields[BY_SHARE],
        flags + (size + 31) // 32,
        flags,
        shift,
        size * machines + LANES - 1 & -LANES,
        pointer(guides.weights, guide * guides.weights[0].size),
        pointer(guides.idle_weights, 2 * guide * machines),
        f32(min(-(-max(0, limit) // shop.unit), 2**24)),
        min(fields[WIDTH], MOST_LEAVES) if shop.unit > 1 and size == jobs else 1,
    )


@helper
def _fix_edges(times: Ints, order: Pointer, start: int, size: int, edges: Pointer) -> None:
    jobs, machines = times.shape
    for k in range(2 * machines):
        edges[k] = 0
    _advance(times, order, start, i64(1), edges)
    _advance(
        times, pointer(order, jobs - 1), jobs - start - size, i64(-1), pointer(edges, machines)
    )


@helper
def _take_best_leaf(
    times: Ints, room: Room, task: Pass, stretch: Pointer, leaves: int, limit: int
) -> int:
    """Put the first best leaf below `limit` in the stretch. Returns its makespan, or the limit."""
    winner = -1
    for leaf in range(leaves):
        makespan = _price_leaf(times, room, task, stretch, leaf)
        if makespan < limit:
            limit, winner = makespan, leaf
    if winner >= 0:
        _price_leaf(times, room, task, stretch, i64(winner))
        for position in range(task.size):
            stretch[position] = room.trial[position]
    return limit


@helper
def _price_leaf(times: Ints, room: Room, task: Pass, stretch: Pointer, leaf: int) -> int:
    """Trace a leaf's jobs into the room's trial, and return the whole order's exact makespan."""
    machines, front = task.machines, task.size
    for depth in range(task.size):
        front -= room.sides[depth]
    node, back = leaf, front
    for depth in range(task.size - 1, -1, -1):
        pick, side = room.trail[depth * task.width + node], room.sides[depth]
        node, front, back = pick >> task.shift, front - 1 + side, back + side
        room.trial[back - 1 if side else front] = stretch[pick & (1 << task.shift) - 1]
    ends, makespan = pointer(room.edges, 2 * machines), 0
    for k in range(machines):
        ends[k] = room.edges[k]
    _advance(times, room.trial, task.size, i64(1), ends)
    for k in range(machines):
        makespan = max(makespan, ends[k] + room.edges[machines + k])
    return makespan


@helper
def _advance(times: Ints, order: Pointer, count: int, direction: int, edges: Pointer) -> None:
    """Add jobs to a prefix's completion times or, in direction -1, to a suffix's tails."""
    machines = times.shape[1]
    first = 0 if direction > 0 else machines - 1
    for position in range(count):
        own, end = pointer(times, order[position * direction] * machines), 0
        for k in range(machines):
            machine = first + k * direction
            end = edges[machine] = max(end, edges[machine]) + own[machine]
