"""One proof's tree, of which workers hold parts for a while."""

from dataclasses import dataclass, field, replace

import numpy as np

from gpu_dgso.backends.batches.subtrees import SubtreeBatch
from gpu_dgso.cluster.tasks import Answer
from gpu_dgso.search import tuning
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.proof.cutoffs import Stage
from gpu_dgso.search.proof.stages import Proof, goal_of
from gpu_dgso.search.proof.tree import subtree_speeds


@dataclass(eq=False)
class Leases:
    """Each open subtree is either in the proof's tree or in exactly one lease."""

    context: SearchContext
    proof: Proof
    held: dict[str, SubtreeBatch] = field(default_factory=dict)
    """By worker, as they were given out. The oldest comes first."""
    _capacities: dict[str, int] = field(default_factory=dict)

    def prepare(self, nodes: float, takers: int) -> None:
        """Plan for so many nodes, and split the tree for some workers if it has enough left.

        A small tree is over before a worker could answer, so the client searches that itself.
        """
        context, proof = self.context, self.proof
        while goal_of(context) > context.lower_bound:
            tree = proof.tree
            proof.plan(context, goal_of(context), nodes)
            if proof.tree is not tree:
                self.held.clear()
            wanted = tuning.LEAST_LEASE * (takers + 1)
            proof.tree.fill(wanted, proof.schedule.current.cutoff)
            speed = subtree_speeds(context).sum()
            is_young = proof.schedule.current.nodes < tuning.CLIENT_SECONDS * speed
            if proof.tree.is_empty and not self.held:
                proof.finish(context)
            elif not proof.tree.is_empty and (is_young or len(proof.tree.subtrees) < wanted):
                proof.search(context, tuning.CLIENT_SECONDS / 4)
            else:
                return

    def lend(self, worker: str, takers: int) -> SubtreeBatch | None:
        """A share of the open subtrees, if there are any. One share stays for the next to ask."""
        tree, usual = self.proof.tree, len(subtree_speeds(self.context))
        capacity = self._capacities.get(worker, usual)
        tree.fill(capacity * 2, self.proof.schedule.current.cutoff)
        if not (count := min(capacity, -(-len(tree.subtrees) // (takers + 1)))):
            return None
        # The first are the largest, so each share gets some of those.
        chosen = np.zeros(len(tree.subtrees), bool)
        chosen[:: len(chosen) // count][:count] = True
        self.held[worker], tree.subtrees = tree.subtrees[chosen], tree.subtrees[~chosen]
        return self.held[worker]

    def next_to_recall(self) -> str | None:
        """The workers that hold a lease, in turn."""
        if worker := next(iter(self.held), None):
            self.held[worker] = self.held.pop(worker)
        return worker

    def take_back(self, worker: str, answer: Answer | None) -> None:
        """End a lease. Without an answer it is as if the lease had never been given.

        The context must have the answer's best order by now.
        """
        if (lent := self.held.pop(worker, None)) is None:
            return
        context, tree, schedule = self.context, self.proof.tree, self.proof.schedule
        if answer and (left := answer.tree):
            context.nodes += (nodes := tree.count(lent.parts, left.cover.parts["nodes"]))
            cutoff, visited = schedule.current
            schedule.current = Stage(min(cutoff, goal_of(context)), visited + nodes)
            lent = replace(left.subtrees, parts=lent.parts[left.subtrees.parts])
            self._capacities[worker] = answer.capacity
        tree.subtrees = tree.subtrees.joined(lent)
        if tree.is_empty and not self.held:
            self.proof.finish(context)

    def whole(self) -> Proof:
        """A copy of the proof, as it would be if all leases were lost now."""
        tree = self.proof.tree.copy()
        tree.subtrees = tree.subtrees.joined(*self.held.values())
        return Proof(replace(self.proof.schedule), tree)
