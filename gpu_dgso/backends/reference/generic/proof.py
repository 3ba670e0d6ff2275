"""Branch and bound under any objective and rules, plainly."""

from collections import defaultdict
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from gpu_dgso.backends.batches.subtrees import (
    BACK,
    FOUND,
    FRONT,
    MORE,
    PATH,
    SubtreeBatch,
    raises_work,
)
from gpu_dgso.backends.reference.costs import front_and_cost
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.queues import Queues


class _Prefix(NamedTuple):
    front: list[int]
    cost: int


def explore(problem: Problem, subtrees: SubtreeBatch) -> None:
    """It works out every bound from scratch. Its memory starts empty, and never fills up."""
    tree = _Tree(problem, subtrees.tied_at)
    remembers = subtrees.memory is not None and not problem.traits.is_two_sided
    for moves, state in zip(subtrees.moves, subtrees.states, strict=True):
        path = moves[PATH, : state["depth"]].tolist()
        while state["work"] < state["budget"] if state["fresh"] else path:
            side, children = FRONT, list[tuple[int, int]]()
            if state["fresh"]:
                state["work"] += 1
                if not (remembers and tree.is_dominated(path)):
                    side, children = tree.branch(path, state["cutoff"])
                if children and len(path) == len(problem.shop.times) - 1:
                    state["cutoff"], job = children.pop()
                    moves[FOUND] = [*path, 2 * job + side]
            elif (move := path.pop()) >= MORE:
                last, side = divmod(move % MORE, 2)
                children = tree.children(path, side, state["cutoff"])
                jobs = [job for _, job in children]
                children = children[jobs.index(last) + 1 :] if last in jobs else []
            state["fresh"] = bool(children)
            if children:
                path.append(2 * children[0][1] + side + MORE * (len(children) > 1))
                moves[PATH, : len(path)] = path
        state["depth"] = len(path)


class _Tree:
    def __init__(self, problem: Problem, tied_at: int | None) -> None:
        self._problem, self._tied_at, self._queues = problem, tied_at, Queues.of(problem.shop)
        self._memory = defaultdict[tuple[object, ...], list[_Prefix]](list)

    def is_dominated(self, path: list[int]) -> bool:
        """If it is not, it is remembered."""
        shop = self._problem.shop
        goal = self._problem.objective
        prefix, _, unplaced = self._parts(path)
        lasts = {k: shop.families[job] for job in prefix for k in self._route(job)}
        key = frozenset(prefix), *sorted(lasts.items()) * (shop.changeovers is not None)
        own = _Prefix(*front_and_cost(self._problem, prefix))
        for other in self._memory[key]:
            delay = max(0, *(its - ours for its, ours in zip(other.front, own.front, strict=True)))
            if other.cost <= own.cost and not delay:
                return True
            if goal.is_sum and other.cost + delay * sum(goal.weights[unplaced]) < own.cost:
                return True
        self._memory[key].append(own)
        return False

    def branch(self, path: list[int], cutoff: int) -> tuple[int, list[tuple[int, int]]]:
        """The side to grow, and its children."""
        front = self.children(path, FRONT, cutoff)
        if not self._problem.traits.is_two_sided or not front:
            return FRONT, front
        back = self.children(path, BACK, cutoff)
        if len(back) < len(front) or (len(back) == len(front) and back[0][0] > front[0][0]):
            return BACK, back
        return FRONT, front

    def children(self, path: list[int], side: int, cutoff: int) -> list[tuple[int, int]]:
        """The bounds and jobs of those that live, in the order in which they are taken."""
        (prefix, suffix, unplaced), is_sum = self._parts(path), self._problem.objective.is_sum
        bounds = {job: self._sum([*prefix, job], unplaced) for job in unplaced * is_sum}
        if not is_sum or self._tied_at is not None:
            if (
                self._problem.shop.releases.any()
                and self._last_released(suffix, unplaced) >= cutoff
            ):
                return []
            jobs = [job for job in unplaced if bounds.get(job, 0) <= (self._tied_at or 0)]
            parts = {
                job: ([*prefix, job], suffix) if side == FRONT else (prefix, [job, *suffix])
                for job in jobs
            }
            bounds = {job: self._makespan(*parts[job], unplaced) for job in jobs}
        return sorted((bound, job) for job, bound in bounds.items() if bound < cutoff)

    def _makespan(self, prefix: list[int], suffix: list[int], unplaced: list[int]) -> int:
        """`unplaced` includes the child's job, here and below."""
        (_, heads, _, least_tails), (tails, bound) = self._queues, self._tails(suffix)
        for k, freed in enumerate(front_and_cost(self._problem, prefix)[0]):
            jobs = self._visitors(unplaced, k)
            load = sum(self._work(job, k, unplaced) for job in jobs if job not in prefix + suffix)
            head, tail = min(heads[jobs, k], default=0), min(least_tails[jobs, k], default=0)
            bound = max(bound, max(freed, head) + load + max(tails[k], tail))
        return int(bound)

    def _work(self, job: int, machine: int, unplaced: list[int]) -> int:
        shop = self._problem.shop
        if not raises_work(self._problem):
            return int(self._queues.work[job, machine])
        rows = [shop.families[other] for other in unplaced if other != job]
        return int(shop.times[job, machine] + shop.delays(int)[rows, job, machine].min())

    def _last_released(self, suffix: list[int], unplaced: list[int]) -> int:
        _, heads, work, least_tails = self._queues
        releases = self._problem.shop.releases
        bound = 0
        for k, tail in enumerate(self._tails(suffix)[0]):
            jobs = sorted(self._visitors(unplaced, k), key=lambda job: -releases[job])
            groups = (jobs[:count] for count in range(1, len(jobs) + 1))
            end = max([0, *(min(heads[some, k]) + sum(work[some, k]) for some in groups)])
            bound = max(bound, end + max(tail, min(least_tails[jobs, k], default=0)))
        return bound

    def _sum(self, prefix: list[int], unplaced: list[int]) -> int:
        problem, (_, heads, work, tails) = self._problem, self._queues
        (front, cost), goal, best = front_and_cost(problem, prefix), problem.objective, 0
        rest = [job for job in unplaced if job != prefix[-1]]
        dates = goal.reachable_dates(problem.shop)
        for k, freed in enumerate(front):
            now = start = max(freed, min(heads[self._visitors(unplaced, k), k], default=0))
            jobs = [job for job in self._visitors(rest, k) if goal.weights[job]]
            dues = dates - tails[:, k]
            late = 0
            for job in sorted(
                jobs, key=lambda job: Fraction(int(work[job, k]), int(goal.weights[job]))
            ):
                if now + work[job, k] > dues[job]:
                    now += work[job, k]
                    late += goal.weights[job] * (now - dues[job])
            pairs = zip(accumulate(sorted(work[rest, k])), sorted(dues[rest]), strict=True)
            paired = goal.weights[0] * sum(max(0, start + end - due) for end, due in pairs)
            best = max(best, late, paired * problem.traits.pairs_due_dates)
        return int(cost + best + goal.weights[rest] @ (dates - goal.dates)[rest])

    def _tails(self, suffix: list[int]) -> tuple[list[int], int]:
        """The suffix's time from when each machine is freed, and from the start if all are free."""
        shop = self._problem.shop
        tails, end = [0] * shop.times.shape[1], 0
        for job in reversed(suffix):
            after = 0
            for k in reversed(self._route(job)):
                after = max(after, tails[k]) + shop.times[job, k]
                tails[k] = after + (0 if shop.setups is None else shop.setups[job, k])
            end = max(end, shop.releases[job] + after)
        return tails, end

    def _parts(self, path: list[int]) -> tuple[list[int], list[int], list[int]]:
        placed = [divmod(move % MORE, 2) for move in path]
        prefix, suffix = ([job for job, its in placed if its == side] for side in (FRONT, BACK))
        jobs = range(len(self._problem.shop.times))
        return prefix, suffix[::-1], [job for job in jobs if job not in prefix + suffix]

    def _route(self, job: int) -> list[int]:
        return [k for k, visited in enumerate(self._queues.visited[job]) if visited]

    def _visitors(self, jobs: list[int], machine: int) -> list[int]:
        return [job for job in jobs if self._queues.visited[job, machine]]
