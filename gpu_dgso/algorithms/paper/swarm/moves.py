"""Equation 13: a glowworm crosses with its leader or mutates, and keeps only a better order."""

from dataclasses import dataclass

import numpy as np

from gpu_dgso.algorithms.paper.swarm.mutation import goal_directed_swaps
from gpu_dgso.native.jit import kernel
from gpu_dgso.search.crossover import order_crossover, random_cuts
from gpu_dgso.search.population import NOBODY
from gpu_dgso.support.arrays import Floats, Ints, Orders


@dataclass(frozen=True)
class Moves:
    """The random choices of some glowworms' moves."""

    couples: Ints
    """Rows of (glowworm, leader)."""
    cuts: Ints
    mutating: Ints
    draws: Floats

    @property
    def each(self) -> int:
        """The mutants of one glowworm."""
        return int(self.draws.shape[1]) - 1

    @property
    def parents(self) -> Ints:
        """Each couple both ways round."""
        return self.couples.take([0, 1, 1, 0], axis=1).reshape(-1, 2)

    def parts(self, most: int) -> list["Moves"]:
        """The same moves in the same order, with about `most` trials in each part."""
        if 2 * len(self.couples) + self.each * len(self.mutating) <= most:
            return [self]
        none = slice(0)
        shares = [(own, none) for own in _even_slices(len(self.couples), most // 2)]
        shares += [(none, own) for own in _even_slices(len(self.mutating), most // self.each)]
        return [
            Moves(self.couples[some], self.cuts[some], self.mutating[others], self.draws[others])
            for some, others in shares
        ]

    def cross(self, orders: Orders, threads: int, children: Orders) -> None:
        """Write both children of each couple, which are the first trials."""
        order_crossover(orders, self.parents, self.cuts.repeat(2, axis=0), children, threads)

    def mutate(self, gaps: Ints, jobs: int) -> Ints:
        """The other trials: every mutant of the glowworms that do not cross."""
        return goal_directed_swaps(gaps, jobs, self.mutating, self.draws)

    def keep_better(self, tried: Ints, costs: Ints) -> tuple[Ints, Ints]:
        """Move to the better child, or to the first mutant that improves, if strictly better.

        Updates `costs`, and returns the trials that win and their glowworms.
        """
        found = np.empty((2, len(self.couples) + len(self.mutating)), np.int64)
        count = _judge(self.couples, self.mutating, self.each, tried, costs, found)
        return found[0, :count], found[1, :count]


@kernel
def _judge(couples: Ints, mutating: Ints, each: int, tried: Ints, costs: Ints, found: Ints) -> int:
    count, crossing = 0, len(couples)
    for index in range(crossing + len(mutating)):
        if index < crossing:
            owner, pick = couples[index, 0], 2 * index + (tried[2 * index + 1] < tried[2 * index])
        else:
            owner, first = mutating[index - crossing], 2 * crossing + (index - crossing) * each
            pick = first
            for trial in range(first + each - 1, first - 1, -1):
                pick = trial if tried[trial] < costs[owner] else pick
        found[0, count], found[1, count] = pick, owner
        count += tried[pick] < costs[owner]
        costs[owner] = min(costs[owner], tried[pick])
    return count


def _even_slices(count: int, most: int) -> list[slice]:
    pieces = -(-count // max(1, most))
    return [slice(count * n // pieces, count * (n + 1) // pieces) for n in range(pieces)]


def draw_moves(
    batch: slice, leaders: Ints, jobs: int, p_c: float, swaps: int, rng: np.random.Generator
) -> Moves:
    """A glowworm with a leader crosses with probability `p_c`; every other one mutates.

    With 0 jobs, no cuts are drawn.
    """
    glowworms = np.arange(batch.start, batch.stop)
    crosses = (rng.random(len(glowworms)) < p_c) & (leaders[batch] != NOBODY)
    crossing, mutating = glowworms[crosses], glowworms[~crosses]
    couples = np.stack([crossing, leaders[crossing]], axis=1)
    cuts = random_cuts(rng, len(crossing), jobs) if jobs else couples[:0]
    return Moves(couples, cuts, mutating, rng.random((len(mutating), 2 * swaps + 2)))
