"""Branch and bound, plainly."""

from gpu_dgso.backends.batches.subtrees import BACK, FOUND, FRONT, MORE, PATH, SubtreeBatch
from gpu_dgso.problem.problem import Problem

Table = list[list[int]]


def explore(problem: Problem, subtrees: SubtreeBatch) -> None:
    """Depth-first search that works out every child's bound from scratch."""
    table = problem.shop.times.tolist()
    for moves, state in zip(subtrees.moves, subtrees.states, strict=True):
        path = moves[PATH, : state["depth"]].tolist()
        while state["work"] < state["budget"] if state["fresh"] else path:
            if state["fresh"]:
                state["work"] += 1
                side, bounds = _branch(table, path, state["cutoff"])
                if bounds and len(path) == len(table) - 1:
                    job, state["cutoff"] = bounds.popitem()
                    moves[FOUND] = [*path, 2 * job + side]
                jobs = list(bounds)
            else:
                move = path.pop()
                last, side = divmod(move % MORE, 2)
                others = _children(table, path, side, state["cutoff"]) if move >= MORE else {}
                jobs = [job for job in others if job > last]
            state["fresh"] = bool(jobs)
            if jobs:
                path.append(2 * jobs[0] + side + MORE * (len(jobs) > 1))
                moves[PATH, : len(path)] = path
        state["depth"] = len(path)


def children(problem: Problem, path: list[int], cutoff: int) -> list[int]:
    """The moves to one node's children."""
    side, bounds = _branch(problem.shop.times.tolist(), path, cutoff)
    return [2 * job + side for job in bounds]


def _branch(table: Table, path: list[int], cutoff: int) -> tuple[int, dict[int, int]]:
    side = path[-1] % 2 if path else FRONT
    own = _children(table, path, side, cutoff)
    if len(own) <= 1:
        return side, own
    other = _children(table, path, 1 - side, cutoff)
    as_many = len(other) == len(own)
    if len(other) < len(own) or (as_many and min(other.values()) > min(own.values())):
        return 1 - side, other
    return side, own


def _children(table: Table, path: list[int], side: int, cutoff: int) -> dict[int, int]:
    """The jobs that live on one side, with their bounds."""
    placed = [divmod(move % MORE, 2) for move in path]
    unplaced = sorted(set(range(len(table))) - {job for job, _ in placed})
    mirror, bounds = [row[::-1] for row in table], {}
    for job in unplaced:
        moves = [*placed, (job, side)]
        heads = _edge(table, [each for each, its in moves if its == FRONT])
        tails = _edge(mirror, [each for each, its in moves if its == BACK])[::-1]
        work = [sum(table[each][k] for each in unplaced if each != job) for k in range(len(heads))]
        bounds[job] = max(map(sum, zip(heads, work, tails, strict=True)))
    return {job: bound for job, bound in bounds.items() if bound < cutoff}


def _edge(table: Table, jobs: list[int]) -> list[int]:
    """When each machine can start on another job after these."""
    machines = range(len(table[0]))
    if not jobs:
        return [min(sum(row[:k]) for row in table) for k in machines]
    ends = [0 for _ in machines]
    for job in jobs:
        for k in machines:
            ends[k] = max(ends[k], ends[k - 1] if k else 0) + table[job][k]
    return ends
