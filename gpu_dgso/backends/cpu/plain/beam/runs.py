"""A thread's searches, run by run."""

from gpu_dgso.backends.batches.beam import (
    LEVEL_NODES,
    MOST_LEAVES,
    RUN_JOBS,
    Guides,
    RoundedTimes,
    work_per_node,
)
from gpu_dgso.backends.cpu.plain.beam.layout import EDGES, LANES, BeamRun, Workspace
from gpu_dgso.backends.cpu.plain.beam.levels import search
from gpu_dgso.backends.cpu.plain.beam.nodes import load_jobs, make_root
from gpu_dgso.native.jit import helper, kernel
from gpu_dgso.native.memory import pointer, pointers, read_shared, take_next
from gpu_dgso.native.scalars import Pointer, f32, i64
from gpu_dgso.native.threads import HALT, NEXT
from gpu_dgso.support.arrays import Array, Ints, Orders, Record

_work_per_node = helper(work_per_node)


@kernel
def run_beams(
    shop: RoundedTimes,
    orders: Orders,
    biases: Array,
    states: Array,
    runs: Array,
    guides: Guides,
    arrays: Workspace,
) -> None:
    """Take searches, which other threads may be taking too, until none is left."""
    space, jobs = pointers(arrays), len(shop.times)
    while not read_shared(space.signals, HALT):
        member = take_next(space.signals, NEXT)
        if member >= len(orders):
            return
        order, state = pointer(orders, member * jobs), states[member]
        while state.done < runs.shape[1] and not state.bound:
            plan = runs[member, state.done]
            most = _work_per_node(plan.size) * (plan.width + LEVEL_NODES) + RUN_JOBS * jobs
            if state.work + most <= state.budget:
                limit = state.cost - plan.gain + 1
                run = _describe(shop, guides, plan, limit)
                segment, bias = pointer(order, plan.start), pointer(biases, member * jobs)
                _fix_edges(shop.times, order, plan.start, run.size, space.edges)
                load_jobs(space, run, shop.rounded, guides.job_bias[plan.guide], bias, segment)
                make_root(space, run, shop.unit)
                leaves, complete, work = search(space, run, i64(shop.unit == 1))
                if leaves < 0:
                    return
                lowest = _take_best_leaf(shop.times, space, run, segment, leaves, limit)
                state.cost = lowest if lowest < limit else state.cost
                state.bound = max(0, lowest) if complete and run.size == jobs else 0
                state.work += work + RUN_JOBS * jobs
            state.done += 1


@helper
def _describe(shop: RoundedTimes, guides: Guides, plan: Record, limit: int) -> BeamRun:
    (jobs, machines), size, guide, shift = shop.times.shape, plan.size, plan.guide, 0
    while 1 << shift < size:
        shift += 1
    flags = EDGES + (3 + plan.by_share) * machines
    return BeamRun(
        size,
        machines,
        plan.width,
        plan.by_share,
        flags + (size + 31) // 32,
        flags,
        shift,
        size * machines + LANES - 1 & -LANES,
        pointer(guides.weights, guide * guides.weights[0].size),
        pointer(guides.idle_weights, 2 * guide * machines),
        f32(min(-(-max(0, limit) // shop.unit), 2**24)),
        min(plan.width, MOST_LEAVES) if shop.unit > 1 and size == jobs else 1,
    )


@helper
def _fix_edges(times: Ints, order: Pointer, start: int, size: int, edges: Pointer) -> None:
    jobs, machines = times.shape
    for k in range(2 * machines):
        edges[k] = 0
    _advance(times, order, start, i64(1), edges)
    last, behind = pointer(order, jobs - 1), jobs - start - size
    _advance(times, last, behind, i64(-1), pointer(edges, machines))


@helper
def _take_best_leaf(
    times: Ints, space: Workspace, run: BeamRun, segment: Pointer, leaves: int, limit: int
) -> int:
    """Put the first best leaf below `limit` in the segment. Returns its makespan, or the limit."""
    winner = -1
    for leaf in range(leaves):
        makespan = _evaluate_leaf(times, space, run, segment, leaf)
        if makespan < limit:
            limit, winner = makespan, leaf
    if winner >= 0:
        _evaluate_leaf(times, space, run, segment, i64(winner))
        for position in range(run.size):
            segment[position] = space.trial[position]
    return limit


@helper
def _evaluate_leaf(times: Ints, space: Workspace, run: BeamRun, segment: Pointer, leaf: int) -> int:
    """Trace a leaf's jobs into `trial`, and return the whole order's exact makespan."""
    machines, front = run.machines, run.size
    for depth in range(run.size):
        front -= space.sides[depth]
    node, back = leaf, front
    for depth in range(run.size - 1, -1, -1):
        pick, side = space.links[depth * run.width + node], space.sides[depth]
        node, front, back = pick >> run.shift, front - 1 + side, back + side
        space.trial[back - 1 if side else front] = segment[pick & (1 << run.shift) - 1]
    ends, makespan = pointer(space.edges, 2 * machines), 0
    for k in range(machines):
        ends[k] = space.edges[k]
    _advance(times, space.trial, run.size, i64(1), ends)
    for k in range(machines):
        makespan = max(makespan, ends[k] + space.edges[machines + k])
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
