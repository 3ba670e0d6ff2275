"""How a cluster's time is shared between the search and the proof: as on one machine."""

import math
from collections.abc import Mapping

from gpu_dgso.cluster.tasks import Lease, RunTask, Turn
from gpu_dgso.search import tuning
from gpu_dgso.search.budgets import proof_share
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.proof.stages import Proof
from gpu_dgso.search.proof.tree import subtree_speeds
from gpu_dgso.support import compilation


class ProofShare:
    """The proof earns its share of every task's seconds, and spends that on leases."""

    def __init__(self, context: SearchContext, proves: bool) -> None:
        self._context, self._proves, self._started = context, proves, compilation.clock()
        self._credit, self._workers = 0.0, 1
        self.speeds: dict[str, float] = {}
        """Each worker's nodes per second, as measured."""
        self.share = self._least = proof_share(context.problem)
        self.nodes = 0.0
        """What the proof can plan to visit."""

    @property
    def is_due(self) -> bool:
        """Whether the next task should be a lease."""
        return self._credit >= 0

    def review(self, proof: Proof | None, threads: Mapping[str, int]) -> None:
        """Set the share, for workers with so many threads."""
        context, self._workers = self._context, max(1, len(threads))
        if context.proved:
            return
        usual = float(subtree_speeds(context).sum())
        speed = sum(self.speeds.get(worker, usual * count) for worker, count in threads.items())
        if self._proves:
            self.share = 1 - tuning.EXACT_SEARCH_SHARE / math.sqrt(max(1, self._age))
            self.nodes = speed * context.seconds_left()
            return
        # A run that counts iterations is taken to go on for as long again.
        seconds = tuning.REACH * (context.seconds_left() if context.timed else self._age)
        nodes = speed * seconds
        if proof and proof.is_within_reach(context, seconds, speed):
            self.share, self.nodes = tuning.PROOF_TURNS / (1 + tuning.PROOF_TURNS), nodes
        else:
            self.share, self.nodes = self._least, nodes * self._least

    def charge(self, task: RunTask, seconds: float) -> None:
        """Take in a task's planned seconds, and later how many more it took."""
        if isinstance(task, Turn) and task.island is None:
            return  # An island's start is no search, and mostly loads kernels.
        earned = seconds * (self.share - isinstance(task, Lease))
        self._credit = min(tuning.LONGEST_TASK * self._workers, self._credit + earned)

    def seconds_for(self, is_lease: bool) -> float:
        """Tasks grow with the run. With very many workers they grow on, to spare the scheduler."""
        turn_share = 0 if self._proves else tuning.TURN_SHARE
        share = tuning.LEASE_SHARE * self.share if is_lease else turn_share
        seconds = min(max(tuning.SHORTEST_TASK, share * self._age), tuning.LONGEST_TASK)
        if not self._context.timed and not self._proves:
            seconds = tuning.SHORTEST_TASK * is_lease  # A turn is then one iteration.
        return max(seconds, self._workers / tuning.TASKS_PER_SECOND)

    @property
    def _age(self) -> float:
        return compilation.clock() - self._started
