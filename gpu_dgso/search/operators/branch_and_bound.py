"""Raising the lower bound by branch and bound, for `hybrid` and `exact`."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from gpu_dgso.backends.batches.subtrees import BUDGET, LIMIT, NODES, Explorers, nominal_speed
from gpu_dgso.search.algorithm import State
from gpu_dgso.search.context import Run
from gpu_dgso.search.operators.cutoffs import Ladder, Rung
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Floats, Ints, Orders

# Between rounds the host shares the tree out again. Rounds are shorter while there are too few
# explorers, down to this share.
_ROUND_SECONDS, _SHORTEST_ROUND = 0.04, 1 / 32
# Without a clock, each member of the population counts as a nominal core with so many explorers,
# and a round as lasting this long at most and at least.
_EXPLORERS_PER_MEMBER, _MOST_EXPLORERS = 8, 4096
_COUNTED_ROUND_SECONDS, _COUNTED_LEAST_SECONDS = 0.005, 2e-5


@dataclass(frozen=True, eq=False, kw_only=True)
class Proof(State):
    """A proof in progress: its `Ladder` as a table, and the `Explorers` of the rung in hand."""

    rungs: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    explorer_moves: Orders = field(default_factory=lambda: np.empty(0, np.uint16))
    explorer_marks: Ints = field(default_factory=lambda: np.empty(0, np.int64))


P = TypeVar("P", bound=Proof)


class Effort(NamedTuple):
    """The time that a proof may take, in seconds. Without a clock they are nominal."""

    least: float
    """Now, in any case."""
    most: float
    """Now, if it can be finished within `reach`."""
    reach: float
    """In this and all later iterations."""
    share: float
    """Of `reach`, if it cannot be finished."""


def prove(run: Run, proof: P, effort: Effort, aim: float = math.inf) -> P:
    """Work towards a bound of `aim`, or of the best makespan if that is lower."""
    climb, spent = _Climb(run, proof, aim), 0.0
    while climb.top > run.lower_bound:
        speeds = climb.speeds()
        nodes = float(speeds.sum()) * (effort.reach - spent)
        within_reach = climb.ladder.nodes_to(climb.top) <= nodes
        if (seconds := (effort.most if within_reach else effort.least) - spent) <= 0:
            break
        climb.choose_rung(nodes if within_reach else nodes * effort.share)
        spent += climb.explore(speeds, seconds)
    rungs, (moves, marks) = climb.ladder.table(), climb.explorers
    return replace(proof, rungs=rungs, explorer_moves=moves, explorer_marks=marks)


class _Climb:
    """A working copy of a proof."""

    def __init__(self, run: Run, proof: Proof, aim: float) -> None:
        self._run, self._aim, self._timed = run, aim, math.isfinite(run.budget)
        self.ladder = Ladder.of(proof.rungs, run.lower_bound, self.top)
        self.explorers = Explorers(proof.explorer_moves, proof.explorer_marks).copy()
        counted = min(_MOST_EXPLORERS, _EXPLORERS_PER_MEMBER * run.population)
        self._crew = run.backend.concurrent_explorers if self._timed else counted

    @property
    def top(self) -> int:
        assert self._run.best is not None
        return int(min(self._run.best.makespan, self._aim))

    def speeds(self) -> Floats:
        """Each explorer's, in a full crew. A resumed run may have brought a larger one."""
        run, count = self._run, max(self._crew, len(self.explorers.marks))
        if self._timed:
            return run.backend.explorer_speeds(count)
        return np.full(count, nominal_speed(*run.times.shape) / _EXPLORERS_PER_MEMBER)

    def choose_rung(self, nodes: float) -> None:
        ladder = self.ladder
        if len(self.explorers.marks) and not ladder.retreat(self.top):
            # What was finished under a higher limit holds for a lower one.
            ladder.current = Rung(min(ladder.current.limit, self.top), ladder.current.nodes)
            return
        if not len(self.explorers.marks):
            ladder.climb(self.top, nodes)
        self.explorers = Explorers.at_root(self._run.jobs, ladder.current.limit)

    def explore(self, speeds: Floats, seconds: float) -> float:
        """One round of at most about `seconds`. Returns how long it took."""
        run, ladder, marks, start = (
            self._run,
            self.ladder,
            self.explorers.marks,
            compilation.clock(),
        )
        longest = _ROUND_SECONDS if self._timed else _COUNTED_ROUND_SECONDS
        seconds = min(seconds, longest * max(_SHORTEST_ROUND, len(marks) / len(speeds)))
        budgets = speeds[: len(marks)] * seconds
        budgets *= min(1, max(ladder.patience, ladder.current.nodes) / 2 / budgets.sum())
        marks[:, LIMIT], marks[:, NODES], marks[:, BUDGET] = (
            ladder.current.limit,
            0,
            np.ceil(budgets),
        )
        try:
            run.backend.explore(self.explorers, run.check)
        finally:
            best = int(marks[:, LIMIT].argmin())
            if marks[best, LIMIT] < ladder.current.limit:
                run.offer(self.explorers.order(best)[None], marks[best, [LIMIT]])
        nodes = int(marks[:, NODES].sum())
        ladder.current = Rung(int(marks[best, LIMIT]), ladder.current.nodes + nodes)
        self.explorers = self.explorers.regrouped(self._crew)
        if not len(self.explorers.marks):
            run.lower_bound = max(run.lower_bound, ladder.current.limit)
            ladder.finish()
        if self._timed:
            return compilation.clock() - start
        return _COUNTED_LEAST_SECONDS + nodes / float(speeds.sum())
