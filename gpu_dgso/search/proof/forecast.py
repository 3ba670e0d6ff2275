"""How many nodes a proof has left, for people to read. No search goes by it."""

from collections import defaultdict, deque
from collections.abc import Iterator
from statistics import fmean, median_low
from typing import NamedTuple

import numpy as np

from gpu_dgso.backends.batches.subtrees import SubtreeBatch
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.search import tuning
from gpu_dgso.search.proof.sampling import sampled_nodes
from gpu_dgso.search.proof.stages import Proof


class _Sample(NamedTuple):
    visited: int
    """The nodes of its tree that had been visited when it was taken."""
    total: float


class NodeForecast:
    """It samples the tree in hand, and the one that will end the proof, time and again."""

    def __init__(self, cpu: Backend) -> None:
        self._cpu, self._rng = cpu, np.random.default_rng(0)
        self._samples = defaultdict[int, deque[_Sample]](deque)
        self._rounds: Iterator[None] = iter(())

    def refine(self, proof: Proof, goal: int) -> None:
        """One round of a sample, which takes about a millisecond."""
        if next(self._rounds, "over"):
            self._rounds = self._sample(proof, goal)

    def nodes_left(self, proof: Proof, goal: int) -> tuple[float, float]:
        """In the stage in hand, and in all until the bound is `goal`."""
        schedule = proof.schedule
        cutoff, visited = schedule.current
        in_stage = self._left(cutoff, visited) or schedule.nodes_to(cutoff)
        in_stage = max(in_stage, 1) * bool(len(proof.tree.cover.parts))
        if cutoff >= goal:
            return in_stage, in_stage
        return in_stage, in_stage + (self._left(goal, 0) or max(schedule.nodes_to(goal), 1))

    def _left(self, cutoff: int, visited: int) -> float | None:
        samples = self._samples[cutoff]
        while samples:
            # A rare sample is far too high, and the median of three means passes it over.
            totals = [sample.total for sample in samples]
            left = median_low(fmean(totals[n::3]) for n in range(min(3, len(totals)))) - visited
            # A sample's error goes with what was left then, so an old one would swamp a small rest.
            if len(samples) == 1 or visited - samples[0].visited <= left:
                return max(left, tuning.LEAST_REST * (visited - samples[0].visited))
            samples.popleft()
        return None

    def _sample(self, proof: Proof, goal: int) -> Iterator[None]:
        (cutoff, visited), tree = proof.schedule.current, proof.tree
        jobs, taken = tree.subtrees.moves.shape[2], len(self._samples[cutoff])
        if tree.is_empty or (cutoff < goal and len(self._samples[goal]) <= taken):
            cutoff, visited, subtrees = goal, 0, SubtreeBatch.at_root(jobs, goal)
        else:
            subtrees = tree.subtrees.joined(tree.cover.subtrees(tree.cover.unopened(), jobs))
        nodes = 0.0
        for nodes in sampled_nodes(self._cpu, subtrees, cutoff, tuning.FINE_SAMPLE, self._rng):  # noqa: B007
            yield
        self._samples[cutoff].append(_Sample(visited, visited + nodes))
