"""Dealing tasks to workers, any of which may be broken.

A run that fails is tried on another worker. It counts as failed once a worker that is known to be
sound has failed it too, or no other is left. Until then it counts against the worker.
"""

import warnings
from collections import Counter, defaultdict, deque
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from gpu_dgso.errors import BackendError
from gpu_dgso.execution.task import Failure, Record, Task

# So many failures in a row set a worker aside, and so many lost workers are the run's own doing.
MOST_FAILURES = 3
# An algorithm that always fails need not do so on every worker of a large cluster.
_TRIES = 8


class Unfit(NamedTuple):
    """A worker's answer if it can do no run at all."""

    cause: str


class Lost(NamedTuple):
    """The outcome of a run whose worker has gone."""

    cause: str
    had_begun: bool = True
    """If it had not, the loss cannot be the run's own doing."""


Outcome = Record | Failure | Unfit | Lost


class Pool(Protocol):
    """Workers, by name."""

    def capacities(self) -> dict[str, int]:
        """How many runs each can do at once. Workers may come and go."""

    def start(self, worker: str, task: Task) -> None:
        """Begin a run."""

    def finished(self) -> tuple[str, Task, Outcome] | None:
        """The next run to end, or None after a short wait."""


@dataclass(eq=False)
class _PendingRetry:
    task: Task
    failure: Failure
    tried: set[str] = field(default_factory=set)


def dispatch(tasks: Sequence[Task], pool: Pool) -> Generator[Record | Failure]:
    """Yield each task's outcome as it becomes final."""
    queue, busy = _RetryQueue(tasks), Counter[str]()
    while queue.left:
        capacities = pool.capacities()
        fit = [worker for worker in capacities if worker not in queue.unfit]
        if capacities and not fit:
            raise BackendError(queue.unfit[next(iter(capacities))])
        for worker in fit:
            while busy[worker] < capacities[worker] and (task := queue.task_for(worker)):
                pool.start(worker, task)
                busy[worker] += 1
        if fit and not busy.total():
            yield from queue.give_up(fit)
        elif ended := pool.finished():
            busy[ended[0]] -= 1
            yield from queue.settle(*ended, others=[name for name in fit if name != ended[0]])


class _RetryQueue:
    def __init__(self, tasks: Sequence[Task]) -> None:
        self.left, self.unfit = len(tasks), dict[str, str]()
        self._waiting, self._losses = deque(tasks), Counter[Task]()
        self._retries: dict[Task, _PendingRetry] = {}
        self._again: list[_PendingRetry] = []
        self._failures: dict[str, set[_PendingRetry]] = defaultdict(set)
        self._sound, self._named = set[str](), set[str]()

    def task_for(self, worker: str) -> Task | None:
        if len(self._failures[worker]) >= MOST_FAILURES:
            return None
        if retry := next((each for each in self._again if worker not in each.tried), None):
            self._again.remove(retry)
            return retry.task
        return self._waiting.popleft() if self._waiting else None

    def settle(
        self, worker: str, task: Task, outcome: Outcome, others: list[str]
    ) -> Generator[Record | Failure]:
        if isinstance(outcome, Unfit):
            if others and worker not in self.unfit:
                _warn(f"going on without one of the workers: {outcome.cause}")
            self.unfit[worker] = outcome.cause
            self._waiting.appendleft(task)
        elif isinstance(outcome, Lost):
            self._losses[task] += outcome.had_begun
            if self._losses[task] < MOST_FAILURES:
                self._waiting.appendleft(task)
            else:
                yield self._final(_PendingRetry(task, Failure(task.title, outcome.cause)))
        elif isinstance(outcome, Failure):
            retry = self._retries.setdefault(task, _PendingRetry(task, outcome))
            confirmed = bool(retry.tried) and worker in self._sound and not self._failures[worker]
            retry.tried.add(worker)
            if confirmed or not others:
                yield self._final(retry)
            else:
                self._failures[worker].add(retry)
                self._again.append(retry)
        else:
            self._succeeded(worker, task)
            yield outcome

    def give_up(self, workers: list[str]) -> Generator[Failure]:
        """No worker can go on. Some runs have had all their tries, or else all get a new chance."""
        spent = [d for d in self._again if d.tried.issuperset(workers) or len(d.tried) >= _TRIES]
        self._again = [retry for retry in self._again if retry not in spent]
        yield from map(self._final, spent)
        if not spent:
            self._failures.clear()

    def _succeeded(self, worker: str, task: Task) -> None:
        self.left -= 1
        self._sound.add(worker)
        self._failures[worker].clear()
        if retry := self._retries.pop(task, None):
            for other in retry.tried - self._named:
                if len(self._failures[other]) >= MOST_FAILURES:
                    self._named.add(other)
                    _warn(f"{other} keeps failing, and is set aside: {retry.failure.cause}")

    def _final(self, retry: _PendingRetry) -> Failure:
        self.left -= 1
        for worker in retry.tried:
            self._failures[worker].discard(retry)
        return retry.failure


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, 1)
