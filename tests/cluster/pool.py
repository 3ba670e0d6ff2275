"""A pool whose workers are functions of this process, and fail as they are told to."""

import pickle
from contextlib import nullcontext
from itertools import count

import numpy as np

from gpu_dgso.execution.dispatch import Lost


class Pool:
    """Tasks end in any order. `fault` may give an outcome in place of a task's own."""

    def __init__(self, workers, seed=0, fault=lambda worker, task: None):
        self._names, self._rng, self.fault = count(), np.random.default_rng(seed), fault
        self.workers, self.waiting, self.tasks, self.recalled = {}, [], [], []
        for _ in range(workers):
            self.join()

    def join(self):
        self.workers[f"worker {next(self._names)}"] = 1

    def capacities(self):
        return dict(self.workers)

    def start(self, worker, task):
        self.waiting.append((worker, pickle.loads(pickle.dumps(task))))
        self.tasks.append(task)

    def recall(self, worker):
        self.recalled.append(worker)

    def finished(self, seconds):
        if not self.waiting or (not seconds and self._rng.random() < 0.5):
            return None
        worker, task = self.waiting.pop(self._rng.integers(len(self.waiting)))
        if isinstance(outcome := self.fault(worker, task), Lost):
            del self.workers[worker]
            self.join()
        # A recall may come at any of a task's checks.
        checks = iter(range(self._rng.integers(1, 12) if task.best else 10**9))
        return worker, task, outcome or task.perform(1, lambda: next(checks, None) is None)


def install(monkeypatch):
    """Let `solve` take such a pool as its scheduler."""
    monkeypatch.setattr("gpu_dgso.execution.cluster.connected", nullcontext)
    monkeypatch.setattr("gpu_dgso.execution.cluster.pool_of", nullcontext)
    monkeypatch.setattr("gpu_dgso.search.tuning.CLIENT_SECONDS", 1e-5)
    monkeypatch.setattr("gpu_dgso.search.tuning.SHORTEST_TASK", 1e-3)
    monkeypatch.setattr("gpu_dgso.search.tuning.LONGEST_TASK", 1e-3)
    monkeypatch.setattr("gpu_dgso.search.tuning.TASKS_PER_SECOND", 10**5)
