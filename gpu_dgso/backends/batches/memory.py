"""What a forward branch and bound remembers of the prefixes that it has visited.

Two prefixes compete if they have the same jobs, and the same last families where there are
changeovers. One *dominates* the other if no way to go on is better after the other:

- if it costs no more and frees no machine later; or
- for a sum, if it costs less even with every job to come delayed by as much as any machine is.

A prefix is dropped if a remembered one dominates it. That one need not have been searched, nor
under this cutoff, since some optimal order has no dominated prefix. But of two equal prefixes one
must stay, so an equal one counts only if this very tree has visited it. Forgetting is always safe.

A hash picks a bucket. A new entry takes the place of those that it dominates, or else the first
free one, or else the one that the hash of its cost and front picks.
"""

from dataclasses import dataclass, field

import numpy as np

from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Array

JOBS_PER_WORD, ENTRIES = 30, 24
LOCK, COUNT, FIRST = range(3)
"""A bucket has a lock, the number of its entries, and then those."""


def key_size(problem: Problem) -> tuple[int, int]:
    """A key has so many words of flags for the placed jobs, and so many rows of `Shop.delays`.

    An entry is a key, the cost, the front and the number of the tree.
    """
    shop, (jobs, machines) = problem.shop, problem.shop.times.shape
    lasts = 0 if shop.changeovers is None else machines if shop.skips else 1
    return -(-jobs // JOBS_PER_WORD), lasts


@dataclass(eq=False)
class PrefixMemory:
    """It has no buckets until it is first used, and gets more as it fills up."""

    most_bytes: int = 2**20
    buckets: Array = field(default_factory=lambda: np.empty((0, 0), np.int32))
    tree: int = 0
    entries: int = 0
    """About how many it holds."""

    def begin_tree(self) -> None:
        """Call this whenever what was below the visited nodes may not get searched."""
        self.tree += 1

    def forget(self) -> None:
        """Be as new, and give the bytes back."""
        self.buckets, self.entries = np.empty((0, 0), np.int32), 0
