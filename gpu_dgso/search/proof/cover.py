"""The parts into which a tree is cut before it is searched. A certificate lists them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpu_dgso.backends.batches.subtrees import PATH, SubtreeBatch
from gpu_dgso.backends.protocol import Host
from gpu_dgso.native.threads import Check
from gpu_dgso.search import tuning
from gpu_dgso.search.proof.sampling import tree_size
from gpu_dgso.support.arrays import Array, Ints, Orders, record_of

PART_STATE = record_of("depth", "cutoff", "nodes")
"""The moves in a part's path; the cutoff under which its search began, or 0; its nodes so far."""

UNKNOWN_CUTOFF = 2**62
"""For a part whose search began before its nodes were counted."""


@dataclass(frozen=True, eq=False)
class Cover:
    """Whole subtrees that together hold every order below some cutoff."""

    paths: Orders
    """For each part, the moves to its root."""
    parts: Array

    @classmethod
    def of_roots(cls, count: int, cutoff: int = 0) -> "Cover":
        """So many parts without a path. One of them is a whole tree."""
        return cls(np.empty((count, 0), np.uint16), np.array([(0, cutoff, 0)] * count, PART_STATE))

    def unopened(self) -> Ints:
        """The parts whose search has not begun."""
        return np.flatnonzero(self.parts["cutoff"] == 0)

    def subtrees(self, which: Ints, jobs: int) -> SubtreeBatch:
        """Searches that start at the roots of some parts."""
        batch = SubtreeBatch.at_root(jobs, 0)[np.zeros_like(which)]
        batch.moves[:, PATH, : self.paths.shape[1]], batch.parts[:] = self.paths[which], which
        batch.states["depth"] = self.parts["depth"][which]
        return batch


class ProvedBound(NamedTuple):
    """A lower bound, and the parts in which no order is below it."""

    bound: int
    cover: Cover


def split_tree(cpu: Host, jobs: int, cutoff: int, check: Check) -> tuple[Cover, int]:
    """Parts for a certificate, and the nodes above them. They depend on no hardware or seed."""
    spare, above = _parts_for(cpu, jobs, cutoff, check) - 1, 0
    level, roots = np.empty((1, 0), np.uint16), list[Orders]()
    # A node with one job left is a leaf, whose visit could lower the cutoff.
    while spare > 0 and len(level) and level.shape[1] < jobs - 1:
        check()
        counts, moves = cpu.children(level, cutoff)
        added = np.maximum(0, counts - 1)
        split = (counts > 0) & (added.cumsum() - added < spare)
        spare, above = spare - added[split].sum(), above + int(split.sum())
        roots.append(level[~split])
        level = np.column_stack([level.repeat(counts, axis=0), moves])[split.repeat(counts)]
    roots.append(level)
    parts = np.zeros(sum(map(len, roots)), PART_STATE)
    parts["depth"] = np.repeat(range(len(roots)), [*map(len, roots)])
    paths = [np.pad(own, [(0, 0), (0, level.shape[1] - own.shape[1])]) for own in roots]
    return Cover(np.vstack(paths), parts), above


def _parts_for(cpu: Host, jobs: int, cutoff: int, check: Check) -> int:
    """A larger tree gets both more parts and larger ones. A rough size is enough for that."""
    most = min(tuning.MOST_PARTS, tuning.MOST_PART_JOBS // jobs)
    enough = (most / tuning.PARTS_PER_ROOT) ** 2
    nodes = tree_size(cpu, jobs, cutoff, tuning.ROUGH_SAMPLE, enough, check)
    return int(np.clip(tuning.PARTS_PER_ROOT * math.sqrt(nodes), tuning.LEAST_PARTS, most))
