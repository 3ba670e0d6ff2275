"""`hybrid` and `exact` on a cluster: the client deals out tasks, and takes in their answers."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from gpu_dgso.algorithms.hybrid import Hybrid
from gpu_dgso.algorithms.hybrid_state import HybridState
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.cluster.islands import Islands
from gpu_dgso.cluster.leases import Leases
from gpu_dgso.cluster.searchers import RunSettings
from gpu_dgso.cluster.shares import ProofShare
from gpu_dgso.cluster.tasks import Answer, Lease, RunTask, Turn
from gpu_dgso.cluster.workers import Workers
from gpu_dgso.execution.dask_pool import DaskPool
from gpu_dgso.model.instance import Instance
from gpu_dgso.search import tuning
from gpu_dgso.search.algorithm import Algorithm, Means
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.operators.branch_and_bound import BranchAndBound
from gpu_dgso.search.proof.stages import Proof
from gpu_dgso.support import compilation

_WAIT_SECONDS, _LOADING_SECONDS = 0.08, 120
# Tasks end so long before the time limit. At any stop, the client waits so long for a few.
_RETURN_SECONDS, _RECALL_SECONDS = 0.02, 1.0


class Coordinator(Algorithm[HybridState]):
    """An iteration lasts until as many tasks have ended as there are workers.

    Tasks run on across iterations, so a state is only a record for checkpoints: it has each island
    and subtree as it was last seen. Only the first step of a resumed run reads one.
    """

    state_type, stops_when_optimal = HybridState, True

    def __init__(
        self,
        context: SearchContext,
        settings: RunSettings,
        instance: Instance,
        pool: DaskPool,
        hardware: Hardware,
        threads: int | None,
    ) -> None:
        super().__init__(context, settings.params)
        self._settings, self._instance = settings, instance
        self._hardware, self._threads = hardware, threads
        self._workers, self._islands = Workers(pool), Islands()
        self._leases: Leases | None = None
        self._has_tree = BranchAndBound.supports(context.problem, settings.params)
        self._share = ProofShare(context, self.proves and self._has_tree)
        self._checked, self._excused = compilation.clock(), 0.0

    @property
    def means(self) -> Means:
        return self._workers.means() or Means("cpu", "no Dask worker has answered", 0, 0)

    def start(self, rng: np.random.Generator) -> HybridState:
        if (initial := self.context.initial) is not None:
            self.context.evaluate(initial[None])
        while not self._islands:
            self._exchange(rng)
        return self._state()

    def has_ties(self, state: HybridState) -> bool:
        return self._alone.has_ties(state)

    def step(self, state: HybridState, rng: np.random.Generator) -> HybridState:
        if self.context.proved:
            return self._alone.step(state, rng)
        if not self._islands:
            self._islands, proof = Islands(state), state.proof()
            self._leases = Leases(self.context, proof) if proof else None
        ended = 0
        while ended < max(1, len(self._workers.threads)) and not self._is_over:
            ended += self._exchange(rng)
        return self._state()

    def wind_up(self) -> HybridState | None:
        workers, asked = self._workers, -math.inf
        seconds = _RECALL_SECONDS + len(workers.running) / tuning.TASKS_PER_SECOND
        end = compilation.clock() + seconds
        while workers.running and not self._is_over and (now := compilation.clock()) < end:
            if now > asked + seconds / 4:  # A task that had not begun missed the last call.
                asked = now
                for worker in workers.running:
                    workers.pool.recall(worker)
            self._collect()
        return self._state() if self._islands and not self.context.proved else None

    @cached_property
    def _alone(self) -> Hybrid:
        """The client breaks ties by itself."""
        return Hybrid(self.context, self.params)

    @property
    def _is_over(self) -> bool:
        return self.context.is_done or self.context.lower_bound >= self.context.aim

    def _state(self) -> HybridState:
        return self._islands.merged().with_proof(self._leases.whole() if self._leases else None)

    def _exchange(self, rng: np.random.Generator) -> int:
        """Give each idle worker a task, and wait a moment for answers. Returns how many came."""
        self._excuse_loading()
        self.context.check()
        self._expire_leases()
        if (idle := self._workers.idle()) and self._has_tree:
            self._share.review(self._leases.proof if self._leases else None, self._workers.threads)
        for takers, worker in zip(range(len(idle), 0, -1), idle, strict=True):
            may_prove = self._may_prove(worker)
            task: RunTask | None = self._lease_for(worker, takers) if may_prove else None
            if self._is_over and self._islands:
                return 0
            # In `exact`, a worker waits for the subtrees that another is about to give back.
            if task is None and not (may_prove and self.proves):
                task = self._turn_for(worker, rng)
            if task:
                self._workers.start(task)
                self._share.charge(task, task.seconds)
        return self._collect()

    def _collect(self) -> int:
        answers, seconds = 0, _WAIT_SECONDS
        while ended := self._workers.finished(seconds):
            self._take_in(*ended)
            answers, seconds = answers + (ended[1] is not None), 0
        return answers

    def _take_in(self, task: RunTask, answer: Answer | None) -> None:
        context, seconds = self.context, answer.seconds if answer else 0
        self._share.charge(task, seconds - task.seconds)
        if answer:
            if self._excused < math.inf:
                context.excuse(-min(seconds, self._excused))
                self._excused = math.inf
            context.evaluations += answer.evaluations
            context.lower_bound = max(context.lower_bound, answer.bound)
            if answer.best:
                context.update_incumbent(answer.best.order[None], np.array([answer.best.cost]))
            if answer.tree and seconds >= tuning.ROUND_SECONDS:
                self._share.speeds[task.worker] = answer.tree.cover.parts["nodes"].sum() / seconds
        if isinstance(task, Lease) and self._leases:
            self._leases.take_back(task.worker, answer)
        elif isinstance(task, Turn) and answer and answer.island:
            self._islands.take_back(task.worker, answer.island, task.migrants and task.migrants[0])

    def _excuse_loading(self) -> None:
        """As on one machine, importing and compiling before the first answer is not run time."""
        now = compilation.clock()
        if self._workers.running and self._excused < _LOADING_SECONDS:
            self._excused += now - self._checked
            self.context.excuse(now - self._checked)
        self._checked = now

    def _may_prove(self, worker: str) -> bool:
        """A worker searches first, which gives the proof a good order to beat."""
        return self._has_tree and self._islands.has_searched(worker) and self._share.is_due

    def _turn_for(self, worker: str, rng: np.random.Generator) -> Turn:
        best = self.context.incumbent
        return Turn(
            **self._task_fields(worker, is_lease=False),
            island=self._islands.of(worker, self._workers.threads),
            migrants=self._islands.migrants_to(worker, best) if best else None,
            target=self.context.target,
            seed=int(rng.integers(2**63)),
        )

    def _lease_for(self, worker: str, takers: int) -> Lease | None:
        """If no subtree is free, the oldest lease is recalled, to be shared out anew."""
        leases = self._leases = self._leases or Leases(self.context, Proof.towards(self.context))
        leases.prepare(self._share.nodes, takers)
        if self._is_over or (subtrees := leases.lend(worker, takers)) is None:
            if holder := leases.next_to_recall():
                self._workers.pool.recall(holder)
            return None
        schedule, fields = leases.proof.schedule, self._task_fields(worker, is_lease=True)
        return Lease(
            **fields, subtrees=subtrees, cutoff=schedule.current.cutoff, most_nodes=schedule.stride
        )

    def _task_fields(self, worker: str, is_lease: bool) -> dict[str, Any]:
        return vars(self._hardware) | {
            "instance": self._instance,
            "settings": self._settings,
            "worker": worker,
            "threads": self._threads or self._workers.threads[worker],
            "seconds": self._share.seconds_for(is_lease),
            "seconds_left": self.context.seconds_left() - _RETURN_SECONDS,
            "bound": self.context.lower_bound,
            "best": self.context.incumbent,
        }

    def _expire_leases(self) -> None:
        """A worker that hangs looks alive for minutes. Its answer, if one comes, is passed over."""
        if self._leases:
            for worker in self._workers.overdue(self._leases.held):
                self._leases.take_back(worker, None)


class ProofCoordinator(Coordinator):
    """`exact`, which has no limit of its own."""

    proves = True
