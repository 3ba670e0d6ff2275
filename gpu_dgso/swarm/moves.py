"""Equation 13: a glowworm crosses with its leader or mutates, and keeps only a better order."""

from dataclasses import dataclass

import numpy as np

from gpu_dgso.support.arrays import Floats, Ints, Orders
from gpu_dgso.swarm.crossover import order_crossover, random_cuts
from gpu_dgso.swarm.mutation import goal_directed_mutants
from gpu_dgso.swarm.neighbours import NOBODY


@dataclass(frozen=True)
class Moves:
    """The random choices of some glowworms' moves."""

    couples: Ints
    """Rows of (glowworm, leader)."""
    cuts: Ints
    mutating: Ints
    draws: Floats

    def trials(self, orders: Orders, threads: int) -> Orders:
        """Both children of each couple, followed by every mutant of the other glowworms."""
        crossed, mutants = 2 * len(self.couples), len(self.mutating) * (self.draws.shape[1] - 1)
        trials = np.empty((crossed + mutants, orders.shape[1]), np.uint16)
        parents = np.hstack([self.couples, self.couples[:, ::-1]]).reshape(-1, 2)
        order_crossover(orders, parents, self.cuts.repeat(2, axis=0), trials[:crossed], threads)
        goal_directed_mutants(orders, self.mutating, self.draws, trials[crossed:], threads)
        return trials

    def keep_better(self, trials: Orders, prices: Ints, orders: Orders, makespans: Ints) -> None:
        """Move to the better child, or to the first mutant that improves, if strictly better."""
        crossed, each = 2 * len(self.couples), self.draws.shape[1] - 1
        better_child = prices[:crossed].reshape(-1, 2).argmin(axis=1)
        improving = prices[crossed:].reshape(-1, each) < makespans[self.mutating, None]
        picks = np.concatenate(
            [
                np.arange(0, crossed, 2) + better_child,
                np.arange(crossed, len(trials), each) + improving.argmax(axis=1),
            ]
        )
        owners = np.concatenate([self.couples[:, 0], self.mutating])
        better = prices[picks] < makespans[owners]
        orders[owners[better]], makespans[owners[better]] = (
            trials[picks[better]],
            prices[picks[better]],
        )


def draw_moves(
    batch: slice, leaders: Ints, jobs: int, p_c: float, swaps: int, rng: np.random.Generator
) -> Moves:
    """A glowworm with a leader crosses with probability `p_c`; every other one mutates."""
    glowworms = np.arange(batch.start, batch.stop)
    crosses = (rng.random(len(glowworms)) < p_c) & (leaders[batch] != NOBODY)
    crossing, mutating = glowworms[crosses], glowworms[~crosses]
    couples = np.stack([crossing, leaders[crossing]], axis=1)
    cuts = random_cuts(rng, len(crossing), jobs)
    return Moves(couples, cuts, mutating, rng.random((len(mutating), 2 * swaps + 2)))
