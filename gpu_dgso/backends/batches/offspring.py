"""New orders that a backend evaluates, so that a population can move to the better ones."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpu_dgso.native.jit import kernel
from gpu_dgso.native.memory import pointer
from gpu_dgso.support.arrays import Ints, Orders


@dataclass(frozen=True, eq=False)
class Offspring:
    """One batch: `written` new orders, followed by members' own orders with one swap each."""

    written: int
    write: Callable[[Orders], None]
    """Fills memory that the backend provides, and does the same if it is called again."""
    swaps: Ints
    """Rows of a member and two positions. A device that holds the member needs no more."""
    select: Callable[[Ints, Callable[[int], Orders]], tuple[Ints, Ints]]
    """Takes the costs, and a way to copy a trial. Gives the winners and their members."""

    @property
    def count(self) -> int:
        """The number of trials."""
        return self.written + len(self.swaps)

    def replace(self, written: Orders, costs: Ints, orders: Orders) -> tuple[Ints, Ints]:
        """Move the members of `orders` to the trials that win, and return `select`'s answer."""

        def copy_of(trial: int) -> Orders:
            if trial < self.written:
                return np.array(written[trial])
            member, here, there = self.swaps[trial - self.written]
            order = np.array(orders[member])
            order[here], order[there] = order[there], order[here]
            return order

        rows, members = self.select(costs, copy_of)
        _move(written[: self.written], self.swaps, rows, members, orders)
        return rows, members


@kernel
def _move(written: Orders, swaps: Ints, rows: Ints, members: Ints, orders: Orders) -> None:
    jobs = orders.shape[1]
    for index in range(len(rows)):
        order, swap = pointer(orders, members[index] * jobs), rows[index] - len(written)
        if swap < 0:
            source = pointer(written, rows[index] * jobs)
            for position in range(jobs):
                order[position] = source[position]
        else:
            here, there = swaps[swap, 1], swaps[swap, 2]
            order[here], order[there] = order[there], order[here]
