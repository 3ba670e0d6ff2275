"""Estimating the size of a tree from a random sample of its nodes.

This is Knuth's (1975) estimate with many nodes at once. It goes down the tree level by level, and
keeps only some of the children. A kept node also stands for those that were dropped, so the
estimate is unbiased. Most of a tree lies below a few of its nodes, though, so it is more often low
than high.
"""

from collections.abc import Iterator

import numpy as np

from gpu_dgso.backends.batches.subtrees import MORE, PATH, SubtreeBatch
from gpu_dgso.backends.protocol import Host
from gpu_dgso.native.threads import Check
from gpu_dgso.search import tuning
from gpu_dgso.support.arrays import Floats, Ints


def sampled_nodes(
    cpu: Host, subtrees: SubtreeBatch, cutoff: int, width: int, rng: np.random.Generator
) -> Iterator[float]:
    """The estimate so far, after each level of about `width` nodes. The last one is complete."""
    depths, fresh = subtrees.states["depth"], subtrees.states["fresh"] > 0
    jobs, moves = subtrees.moves.shape[2], subtrees.moves[:, PATH, : depths.max() + 1]
    width = min(width, tuning.MOST_SAMPLED_JOBS // jobs)
    paths, weights, promise, nodes = np.empty((0, 0), np.uint16), np.empty(0), np.empty(0), 0.0
    for depth in range(jobs):
        nodes += weights.sum() + np.count_nonzero(own := fresh & (depths == depth))
        after = np.full(len(paths), -1)
        if depth < moves.shape[1]:
            # A subtree holds its own node, and the later children of some that it has visited.
            joining = np.flatnonzero(own | (depths > depth) & (moves[:, depth] >= MORE))
            paths = np.vstack([paths, moves[joining, :depth] % MORE])
            taken = moves[joining, depth].astype(int) % MORE
            after, ones = np.append(after, np.where(own[joining], -1, taken)), np.ones(len(joining))
            weights, promise = np.append(weights, ones), np.append(promise, ones)
        yield float(nodes)
        if (not len(paths) and depth >= depths.max()) or nodes > tuning.COUNTLESS_NODES:
            return
        counts, children = cpu.children(paths, cutoff)
        parents = np.arange(len(paths)).repeat(counts)
        # Where the nodes above had many children, those below tend to have many too.
        promise = (promise * counts) ** tuning.PROMISE_POWER
        claims = (weights * promise)[parents] * (children > after[parents])
        kept, chances = _drawn(claims, width, rng)
        paths = np.column_stack([paths[parents[kept]], children[kept]])
        weights, promise = weights[parents[kept]] / chances, promise[parents[kept]]


def tree_size(cpu: Host, jobs: int, cutoff: int, width: int, most: float, check: Check) -> float:
    """One sample of a whole tree, which is always the same. It ends early above `most` nodes."""
    root, nodes = SubtreeBatch.at_root(jobs, cutoff), 0.0
    for nodes in sampled_nodes(cpu, root, cutoff, width, np.random.default_rng(0)):
        check()
        if nodes > most:
            break
    return nodes


def _drawn(claims: Floats, count: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """About `count` of the entries that have a claim, and the chances that they had."""
    if np.count_nonzero(claims) <= count:
        return np.flatnonzero(claims), np.ones(np.count_nonzero(claims))
    chances = np.minimum(1, claims * (count / claims.sum()))
    kept = np.flatnonzero(np.diff(np.floor(chances.cumsum() + rng.random()), prepend=0))
    return kept, chances[kept]
