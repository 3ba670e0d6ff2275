"""Beam search by the rules in `backends.batches.beam`, plainly."""

from dataclasses import dataclass

import numpy as np

from gpu_dgso.backends.batches import beam as rules
from gpu_dgso.backends.batches.beam import (
    BUDGET,
    DONE,
    MAKESPAN,
    PROVED,
    WORK,
    Guides,
    Scouts,
    Shop,
)
from gpu_dgso.backends.reference.costs import makespans
from gpu_dgso.backends.reference.hashing import mix
from gpu_dgso.backends.reference.plain import scores
from gpu_dgso.support.arrays import Array, Ints, Orders


def search(times: Ints, scouts: Scouts, guides: Guides) -> None:
    """Advance the scouts in place, with every child of a level scored and sorted."""
    shop, jobs = Shop.of(times), len(times)
    for order, leans, marks, passes in zip(*scouts, strict=True):
        while marks[DONE] < len(passes) and not marks[PROVED]:
            start, size, width, index, by_share, gain = passes[marks[DONE]].tolist()
            marks[DONE] += 1
            most = rules.work_per_node(size) * (width + rules.LEVEL_NODES) + rules.PASS_JOBS * jobs
            if marks[WORK] + most > marks[BUDGET]:
                continue
            weights, prices, idle_weights = (table[index] for table in guides)
            guide = Guides(weights, prices + np.stack([leans, -leans]), idle_weights)
            limit = int(marks[MAKESPAN]) - gain + 1
            task = _Pass(shop, order.copy(), slice(start, start + size), guide, by_share, limit)
            for leaf in task.leaves(width):
                if (makespan := int(makespans(times, leaf[None])[0])) < limit:
                    order[:], marks[MAKESPAN], limit = leaf, makespan, makespan
            marks[PROVED] = max(0, limit) if task.uncut and size == jobs else 0
            marks[WORK] += task.work + rules.PASS_JOBS * jobs


@dataclass(frozen=True)
class _Nodes:
    """A level. Each array has a column per node."""

    places: Ints
    """Where each job of the stretch stands: from 1 up in the prefix, from -1 down in the suffix."""
    edges: Array
    """Sides × machines."""
    idle: Array
    prices: Array


class _Pass:
    def __init__(
        self, shop: Shop, order: Orders, stretch: slice, guide: Guides, by_share: int, limit: int
    ) -> None:
        self._shop, self._order, self._stretch = shop, order, stretch
        self._guide, self._by_share, self._jobs = guide, by_share, order[stretch]
        self._times, self._limit = shop.rounded[self._jobs].T, -(-limit // shop.unit)
        self.uncut, self.work = True, 0

    def leaves(self, width: int) -> Orders:
        """The whole orders that the pass ends with."""
        nodes, size, exact = self._root(), len(self._jobs), self._shop.unit == 1
        for left in reversed(range(size)):
            self.work += (len(nodes.idle) + rules.LEVEL_NODES) * (left + 1 + rules.NODE_JOBS)
            side = size - 1 - left if left >= size - 2 else self._tighter_side(nodes)
            pairs = self._ranked(nodes, side, left)
            if not len(pairs):
                return np.empty((0, len(self._order)), np.uint16)
            if left == 0:
                proving = self.uncut and not exact and size == len(self._order)
                width = min(width, rules.MOST_LEAVES) if proving else 1
            self.uncut &= len(pairs) <= width or (left == 0 and exact)
            kept = pairs[:width].tolist()
            if left and not self.uncut:
                kept = _without_twins(nodes, kept)
            nodes = self._grown(nodes, side, *np.transpose(sorted(kept)))
        orders = np.tile(self._order, (len(nodes.idle), 1))
        orders[:, self._stretch] = self._jobs[(nodes.places.T % (size + 1)).argsort(axis=1)]
        return orders

    def _root(self) -> _Nodes:
        (times, _, unit), order, stretch = self._shop, self._order, self._stretch
        edges, zero = np.zeros((2, times.shape[1], 1), np.float32), np.zeros(1, np.float32)
        for k in range(times.shape[1]):
            edges[0, k] = makespans(times[:, : k + 1], order[None, : stretch.start]) // unit
            edges[1, k] = makespans(times[:, k:], order[None, stretch.stop :]) // unit
        return _Nodes(np.zeros((len(self._jobs), 1), np.int64), edges, zero, zero)

    def _children(self, nodes: _Nodes, side: int, parents: Ints, jobs: Ints) -> scores.Children:
        signs = np.sign(nodes.places[:, parents]) * (1 - 2 * side)
        works = (self._times @ (signs == sign).astype(np.float32) for sign in (0, 1, -1))
        edges = nodes.edges[..., parents]
        tables = (self._times[:, jobs], edges[side], edges[1 - side], *works)
        return scores.Children(*(table[:: 1 - 2 * side] for table in tables))

    def _tighter_side(self, nodes: _Nodes) -> int:
        judges = np.arange(rules.JUDGES) * len(nodes.idle) // rules.JUDGES
        jobs, which = np.nonzero(nodes.places[:, judges] == 0)
        merits = []
        for side in (0, 1):
            bounds = self._children(nodes, side, judges[which], jobs).bounds().astype(np.int64)
            merits.append(((bounds < self._limit).sum(), -np.minimum(bounds, self._limit).sum()))
        return int(merits[1] < merits[0])

    def _ranked(self, nodes: _Nodes, side: int, left: int) -> Ints:
        """The (parent, job) of each child that may still gain, from the best to the worst."""
        guide, (parents, jobs) = self._guide, np.nonzero(nodes.places.T == 0)
        children, weights = self._children(nodes, side, parents, jobs), guide.weights[left]
        anchor = (children.free + children.far + children.unplaced)[:, 0].max()
        bounds = score = children.bounds()
        if left and self._by_share:
            score = scores.by_shares(children, weights, anchor)
        elif left:
            carried = (
                nodes.idle[parents],
                nodes.prices[parents],
                guide.prices[side, self._jobs[jobs]],
            )
            score = scores.by_paths(
                children, weights, guide.idle_weights[side], anchor, np.array(carried)
            )
        # Minus zero comes before zero.
        ranking = np.lexsort((~np.signbit(score), score))
        ranking = ranking[bounds[ranking].astype(np.int64) < self._limit]
        return np.stack([parents[ranking], jobs[ranking]], axis=1)

    def _grown(self, nodes: _Nodes, side: int, parents: Ints, jobs: Ints) -> _Nodes:
        children, sign = self._children(nodes, side, parents, jobs), 1 - 2 * side
        places, edges, starts = (
            nodes.places[:, parents],
            nodes.edges[..., parents],
            children.starts(),
        )
        places[jobs, np.arange(len(jobs))] = sign * ((sign * places).max() + 1)
        edges[side] = (starts + children.times)[::sign]
        guide = self._guide
        idle = scores.weighed(starts - children.free, guide.idle_weights[side], nodes.idle[parents])
        return _Nodes(
            places, edges, idle, nodes.prices[parents] + guide.prices[side, self._jobs[jobs]]
        )


def _without_twins(nodes: _Nodes, pairs: list[list[int]]) -> list[list[int]]:
    words = np.array([[mix(2 * job + 1), mix(2 * job + 2)] for job in range(len(nodes.places))])
    placed = words[:, :1] * (nodes.places > 0) + words[:, 1:] * (nodes.places < 0)
    hashes, firsts = np.bitwise_xor.reduce(placed).tolist(), {}
    for parent, job in reversed(pairs):
        firsts[(hashes[parent] + job) % 2**32] = [parent, job]
    return list(firsts.values())
