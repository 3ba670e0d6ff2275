"""Proving a tour optimal by subtour elimination (Dantzig, Fulkerson and Johnson 1954).

Each round has HiGHS find the cheapest assignment that leaves every subtour of the earlier rounds.
Its cost is a lower bound, and the optimum once it is one tour. Most rounds allow fractions of
edges, which is far quicker, and shows most subtours. Only the edges that a better tour could have
take part.
"""

import math

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.proof.stages import goal_of
from gpu_dgso.search.tours import highs
from gpu_dgso.search.tours.edges import Edges, cycles_of
from gpu_dgso.support.arrays import Floats, Ints, Orders

# HiGHS works in floats. It gets costs of 2**20 at most, and may be off by so much.
_LEAST_STEP, _TOLERANCE = 2**6, 0.01
# Cities hang together by the edges that have more than one of these shares.
_SHARES = (1e-6, 0.34, 0.51, 0.99)


def eliminate(
    context: SearchContext, edges: Edges, earlier: Orders, is_whole: bool, limit: highs.Limit
) -> Orders | None:
    """Solve one program, which may raise the bound and find a better order.

    Returns new subtours. There are none if it has proved its goal or run out of time, or if its
    fractions show none.
    """
    goal, step = goal_of(context), max(_LEAST_STEP, int(edges.scale))
    starts, ends = np.nonzero(edges.usable_below(goal))
    # Whole steps of the duals come off, which keeps the costs both small and whole.
    units = edges.reduced[starts, ends] + edges.rows[starts] % step + -edges.prices[ends] % step
    left_out = int((edges.rows // step).sum() + (-edges.prices // step).sum())
    ceiling = (goal - 1) * edges.scale // step - left_out + 0.5
    program = highs.Program(units // step, *_rows(starts, ends, earlier), ceiling, is_whole)
    bound, shares = highs.solve(program, limit, context.check)
    if bound == math.inf:
        context.lower_bound = goal
    elif bound > -math.inf:
        ticks = math.ceil((math.ceil(bound - _TOLERANCE) + left_out) * step / edges.scale)
        context.lower_bound = max(context.lower_bound, min(goal, ticks))
    if shares is None or not is_whole:
        return None if shares is None else _subtours(starts, ends, shares)
    # With rounded costs the next cheapest tour may beat even a whole one, so that is returned too.
    successors: Orders = ends[shares > 0.5].astype(np.uint16)
    context.evaluate(edges.patched(successors)[None])
    return successors


def _rows(starts: Ints, ends: Ints, earlier: Orders) -> tuple[Ints, Ints, Floats]:
    """One edge leaves each city, one enters it, and at least one leaves each subtour."""
    count, cuts = earlier.shape[1], 0
    rows, columns = [starts, count + ends], [np.arange(len(starts))] * 2
    for successors in earlier:
        cycles = cycles_of(successors)
        leaving = cycles[starts] != cycles[ends] if cycles.any() else successors[starts] != ends
        rows.append(2 * count + cuts + cycles[starts[leaving]])
        columns.append(np.flatnonzero(leaving))
        cuts += int(cycles.max()) + 1
    most = np.append(np.ones(2 * count), np.full(cuts, np.inf))
    return np.concatenate(rows), np.concatenate(columns), most


def _subtours(starts: Ints, ends: Ints, shares: Floats) -> Orders | None:
    """Groups of cities, each as a cycle, of which less than a whole edge leaves at least one."""
    count = int(starts.max()) + 1
    for least in _SHARES:
        kept = shares > least
        graph = coo_array((shares[kept], (starts[kept], ends[kept])), (count, count))
        total, groups = connected_components(graph)
        leaving = np.bincount(groups[starts], shares * (groups[starts] != groups[ends]))
        if total > 1 and leaving.min() < 1 - _TOLERANCE:
            successors = np.empty(count, np.uint16)
            for group in range(total):
                cities = np.flatnonzero(groups == group)
                successors[cities] = np.roll(cities, 1)
            return successors
    return None
