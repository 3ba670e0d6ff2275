"""The sweep of insertion search: every position for a window of jobs, one job per lane.

Moving a job later changes only the heads between its old and new place, and leaves the tails
behind it as they were. So all lanes share the order's own tails, and each carries only its heads.
Moving a job earlier is the same on the mirrored problem, called side 1, where both the order and
the machines run backwards. Heads and tails are both "edges": row i of a side's edges holds the
completion times after that side's first i jobs.

Times and edges are stored as words that `repeat` turns into a vector with a plain load: a 16-bit
value fills both halves of a 32-bit word.
"""

from gpu_dgso.native.jit import helper
from gpu_dgso.native.lanes import fill, maximum, minimum, where
from gpu_dgso.native.memory import load, pointer, repeat, store, width
from gpu_dgso.native.scalars import Pointer, i64


@helper
def extend_edges(
    times: Pointer, order: Pointer, stride: int, machines: int, edges: Pointer, known: int, to: int
) -> None:
    """Compute one side's edges from row `known` up to row `to`."""
    # Two rows at a time give the processor two independent chains to work on.
    for row in range(known, to, 2):
        first = pointer(times, order[row * stride] * machines)
        second = pointer(times, order[min(row + 1, to - 1) * stride] * machines)
        above = pointer(edges, row * machines)
        middle, below = pointer(above, machines), pointer(above, 2 * machines)
        one = two = 0
        for k in range(machines):
            one = max(one, i64(above[k])) + i64(first[k])
            two = max(two, one) + i64(second[k])
            middle[k], below[k] = one, two


@helper
def sweep(
    times: Pointer,
    order: Pointer,
    stride: int,
    size: int,
    machines: int,
    near: Pointer,
    far: Pointer,
    start: int,
    stay: int,
    lanes: Pointer,
    costs: Pointer,
) -> None:
    """Cost each lane's job at every later position of one side, from `start` on.

    `lanes` holds vectors: the position of each lane's job on this side, the lowest cost so far,
    then for each machine the job's time and room for its head. Row i of `costs` receives the
    makespans with the job at position i; its present position counts towards the lowest only if
    `stay` is 1.
    """
    count = width(lanes)
    homes, lowest = load(lanes, 0), load(lanes, count)
    state, zero = pointer(lanes, 2 * count), fill(homes, 0)
    for k in range(machines):
        store(state, (2 * k + 1) * count, repeat(zero, near, start * machines + k))
    for row in range(start, size, 2):
        following = min(row + 1, size - 1)
        times_one = pointer(times, order[row * stride] * machines)
        times_two = pointer(times, order[following * stride] * machines)
        tails_one = pointer(far, (size - row) * machines - 1)
        tails_two = pointer(far, (size - following) * machines - 1)
        # A lane passes its own job as one that takes no time.
        other_one, other_two = homes != row, homes != following
        head_one = head_two = end_one = end_two = cost_one = cost_two = zero
        for k in range(machines):
            own = load(state, 2 * k * count)
            head_one = maximum(head_one, load(state, (2 * k + 1) * count))
            head_one += where(other_one, repeat(zero, times_one, k), 0)
            head_two = maximum(head_two, head_one) + where(other_two, repeat(zero, times_two, k), 0)
            store(state, (2 * k + 1) * count, head_two)
            end_one = maximum(end_one, head_one) + own
            end_two = maximum(end_two, head_two) + own
            cost_one = maximum(cost_one, end_one + repeat(zero, tails_one, -k))
            cost_two = maximum(cost_two, end_two + repeat(zero, tails_two, -k))
        store(costs, row * count, cost_one)
        store(costs, (row + 1) * count, cost_two)
        lowest = where(homes < row + stay, minimum(lowest, cost_one), lowest)
        if following > row:
            lowest = where(homes < following + stay, minimum(lowest, cost_two), lowest)
    store(lanes, count, lowest)
