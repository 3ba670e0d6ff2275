"""Beam search by the rules in `backends.batches.beam`, plainly."""

from dataclasses import dataclass

import numpy as np

from gpu_dgso.backends.batches import beam as rules
from gpu_dgso.backends.batches.beam import BeamBatch, Guides, RoundedTimes
from gpu_dgso.backends.reference.costs import makespans
from gpu_dgso.backends.reference.hashing import mix
from gpu_dgso.backends.reference.plain import scores
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Array, Ints, Orders


def run_beams(problem: Problem, batch: BeamBatch) -> None:
    """Advance the searches in place, with every child of a level scored and sorted."""
    times, guides = problem.shop.times, batch.guides
    shop, jobs = RoundedTimes.of(times), len(times)
    arrays = (getattr(batch, n) for n in batch.per_search)
    for order, bias, state, runs in zip(*arrays, strict=True):
        while state["done"] < len(runs) and not state["bound"]:
            start, size, width, index, by_share, gain = runs[state["done"]].tolist()
            state["done"] += 1
            most = rules.beam_work(size, width) + rules.RUN_JOBS * jobs
            if state["work"] + most > state["budget"]:
                continue
            weights, job_bias, idle_weights = (table[index] for table in guides)
            guide = Guides(weights, job_bias + np.stack([bias, -bias]), idle_weights)
            limit = int(state["cost"]) - gain + 1
            run = _BeamRun(shop, order.copy(), slice(start, start + size), guide, by_share, limit)
            for leaf in run.leaves(width):
                if (makespan := int(makespans(times, leaf[None])[0])) < limit:
                    order[:], state["cost"], limit = leaf, makespan, makespan
            state["bound"] = max(0, limit) if run.complete and size == jobs else 0
            state["work"] += run.work + rules.RUN_JOBS * jobs


@dataclass(frozen=True)
class _Nodes:
    """A level. Each array has a column per node."""

    places: Ints
    """Where each job of the segment stands: from 1 up in the prefix, from -1 down in the suffix."""
    edges: Array
    """Sides × machines."""
    idle: Array
    job_bias: Array


class _BeamRun:
    def __init__(
        self,
        shop: RoundedTimes,
        order: Orders,
        segment: slice,
        guide: Guides,
        by_share: int,
        limit: int,
    ) -> None:
        self._shop, self._order, self._segment = shop, order, segment
        self._guide, self._by_share, self._jobs = guide, by_share, order[segment]
        self._times, self._limit = shop.rounded[self._jobs].T, -(-limit // shop.unit)
        self.complete, self.work = True, 0

    def leaves(self, width: int) -> Orders:
        """The whole orders that the run ends with."""
        nodes, size, exact = self._root(), len(self._jobs), self._shop.unit == 1
        for left in reversed(range(size)):
            self.work += (len(nodes.idle) + rules.LEVEL_NODES) * (left + 1 + rules.NODE_JOBS)
            side = size - 1 - left if left >= size - 2 else self._tighter_side(nodes)
            pairs = self._ranked(nodes, side, left)
            if not len(pairs):
                return np.empty((0, len(self._order)), np.uint16)
            if left == 0:
                proving = self.complete and not exact and size == len(self._order)
                width = min(width, rules.MOST_LEAVES) if proving else 1
            self.complete &= len(pairs) <= width or (left == 0 and exact)
            kept = pairs[:width].tolist()
            if left and not self.complete:
                kept = _without_duplicates(nodes, kept)
            nodes = self._grown(nodes, side, *np.transpose(sorted(kept)))
        orders = np.tile(self._order, (len(nodes.idle), 1))
        orders[:, self._segment] = self._jobs[(nodes.places.T % (size + 1)).argsort(axis=1)]
        return orders

    def _root(self) -> _Nodes:
        (times, _, unit), order, segment = self._shop, self._order, self._segment
        edges, zero = np.zeros((2, times.shape[1], 1), np.float32), np.zeros(1, np.float32)
        for k in range(times.shape[1]):
            edges[0, k] = makespans(times[:, : k + 1], order[None, : segment.start]) // unit
            edges[1, k] = makespans(times[:, k:], order[None, segment.stop :]) // unit
        return _Nodes(np.zeros((len(self._jobs), 1), np.int64), edges, zero, zero)

    def _children(self, nodes: _Nodes, side: int, parents: Ints, jobs: Ints) -> scores.Children:
        signs = np.sign(nodes.places[:, parents]) * (1 - 2 * side)
        works = (self._times @ (signs == sign).astype(np.float32) for sign in (0, 1, -1))
        edges = nodes.edges[..., parents]
        tables = (self._times[:, jobs], edges[side], edges[1 - side], *works)
        return scores.Children(*(table[:: 1 - 2 * side] for table in tables))

    def _tighter_side(self, nodes: _Nodes) -> int:
        samples = np.arange(rules.DIRECTION_SAMPLES) * len(nodes.idle) // rules.DIRECTION_SAMPLES
        jobs, which = np.nonzero(nodes.places[:, samples] == 0)
        merits = []
        for side in (0, 1):
            bounds = self._children(nodes, side, samples[which], jobs).bounds().astype(np.int64)
            merits.append(((bounds < self._limit).sum(), -np.minimum(bounds, self._limit).sum()))
        return int(merits[1] < merits[0])

    def _ranked(self, nodes: _Nodes, side: int, left: int) -> Ints:
        """The (parent, job) of each child that may still gain, from the best to the worst."""
        guide, (parents, jobs) = self._guide, np.nonzero(nodes.places.T == 0)
        children, weights = self._children(nodes, side, parents, jobs), guide.weights[left]
        anchor = (children.ready + children.far + children.unplaced)[:, 0].max()
        bounds = score = children.bounds()
        if left and self._by_share:
            score = scores.by_shares(children, weights, anchor)
        elif left:
            bias, idle = guide.job_bias[side, self._jobs[jobs]], guide.idle_weights[side]
            carried = np.array([nodes.idle[parents], nodes.job_bias[parents], bias])
            score = scores.by_paths(children, weights, idle, anchor, carried)
        # Minus zero comes before zero.
        ranking = np.lexsort((~np.signbit(score), score))
        ranking = ranking[bounds[ranking].astype(np.int64) < self._limit]
        return np.stack([parents[ranking], jobs[ranking]], axis=1)

    def _grown(self, nodes: _Nodes, side: int, parents: Ints, jobs: Ints) -> _Nodes:
        children, sign = self._children(nodes, side, parents, jobs), 1 - 2 * side
        places = nodes.places[:, parents]
        edges = nodes.edges[..., parents]
        starts = children.starts()
        places[jobs, np.arange(len(jobs))] = sign * ((sign * places).max() + 1)
        edges[side] = (starts + children.times)[::sign]
        guide = self._guide
        waits, bias = starts - children.ready, guide.job_bias[side, self._jobs[jobs]]
        idle = scores.weighed(waits, guide.idle_weights[side], nodes.idle[parents])
        return _Nodes(places, edges, idle, nodes.job_bias[parents] + bias)


def _without_duplicates(nodes: _Nodes, pairs: list[list[int]]) -> list[list[int]]:
    words = np.array([[mix(2 * job + 1), mix(2 * job + 2)] for job in range(len(nodes.places))])
    placed = words[:, :1] * (nodes.places > 0) + words[:, 1:] * (nodes.places < 0)
    hashes, firsts = np.bitwise_xor.reduce(placed).tolist(), {}
    for parent, job in reversed(pairs):
        firsts[(hashes[parent] + job) % 2**32] = [parent, job]
    return list(firsts.values())
