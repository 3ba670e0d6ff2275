"""Raising the lower bound by branch and bound, for `hybrid` and `exact`."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from gpu_dgso.backends.batches.subtrees import SubtreeBatch
from gpu_dgso.search.algorithm import State
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.operators.cutoffs import CutoffSchedule, Stage
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Floats, Ints, Orders

# Between rounds the host shares the tree out again. Rounds are shorter while there are too few
# subtrees, down to this share.
_ROUND_SECONDS, _SHORTEST_ROUND = 0.04, 1 / 32
# Without a clock, each member of the population counts as a nominal core with so many subtrees,
# and a round as lasting this long at most and at least.
_SUBTREES_PER_MEMBER, _MOST_SUBTREES = 8, 4096
_COUNTED_ROUND_SECONDS, _COUNTED_LEAST_SECONDS = 0.005, 2e-5


@dataclass(frozen=True, eq=False, kw_only=True)
class Proof(State):
    """A proof in progress: its `CutoffSchedule` as a table, and the subtrees that are left."""

    stages: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    subtree_moves: Orders = field(default_factory=lambda: np.empty(0, np.uint16))
    subtree_states: Ints = field(default_factory=lambda: np.empty(0, np.int64))


P = TypeVar("P", bound=Proof)


class ProofBudget(NamedTuple):
    """The time that a proof may take, in seconds. Without a clock they are nominal."""

    least: float
    """Now, in any case."""
    most: float
    """Now, if it can be finished within `reach`."""
    reach: float
    """In this and all later iterations."""
    share: float
    """Of `reach`, if it cannot be finished."""


def prove(context: SearchContext, proof: P, effort: ProofBudget, aim: float = math.inf) -> P:
    """Work towards a bound of `aim`, or of the best cost if that is lower."""
    prover, spent = _Prover(context, proof, aim), 0.0
    while prover.upper_bound > context.lower_bound:
        speeds = prover.speeds()
        nodes = float(speeds.sum()) * (effort.reach - spent)
        within_reach = prover.schedule.nodes_to(prover.upper_bound) <= nodes
        if (seconds := (effort.most if within_reach else effort.least) - spent) <= 0:
            break
        prover.choose_stage(nodes if within_reach else nodes * effort.share)
        spent += prover.explore(speeds, seconds)
    stages, moves, states = prover.schedule.table(), prover.subtrees.moves, prover.subtrees.states
    return replace(proof, stages=stages, subtree_moves=moves, subtree_states=states)


class _Prover:
    """A working copy of a proof."""

    def __init__(self, context: SearchContext, proof: Proof, aim: float) -> None:
        self._context, self._aim, self._timed = context, aim, context.timed
        self.schedule = CutoffSchedule.of(proof.stages, context.lower_bound, self.upper_bound)
        self.subtrees = SubtreeBatch(proof.subtree_states, proof.subtree_moves).copy()
        counted = min(_MOST_SUBTREES, _SUBTREES_PER_MEMBER * context.population)
        self._count = context.backend.capacity(SubtreeBatch) if self._timed else counted

    @property
    def upper_bound(self) -> int:
        assert self._context.incumbent is not None
        return int(min(self._context.incumbent.cost, self._aim))

    def speeds(self) -> Floats:
        """Each subtree's, in a full crew. A resumed run may have brought a larger one."""
        context, count = self._context, max(self._count, len(self.subtrees.states))
        if self._timed:
            return context.backend.speeds(SubtreeBatch, count)
        return np.full(
            count, SubtreeBatch.nominal_speed(*context.times.shape) / _SUBTREES_PER_MEMBER
        )

    def choose_stage(self, nodes: float) -> None:
        schedule = self.schedule
        if len(self.subtrees.states) and not schedule.back_off(self.upper_bound):
            # What was finished under a higher cutoff holds for a lower one.
            schedule.current = Stage(
                min(schedule.current.cutoff, self.upper_bound), schedule.current.nodes
            )
            return
        if not len(self.subtrees.states):
            schedule.next_cutoff(self.upper_bound, nodes)
        self.subtrees = SubtreeBatch.at_root(self._context.jobs, schedule.current.cutoff)

    def explore(self, speeds: Floats, seconds: float) -> float:
        """One round of at most about `seconds`. Returns how long it took."""
        context, schedule, states, start = (
            self._context,
            self.schedule,
            self.subtrees.states,
            compilation.clock(),
        )
        longest = _ROUND_SECONDS if self._timed else _COUNTED_ROUND_SECONDS
        seconds = min(seconds, longest * max(_SHORTEST_ROUND, len(states) / len(speeds)))
        budgets = speeds[: len(states)] * seconds
        budgets *= min(1, max(schedule.patience, schedule.current.nodes) / 2 / budgets.sum())
        states["cutoff"], states["work"], states["budget"] = (
            schedule.current.cutoff,
            0,
            np.ceil(budgets),
        )
        try:
            context.backend.advance(self.subtrees, context.check)
        finally:
            best = int(states["cutoff"].argmin())
            if states["cutoff"][best] < schedule.current.cutoff:
                context.update_incumbent(self.subtrees.order(best)[None], states["cutoff"][[best]])
        nodes = int(states["work"].sum())
        schedule.current = Stage(int(states["cutoff"][best]), schedule.current.nodes + nodes)
        self.subtrees = self.subtrees.regrouped(self._count)
        if not len(self.subtrees.states):
            context.lower_bound = max(context.lower_bound, schedule.current.cutoff)
            schedule.finish()
        if self._timed:
            return compilation.clock() - start
        return _COUNTED_LEAST_SECONDS + nodes / float(speeds.sum())
