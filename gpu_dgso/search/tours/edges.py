"""What it costs to go from each job to each other, less what no tour can avoid.

The cheapest way to give each job a successor is a lower bound, and a close one. An edge's reduced
cost in that assignment says how much the edge would waste.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from gpu_dgso.native.jit import kernel
from gpu_dgso.native.lanes import maximum
from gpu_dgso.native.memory import load, pointer, store, width
from gpu_dgso.native.threads import in_pieces
from gpu_dgso.search import tuning
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.tours.auction import LARGEST_COST, auctions, reduce
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Array, Ints, Orders


@dataclass(frozen=True, eq=False)
class Edges:
    """An edge costs `reduced[i, j] + rows[i] - prices[j]` units. The empty shop is last."""

    scale: Fraction
    """Units per tick, a power of two. Below 1 the costs are rounded down, and none is too high."""
    reduced: Array
    rows: Ints
    prices: Ints
    successors: Ints
    """In the assignment."""
    candidates: Ints
    """For each city, the few others that it is cheapest to go on to."""

    @classmethod
    def of(cls, context: SearchContext) -> "Edges":
        """The assignment is as exact as the time allows."""
        start, (costs, scale) = compilation.clock(), _costs(context)
        for successors, prices, step in auctions(costs, context.check):  # noqa: B007
            is_exact = step * len(costs) < scale
            if is_exact or compilation.clock() - start > tuning.AUCTION_SHARE * context.budget:
                break
        near = min(tuning.CANDIDATES, context.jobs)
        rows, candidates = reduce(costs, prices, near, context.threads, context.check)
        return cls(scale, costs, rows, prices.astype(np.int64), successors, candidates)

    @property
    def unavoidable(self) -> int:
        """The units that a tour costs beyond its reduced costs."""
        return int(self.rows.sum() - self.prices.sum())

    @property
    def lower_bound(self) -> int:
        """In ticks."""
        return math.ceil(self.unavoidable / self.scale)

    def usable_below(self, goal: int) -> Array:
        """Flags for the edges that a tour of less than `goal` ticks can have."""
        slack = math.floor((goal - 1) * self.scale) - self.unavoidable
        return self.reduced <= min(slack, 2**31 - 2)

    def patched(self, assignment: Array) -> Orders:
        """An assignment's cycles, joined into one from the smallest on (Karp 1979)."""
        successors, costs = assignment.astype(np.int64), self.reduced
        cycles, before = cycles_of(successors), successors.argsort()
        for cycle in np.bincount(cycles).argsort(kind="stable")[:-1]:
            # Two cities swap their successors, so that one of this cycle enters another.
            own = np.flatnonzero(cycles == cycle)[:, None]
            if (cycles[entered := self.candidates[own[:, 0]]] == cycle).all():
                own, entered = own[:1], np.arange(len(cycles))[None]
            others = before[entered]
            changes = costs[own, entered].astype(float) + costs[others, successors[own]]
            changes -= costs[others, entered].astype(float) + costs[own, successors[own]]
            changes[cycles[entered] == cycle] = np.inf
            row, column = np.unravel_index(changes.argmin(), changes.shape)
            pair = np.array([own[row, 0], others[row, column]])
            successors[pair], cycles[cycles == cycle] = successors[pair[::-1]], cycles[pair[1]]
            before[successors[pair]] = pair
        following, order = successors.tolist(), [len(cycles) - 1]
        for _ in range(len(cycles) - 1):
            order.append(following[order[-1]])
        return np.array(order[1:], np.uint16)


def cycles_of(successors: Array) -> Ints:
    """For each city, the number of its cycle, from 0 on."""
    lowest, ahead = np.arange(len(successors)), successors
    for _ in range(len(successors).bit_length()):
        lowest, ahead = np.minimum(lowest, lowest[ahead]), ahead[ahead]
    return np.unique(lowest, return_inverse=True)[1]


def _costs(context: SearchContext) -> tuple[Array, Fraction]:
    """From the start of one job to that of the next (Wismer 1972), and their scale."""
    shop, count = context.problem.shop, context.jobs + 1
    ends = np.pad(shop.times, [(0, 1), (0, 0)]).cumsum(axis=1)
    changeovers = None if shop.changeovers is None else _capped(shop.changeovers, int(ends.max()))
    delays = [int(each.max()) for each in (shop.setups, changeovers) if each is not None]
    shift = LARGEST_COST.bit_length() - 1 - (int(ends.max()) + sum(delays)).bit_length()

    def in_units(ticks: Array) -> Array:
        return np.ascontiguousarray(ticks << shift if shift >= 0 else ticks >> -shift, np.int32)

    leads = shop.times - ends[:-1] + (0 if shop.setups is None else shop.setups)
    freed, leads = in_units(ends), in_units(np.pad(leads, [(0, 1), (0, 0)]).T)
    matrices, families = np.empty((0, 0, 0), np.int32), np.zeros(count, np.int32)
    if changeovers is not None:
        matrices = in_units(np.pad(changeovers, [(0, 0), (0, 1), (0, 1)]))
        families[:] = *shop.families, changeovers.shape[1]
    costs = np.zeros((count, count), np.int32)
    fill = partial(_fill, costs, freed, leads, matrices, families)
    in_pieces(context.threads, count, leads.size / 8, fill, context.check)
    return costs, Fraction(2) ** shift


def _capped(changeovers: Ints, longest_job: int) -> Ints:
    """One that dwarfs all else stands for "forbidden". In full, it would take all the digits."""
    cap = tuning.FORBIDDEN_FACTOR * max(1, longest_job)
    while cap < changeovers.max():
        ordinary = int(changeovers.max(where=changeovers <= cap, initial=0))
        if tuning.FORBIDDEN_FACTOR * ordinary <= cap:
            return np.minimum(changeovers, cap)
        cap = tuning.FORBIDDEN_FACTOR * ordinary
    return changeovers


@kernel
def _fill(
    costs: Array,
    freed: Array,
    leads: Array,
    matrices: Array,
    families: Array,
    start: int,
    stop: int,
) -> None:
    (machines, count), kinds = leads.shape, matrices.shape[1]
    for city in range(start, stop):
        row = pointer(costs, city * count)
        for k in range(machines):
            end, own = freed[city, k], pointer(leads, k * count)
            if len(matrices) > 1:
                changeovers = pointer(matrices, (k * kinds + families[city]) * kinds)
                for other in range(count):
                    row[other] = max(row[other], end + own[other] + changeovers[families[other]])
                continue
            whole = count - count % width(row)
            for other in range(0, whole, width(row)):
                store(row, other, maximum(load(row, other), load(own, other) + end))
            for other in range(whole, count):
                row[other] = max(row[other], end + own[other])
        for other in range(count * (len(matrices) == 1)):
            row[other] += matrices[0, families[city], families[other]]
