"""Forward beam search by the rules in `backends.batches.forward`, plainly.

The kernels repeat each float operation here, in this order, and fuse none.
"""

from functools import reduce
from operator import xor

import numpy as np

from gpu_dgso.backends.batches.beam import beam_work
from gpu_dgso.backends.batches.forward import LEAVES, PARTIAL_SUMS, ForwardBatch, ForwardGuide
from gpu_dgso.backends.reference.costs import evaluate, front_and_cost
from gpu_dgso.backends.reference.hashing import mix
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Ints


def run_forward_beams(problem: Problem, batch: ForwardBatch) -> None:
    """Every child of a level is worked out from scratch, scored and sorted."""
    for order, state, guide in zip(batch.orders, batch.states, batch.guides, strict=True):
        start, size, width = int(state["start"]), len(guide.job_bias), int(state["width"])
        run = _Run(problem, order[:start].tolist(), order[start:][:size].tolist(), guide)
        nodes = [list[int]()]
        for _ in range(size):
            pairs = [(n, j) for n, node in enumerate(nodes) for j in range(size) if j not in node]
            scores = np.array([run.score(nodes[0], nodes[n], job) for n, job in pairs])
            firsts: dict[int, tuple[int, int]] = {}
            ranking = np.lexsort((~np.signbit(scores), scores))  # Minus zero comes first.
            for index in ranking[:width]:
                parent, job = pairs[index]
                placed = reduce(xor, (mix(each + 1) for each in nodes[parent]), 0)
                firsts.setdefault((placed + job) % 2**32, (parent, job))
            kept = list(firsts.values())[: LEAVES if len(nodes[0]) == size - 1 else None]
            nodes = [[*nodes[parent], job] for parent, job in sorted(kept)]
        leaves = np.tile(order, (len(nodes), 1))
        leaves[:, start : start + size] = order[start + np.array(nodes)]
        costs = evaluate(problem, leaves)
        order[:], state["cost"] = leaves[costs.argmin()], costs.min()
        state["work"] = beam_work(size, width)


class _Run:
    """A node is a list of positions in the segment."""

    def __init__(
        self, problem: Problem, prefix: list[int], jobs: list[int], guide: ForwardGuide
    ) -> None:
        self._problem, self._prefix, self._jobs, self._guide = problem, prefix, jobs, guide

    def score(self, first: list[int], parent: list[int], job: int) -> np.float32:
        """Of one child. Costs and the largest bound count from those of the level's first node."""
        weights, peak_weight, job_bias = (table[len(parent)] for table in self._guide[:3])
        sums = np.zeros(PARTIAL_SUMS, np.float32)
        for other in sorted({*range(len(job_bias))} - {*parent}):
            sums[other % PARTIAL_SUMS] += job_bias[other]
        (bounds, cost), (origins, base) = self._bounds([*parent, job]), self._bounds(first)
        score = sums.cumsum()[-1] - job_bias[job]
        if self._problem.objective.is_sum:
            score += np.int64(cost - base).astype(np.float32)
        for bound, weight in zip(bounds.astype(np.float32), weights, strict=True):
            score += bound * weight
        return np.float32(score + (bounds.max() - origins[0]).astype(np.float32) * peak_weight)

    def _bounds(self, node: list[int]) -> tuple[Ints, int]:
        placed = [self._jobs[position] for position in node]
        front, cost = front_and_cost(self._problem, self._prefix + placed)
        return self._guide.loads - self._problem.shop.times[placed].sum(axis=0) + front, cost
