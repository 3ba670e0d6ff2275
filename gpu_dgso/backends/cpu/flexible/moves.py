"""Random insertions and swaps in an order, one for each lane."""

from gpu_dgso.backends.cpu.flexible.layout import LANES, get, put
from gpu_dgso.backends.cpu.ig_steps import draw, move_job
from gpu_dgso.native.jit import helper, inlined
from gpu_dgso.native.lanes import fill, where
from gpu_dgso.native.scalars import Pointer, i64
from gpu_dgso.support.arrays import Record

SOURCE, TARGET, IS_SWAP, MOVED, OTHER = range(0, 5 * LANES, LANES)
"""Where each starts in an array of moves: two positions, 1 for a swap, and the jobs at both."""
MOVE_CELLS = 5 * LANES


@inlined
def draw_move(state: Record, jobs: int, reach: int, moves: Pointer) -> None:
    """For the lane that `moves` points to. One past an end of the order goes on from the other."""
    source, bits = draw(state) * jobs >> 32, draw(state)
    distance = 1 + (bits * min(reach, jobs - 1) >> 32)
    target = source + (distance if bits & 1 else jobs - distance)
    moves[SOURCE], moves[TARGET] = source, target - jobs * (target >= jobs)
    moves[IS_SWAP] = bits >> 1 & 1


@helper
def write_trials(order: Pointer, jobs: int, moves: Pointer, trials: Pointer) -> None:
    """The order after each lane's move."""
    for lane in range(LANES):
        moves[MOVED + lane] = order[moves[SOURCE + lane]]
        moves[OTHER + lane] = order[moves[TARGET + lane]]
    source, target = get(moves, SOURCE // LANES), get(moves, TARGET // LANES)
    moved, other = get(moves, MOVED // LANES), get(moves, OTHER // LANES)
    is_swap = get(moves, IS_SWAP // LANES) == 1
    swapped, emptied = where(is_swap, source, -1), where(is_swap, target, source)
    before = own = fill(source, order[0])
    for place in range(jobs):
        at, after = fill(source, place), fill(source, order[min(place + 1, jobs - 1)])
        job = where((emptied <= at) & (at < target), after, own)
        job = where((target < at) & (at <= emptied), before, job)
        put(trials, place, where(at == target, moved, where(at == swapped, other, job)))
        before, own = own, after


@inlined
def make_move(order: Pointer, moves: Pointer) -> None:
    """That of the lane that `moves` points to."""
    source, target = i64(moves[SOURCE]), i64(moves[TARGET])
    if moves[IS_SWAP]:
        order[source], order[target] = order[target], order[source]
    else:
        move_job(order, source, target)
