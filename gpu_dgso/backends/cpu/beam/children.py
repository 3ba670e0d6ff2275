"""The bound and the guide's score of a child, for a vector of parents and one job.

`prepare` turns parents into a frame: per machine, in the order in which the growing side meets
them, the vectors that all their children share. docs/algorithms.md explains the guides.
"""

from gpu_dgso.backends.cpu.beam.nodes import BLOCK, FRONT_WORK, UNPLACED, read
from gpu_dgso.native.elementary import exp, log
from gpu_dgso.native.jit import helper
from gpu_dgso.native.lanes import Pointer, Vector, f32, fill, maximum, multiply_add, pointer, store

# A level's weights: of the bound, the soft longest path, idle time, job prices, and the idle share
# W alone and times the bound; then the soft path's temperature, cost of a step to the next machine,
# and trust in a single machine's load.
BOUND, PATH, IDLE, PRICE, SHARE, SCALED_SHARE, TEMPERATURE, STEP, TRUST = range(9)
WEIGHTS = 9

# A frame's rows for one machine. The guides that use W keep the side's own work in `_DECAY`.
_FREE, _REST, _DECAY, _CARRY, _WEIGHT = range(5)
FRAME_ROWS = 5


@helper
def prepare(
    nodes: Pointer,
    rows: int,
    machines: int,
    side: int,
    weights: Pointer,
    idle_weights: Pointer,
    anchor: float,
    frame: Pointer,
) -> None:
    """Fill a frame. Its first row after the machines' gets the part of the score that is shared."""
    cold = f32(1) / weights[TEMPERATURE]
    zero = fill(read(nodes, 0), 0)
    peak = unplaced_sum = share = idle = zero
    for k in range(machines):
        machine, rows_k = machines - 1 - k if side else k, pointer(frame, k * FRAME_ROWS * BLOCK)
        free, far = (
            read(nodes, side * machines + machine),
            read(nodes, (1 - side) * machines + machine),
        )
        unplaced = read(nodes, UNPLACED * machines + machine)
        store(rows_k, _FREE * BLOCK, free)
        store(rows_k, _REST * BLOCK, unplaced + far)
        if FRONT_WORK * machines < rows - 2:
            front = read(nodes, FRONT_WORK * machines + machine)
            back = idle_weights[machines + machine] - unplaced - front
            store(rows_k, _DECAY * BLOCK, back if side else front)
            share += (far - (front if side else back)) / maximum(far, 1.0)
        else:
            length = multiply_add(unplaced, weights[TRUST], free + far)
            store(rows_k, _WEIGHT * BLOCK, length)
            store(rows_k, _CARRY * BLOCK, far)
            peak, unplaced_sum = maximum(peak, length), unplaced_sum + unplaced
            idle = multiply_add(free, idle_weights[k], idle)
    if FRONT_WORK * machines < rows - 2:
        store(frame, machines * FRAME_ROWS * BLOCK, share)
        return

    step = exp(fill(zero, weights[STEP] * cold))
    exits, later = zero, zero
    for k in range(machines - 1, -1, -1):
        rows_k = pointer(frame, k * FRAME_ROWS * BLOCK)
        far = read(rows_k, _CARRY)
        exits, later = multiply_add(exits, step * exp((later - far) * cold), 1.0), far
        store(rows_k, _WEIGHT * BLOCK, exits * exp((read(rows_k, _WEIGHT) - peak) * cold))
        earlier = read(frame, max(0, k - 1) * FRAME_ROWS + _FREE)
        decay = exp((earlier - read(rows_k, _FREE)) * cold)
        store(rows_k, _DECAY * BLOCK, decay)
        store(rows_k, _CARRY * BLOCK, decay * step)
    path = peak - anchor + unplaced_sum * ((1 - weights[TRUST]) / machines)
    shared = path * weights[PATH] + (read(nodes, rows - 2) - idle) * weights[IDLE]
    store(frame, machines * FRAME_ROWS * BLOCK, shared + read(nodes, rows - 1) * weights[PRICE])


@helper
def bound_of(frame: Pointer, machines: int, times: Pointer) -> Vector:
    """The largest head + unplaced work + tail over the machines."""
    finish = bound = fill(read(frame, 0), 0)
    for k in range(machines):
        start = maximum(finish, read(frame, k * FRAME_ROWS + _FREE))
        bound = maximum(bound, start + read(frame, k * FRAME_ROWS + _REST))
        finish = start + times[k]
    return bound


@helper
def score_by_share(
    frame: Pointer, machines: int, times: Pointer, weights: Pointer, anchor: float
) -> tuple[Vector, Vector]:
    """The bound, and the score under the idle and gap guides."""
    share = read(frame, machines * FRAME_ROWS)
    finish = bound = fill(share, 0)
    for k in range(machines):
        start = maximum(finish, read(frame, k * FRAME_ROWS + _FREE))
        bound = maximum(bound, start + read(frame, k * FRAME_ROWS + _REST))
        finish = start + times[k]
        share += (start - read(frame, k * FRAME_ROWS + _DECAY)) / maximum(finish, 1.0)
    factor = multiply_add(bound, weights[SCALED_SHARE], weights[SHARE])
    return bound, (bound - anchor) * weights[BOUND] + share * factor


@helper
def score_by_paths(
    frame: Pointer,
    machines: int,
    times: Pointer,
    gains: Pointer,
    reliefs: Pointer,
    idle_weights: Pointer,
    weights: Pointer,
    anchor: float,
) -> tuple[Vector, Vector]:
    """The bound, and the score under the paths guide, less the terms that depend on the job alone.

    Sums of exp(length / temperature) are kept relative to the parent's own lengths, so the loop
    needs no exponentials: `gains` holds exp(time / temperature) and `reliefs` the factor by which
    the job's leaving the unplaced work shortens a machine's path.
    """
    finish = bound = idle = ended = entered = paths = fill(read(frame, 0), 0)
    for k in range(machines):
        rows_k = pointer(frame, k * FRAME_ROWS * BLOCK)
        start = maximum(finish, read(rows_k, _FREE))
        bound = maximum(bound, start + read(rows_k, _REST))
        idle, finish = multiply_add(start, idle_weights[k], idle), start + times[k]
        ended = maximum(ended * read(rows_k, _DECAY), 1.0) * gains[k]
        entered = multiply_add(entered, read(rows_k, _CARRY), ended)
        paths = multiply_add(entered * reliefs[k], read(rows_k, _WEIGHT), paths)
    score = read(frame, machines * FRAME_ROWS) + (bound - anchor) * weights[BOUND]
    return bound, score + idle * weights[IDLE] + log(paths) * (weights[TEMPERATURE] * weights[PATH])
