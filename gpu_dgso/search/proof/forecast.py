"""How many nodes a proof has left, for people to read. No search goes by it."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean, median_low
from typing import NamedTuple

import numpy as np

from gpu_dgso.backends.batches.subtrees import SubtreeBatch
from gpu_dgso.backends.protocol import Host
from gpu_dgso.search import tuning
from gpu_dgso.search.proof.cutoffs import CutoffSchedule, Stage
from gpu_dgso.search.proof.sampling import sampled_nodes
from gpu_dgso.search.proof.stages import Proof


class _Sample(NamedTuple):
    stage: Stage
    """The cutoff, and the nodes that had been visited, when it was taken."""
    left: float


class NodeForecast:
    """It samples the tree in hand, and the one that will end the proof, time and again."""

    def __init__(self, cpu: Host | None) -> None:
        """Without a backend it takes no samples, and goes by the growth from stage to stage."""
        self._cpu, self._rng = cpu, np.random.default_rng(0)
        self._in_hand, self._final = list[_Sample](), list[_Sample]()
        self._seen: CutoffSchedule | None = None
        self._levels: Iterator[None] = iter(())
        if cpu:  # This may compile, which stops the run's clock.
            cpu.children(np.empty((0, 0), np.uint16), 0)

    def refine(self, proof: Proof, goal: int) -> None:
        """One level of a sample, which takes some milliseconds. Another thread may call this."""
        if self._cpu and next(self._levels, "over"):
            self._levels = self._sample(self._cpu, proof, goal)

    def nodes_left(self, proof: Proof, goal: int) -> tuple[float, float]:
        """In the stage in hand, and in all until the bound is `goal`."""
        schedule, seen, self._seen = proof.schedule, self._seen, replace(proof.schedule)
        cutoff, visited = schedule.current
        if not seen or seen.last != schedule.last or seen.current.nodes > visited:
            self._in_hand = self._final.copy() if cutoff >= goal else []
        in_stage = _left(self._in_hand, schedule, schedule.current) * (not proof.tree.is_empty)
        if cutoff >= goal:
            return in_stage, in_stage
        return in_stage, in_stage + _left(self._final, schedule, Stage(goal, 0))

    def _sample(self, cpu: Host, proof: Proof, goal: int) -> Iterator[None]:
        stage, tree, samples = proof.schedule.current, proof.tree, self._in_hand
        jobs = tree.subtrees.moves.shape[2]
        if tree.is_empty or (stage.cutoff < goal and len(self._final) <= len(samples)):
            stage, samples, subtrees = Stage(goal, 0), self._final, SubtreeBatch.at_root(jobs, goal)
        else:
            subtrees = tree.subtrees.joined(tree.cover.subtrees(tree.cover.unopened(), jobs))
        levels = sampled_nodes(cpu, subtrees, stage.cutoff, tuning.FINE_SAMPLE, self._rng)
        nodes = 0.0
        for nodes in levels:  # noqa: B007 (only the last counts)
            yield
        samples.append(_Sample(stage, nodes))


def _left(samples: list[_Sample], schedule: CutoffSchedule, now: Stage) -> float:
    """It drops the samples that are out of date. Without any, the schedule's forecast serves."""
    while samples:
        # A better order may have lowered the cutoff since.
        shares = [schedule.growth(own.stage.cutoff, now.cutoff) for own in samples]
        rests = [
            share * own.left - (now.nodes - own.stage.nodes)
            for share, own in zip(shares, samples, strict=False)
        ]
        # A rare sample is far too high, and the median of three means passes it over.
        left = median_low(fmean(rests[n::3]) for n in range(min(3, len(rests))))
        since = now.nodes - samples[0].stage.nodes
        # A sample's error goes with what was left then, so an old one would swamp a small rest.
        if len(rests) == 1 or (since <= left and shares[0] > 1 / 2):
            return max(left, tuning.LEAST_REST * since, 1)
        del samples[0]
    return max(schedule.nodes_to(now.cutoff), 1)
