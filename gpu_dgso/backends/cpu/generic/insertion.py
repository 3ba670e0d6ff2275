"""A variant's insertion search, by the rules in `backends.batches.ig`."""

import numpy as np

from gpu_dgso.backends.batches.ig import BEST, HELD, MARKS, PATIENCE, TRIAL, Rules, Walkers
from gpu_dgso.backends.cpu.generic.front import Shape, Tables
from gpu_dgso.backends.cpu.generic.positions import PRICE, Slots, new_slots, price_slots, span_of
from gpu_dgso.backends.cpu.hashing import LOW_32, mix
from gpu_dgso.backends.cpu.ig_steps import (
    Kick,
    copy_order,
    draw,
    kick_order,
    move_job,
    next_window,
    note,
)
from gpu_dgso.native.jit import helper, kernel
from gpu_dgso.native.lanes import Pointer, i64, pointer, pointers
from gpu_dgso.support.arrays import Ints, Orders


def walk(shape: Shape, tables: Tables, walkers: Walkers, rules: Rules, steps: int) -> None:
    """Advance some walkers in place, on the calling thread."""
    dtype = tables.times.dtype
    limits = steps, int(np.iinfo(dtype).max)
    _walk(shape, tables, new_slots(shape, dtype), *walkers, Kick.of(rules), limits)


@kernel
def _walk(
    shape: Shape,
    arrays: Tables,
    scratch: Slots,
    orders: Orders,
    marks: Ints,
    kick: Kick,
    limits: tuple[int, int],
) -> None:
    tables, slots, jobs, (steps, never) = pointers(arrays), pointers(scratch), shape.jobs, limits
    for walker in range(len(orders)):
        trial, mark = pointer(orders, walker * 3 * jobs), pointer(marks, walker * MARKS)
        for _ in range(steps):
            if mark[PATIENCE] == 0 and mark[HELD] == 0:
                kick_order(trial, mark, jobs, kick)
            window = next_window(trial, mark, jobs, i64(1))
            order, size, source, _, stay = window
            move_job(order, source, i64(0))
            low = jobs - size + 1
            price_slots(shape, tables, slots, trial, low, never if low > 1 or stay else mark[TRIAL])
            prices = pointer(slots.figures, PRICE * span_of(shape) + low)
            price, present, target = never, i64(prices[source]), source
            for slot in range(size):
                price = min(price, i64(prices[slot]) if stay or slot != source else never)
            draw(mark)
            if price <= present:
                target = _best_target(prices, size, -1 if stay else source, price, draw(mark))
            move_job(order, i64(0), target)
            note(mark, window, price, present, i64(1))
            if mark[HELD] == 0 and mark[TRIAL] < mark[BEST]:
                copy_order(trial, mark, jobs, i64(TRIAL), i64(BEST))


@helper
def _best_target(prices: Pointer, size: int, barred: int, price: int, salt: int) -> int:
    """A random one of the slots that give `price`."""
    target, luck = i64(0), LOW_32 + 1
    for slot in range(size):
        if prices[slot] == price and slot != barred and mix(salt + slot) < luck:
            target, luck = slot, mix(salt + slot)
    return target
