"""The parts into which a tree is cut before it is searched. A certificate lists them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpu_dgso.backends.batches.subtrees import MORE, PATH, SubtreeBatch
from gpu_dgso.backends.protocol import Backend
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


def split_tree(cpu: Backend, jobs: int, cutoff: int, check: Check) -> tuple[Cover, int]:
    """Parts for a certificate, and the nodes above them. They depend on no hardware or seed."""
    level, final, above = SubtreeBatch.at_root(jobs, cutoff), list[SubtreeBatch](), 0
    wanted, count = _parts_for(cpu, jobs, cutoff, check), 1
    # A node with one job left is a leaf, whose visit could lower the cutoff.
    for unplaced in range(jobs, 1, -1):
        below = [level[:0]]
        while len(level) and count < wanted:
            check()
            size = max(1, (wanted - count) // unplaced)
            children, childless = _children(cpu, level[:size])
            parents = len(level[:size]) - len(childless)
            level, count, above = level[size:], count + len(children) - parents, above + parents
            below, final = [*below, children], [*final, childless]
        final.append(level)
        if not len(level := SubtreeBatch.joined(*below)):
            break
    roots = level.joined(*final)
    parts = np.zeros(len(roots), PART_STATE)
    parts["depth"] = roots.states["depth"]
    return Cover(roots.moves[:, PATH, : parts["depth"].max()].copy(), parts), above


def _parts_for(cpu: Backend, jobs: int, cutoff: int, check: Check) -> int:
    """A larger tree gets both more parts and larger ones. A rough size is enough for that."""
    most = min(tuning.MOST_PARTS, tuning.MOST_PART_JOBS // jobs)
    enough = (most / tuning.PARTS_PER_ROOT) ** 2
    nodes = tree_size(cpu, jobs, cutoff, tuning.ROUGH_SAMPLE, enough, check)
    return int(np.clip(tuning.PARTS_PER_ROOT * math.sqrt(nodes), tuning.LEAST_PARTS, most))


def _children(cpu: Backend, nodes: SubtreeBatch) -> tuple[SubtreeBatch, SubtreeBatch]:
    """The children of some nodes that have yet to be visited, and the nodes that have none."""
    walk = nodes.copy()
    walk.states["work"], walk.states["budget"] = 0, 1
    cpu.advance(walk, lambda: None)
    childless, children = nodes[walk.states["fresh"] == 0], [nodes[:0]]
    # A search that has spent its budget still steps on to the next child, and pauses there.
    while len(walk := walk.unfinished()):
        children.append(child := walk.copy())
        child.moves[:, PATH] &= MORE - 1
        walk.states["fresh"] = 0
        cpu.advance(walk, lambda: None)
    return SubtreeBatch.joined(*children), childless
