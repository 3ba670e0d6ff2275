"""Estimating the size of a tree from a random sample of its nodes.

This is Knuth's (1975) estimate with Chen's (1992) strata. Each round searches a little of every
subtree, splits off all its branches, and keeps only a few of those at each depth. A kept branch
also stands for the ones that were dropped, so the estimate is unbiased.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from gpu_dgso.backends.batches.subtrees import MORE, PATH, SubtreeBatch
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.native.threads import Check
from gpu_dgso.search import tuning
from gpu_dgso.support.arrays import Floats, Ints


def sampled_nodes(
    cpu: Backend, subtrees: SubtreeBatch, cutoff: int, width: int, rng: np.random.Generator
) -> Iterator[float]:
    """The estimate so far, after each round. Only the last one is complete.

    A round keeps about `width` subtrees, if there are some at every depth.
    """
    weights, nodes = np.ones(len(subtrees)), 0.0
    each = max(1, width // subtrees.moves.shape[2])
    while len(subtrees) and nodes < tuning.COUNTLESS_NODES:
        levels, owners = subtrees.branches()
        depths = np.append(levels + 1, subtrees.states["depth"])
        kept, weights = _thinned(np.append(weights[owners], weights), depths, each, rng)
        split = kept[kept < len(owners)]
        rest = subtrees[kept[len(split) :] - len(owners)]
        rest.moves[rest.states["fresh"] > 0, PATH] &= MORE - 1
        subtrees = subtrees.later_siblings(levels[split], owners[split]).joined(rest)
        states = subtrees.states
        states["cutoff"], states["work"], states["budget"] = cutoff, 0, tuning.SAMPLED_NODES
        cpu.advance(subtrees, lambda: None)
        yield (nodes := nodes + float((weights * states["work"]).sum()))
        subtrees, weights = subtrees[states["fresh"] > 0], weights[states["fresh"] > 0]


def tree_size(cpu: Backend, jobs: int, cutoff: int, width: int, most: float, check: Check) -> float:
    """One sample of a whole tree, which is always the same. It ends early above `most` nodes."""
    root, nodes = SubtreeBatch.at_root(jobs, cutoff), 0.0
    sample = sampled_nodes(cpu, root, cutoff, width, np.random.default_rng(0))
    for nodes in islice(sample, tuning.MOST_SAMPLE_ROUNDS):
        check()
        if nodes > most:
            break
    return nodes


def _thinned(
    weights: Floats, strata: Ints, each: int, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """About `each` entries of every stratum, drawn by weight, and the weights that they take on."""
    chances = np.minimum(1, each * weights / np.bincount(strata, weights)[strata])
    ranking = np.argsort(strata + rng.random(len(strata)))
    marks = np.floor(chances[ranking].cumsum() + rng.random())
    kept = np.sort(ranking[np.diff(marks, prepend=0) > 0])
    return kept, weights[kept] / chances[kept]
