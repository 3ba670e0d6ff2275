"""What is left of one cutoff's tree, and a round of searching it."""

from dataclasses import dataclass, replace

import numpy as np

from gpu_dgso.backends.batches.subtrees import SubtreeBatch, node_speed
from gpu_dgso.search import tuning
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.proof.cover import Cover
from gpu_dgso.search.proof.cutoffs import Stage
from gpu_dgso.support.arrays import Floats, Ints


@dataclass(eq=False)
class Tree:
    """The subtrees that are being searched, and the cover's unopened parts."""

    subtrees: SubtreeBatch
    cover: Cover

    @classmethod
    def of(cls, cover: Cover, jobs: int) -> "Tree":
        """Before any search."""
        return cls(SubtreeBatch.at_root(jobs, 0)[:0], cover)

    @property
    def is_empty(self) -> bool:
        """Whether nothing is left."""
        return not len(self.subtrees) and not len(self.cover.unopened())

    def copy(self) -> "Tree":
        """One that can be searched without changing this."""
        return Tree(self.subtrees.copy(), replace(self.cover, parts=self.cover.parts.copy()))

    def fill(self, count: int, cutoff: int) -> None:
        """Open parts, and then split subtrees, until there are so many if that is possible."""
        if len(opened := self.cover.unopened()[: max(0, count - len(self.subtrees))]):
            self.cover.parts["cutoff"][opened] = cutoff
            jobs = self.subtrees.moves.shape[2]
            self.subtrees = self.subtrees.joined(self.cover.subtrees(opened, jobs))
        if len(self.subtrees) < count:
            self.subtrees = self.subtrees.regrouped(count)

    def count(self, parts: Ints, nodes: Ints) -> int:
        """Add visited nodes to their parts, and return their sum."""
        np.add.at(self.cover.parts["nodes"], parts, nodes)
        return int(nodes.sum())

    def search(self, context: SearchContext, stage: Stage, seconds: float, most: float) -> Stage:
        """One round of at most about so many seconds and nodes. Returns the stage after it.

        Even a stop leaves the tree with all its nodes counted.
        """
        (cutoff, visited), speeds = stage, subtree_speeds(context)
        self.fill(len(speeds), cutoff)
        # A resumed run may have brought more subtrees than are wanted.
        subtrees, waiting = self.subtrees[: len(speeds)], self.subtrees[len(speeds) :]
        if context.timed and len(subtrees) > context.backend.host.capacity(SubtreeBatch):
            subtrees = subtrees.padded(len(speeds))  # A GPU fills these by itself.
        states, parts = subtrees.states, subtrees.parts.copy()
        longest = tuning.ROUND_SECONDS if context.timed else tuning.COUNTED_ROUND_SECONDS
        seconds = min(seconds, longest * max(tuning.SHORTEST_ROUND, len(states) / len(speeds)))
        budgets = speeds[: len(states)] * seconds
        budgets *= min(1, most / budgets.sum())
        states["cutoff"], states["work"], states["budget"] = cutoff, 0, np.ceil(budgets)
        batch = replace(subtrees, pooled=context.timed, memory=context.memory)
        try:
            backend = context.backend_for(SubtreeBatch)
            backend.advance(replace(batch, tied_at=context.tied_at), context.check)
        finally:
            if states["cutoff"][best := int(states["cutoff"].argmin())] < cutoff:
                context.update_incumbent(subtrees.order(best)[None], states["cutoff"][[best]])
            self.subtrees = subtrees.unfinished().joined(waiting)
            context.nodes += (nodes := self.count(parts, states["work"]))
        return Stage(int(states["cutoff"][best]), visited + nodes)


def subtree_speeds(context: SearchContext) -> Floats:
    """The nodes per second of each of the subtrees into which a tree is split."""
    if context.timed:
        backend = context.backend_for(SubtreeBatch)
        return backend.speeds(SubtreeBatch, backend.capacity(SubtreeBatch))
    count = min(tuning.MOST_SUBTREES, tuning.SUBTREES_PER_MEMBER * context.population)
    return np.full(count, node_speed(context.problem) / tuning.SUBTREES_PER_MEMBER)
