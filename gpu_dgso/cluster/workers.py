"""Which of a pool's workers can take a task of one run."""

import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from gpu_dgso.cluster.tasks import Answer, RunTask
from gpu_dgso.errors import BackendError
from gpu_dgso.execution.dask_pool import DaskPool
from gpu_dgso.execution.dispatch import MOST_FAILURES, Lost, Unfit
from gpu_dgso.execution.task import Failure
from gpu_dgso.search.algorithm import Means
from gpu_dgso.support import compilation

_GRACE_SECONDS, _MOST_GRACE_SECONDS = 5.0, 300.0


@dataclass(frozen=True)
class Running:
    """A task, and when it was given out."""

    task: RunTask
    since: float


class Workers:
    """Each has one task at a time, for all its threads. One that keeps failing is set aside."""

    def __init__(self, pool: DaskPool) -> None:
        self.pool, self.running = pool, dict[str, Running]()
        self.threads: dict[str, int] = {}
        """Of those that are there, and neither paused nor set aside."""
        self._means, self._grace = dict[str, Means](), _GRACE_SECONDS
        self._unfit, self._failures = dict[str, str](), Counter[str]()
        self._losses = self._most = 0

    def idle(self) -> list[str]:
        """Those that wait for a task."""
        present = self.pool.capacities()
        self.threads = {name: count for name, count in present.items() if name not in self._unfit}
        if present and not self.threads:
            raise BackendError(self._unfit[next(iter(present))])
        self._most = max(self._most, len(present))
        return [name for name in self.threads if name not in self.running]

    def start(self, task: RunTask) -> None:
        """Give a worker its task."""
        self.running[task.worker] = Running(task, compilation.clock())
        self.pool.start(task.worker, task)

    def finished(self, seconds: float) -> tuple[RunTask, Answer | None] | None:
        """The next task to end within so many seconds, and its answer if it has one."""
        if not (ended := self.pool.finished(seconds)):
            return None
        worker, _, outcome = ended
        task = self.running.pop(worker).task
        if isinstance(outcome, Lost):
            self._losses += outcome.had_begun
            if self._losses > MOST_FAILURES * self._most:
                raise BackendError(f"no worker can finish a task: {outcome.cause}")
        elif isinstance(outcome, Unfit):
            self._set_aside(worker, outcome.cause)
        elif isinstance(outcome, Failure):
            self._failures[worker] += 1
            if self._failures[worker] >= MOST_FAILURES:
                self._set_aside(worker, f"on {worker}, {outcome}")
        else:
            self._losses = self._failures[worker] = 0
            self._means[worker] = (answer := Answer(**outcome)).means
            return task, answer
        return task, None

    def overdue(self, workers: Iterable[str]) -> list[str]:
        """Those of some busy workers whose answers are long overdue."""
        limit, tasks = compilation.clock() - self._grace, self.running
        late = [name for name in workers if tasks[name].since + tasks[name].task.seconds < limit]
        if late:  # If the network is that slow, answers must still get through in the end.
            self._grace = min(2 * self._grace, _MOST_GRACE_SECONDS)
        return late

    def means(self) -> Means | None:
        """The sum of those that have answered, leaving out any that have gone."""
        own = [self._means[name] for name in self.threads if name in self._means]
        if not (own := own or [*self._means.values()]):
            return None
        kinds = (
            f"{count} Dask workers, each with {kind}" if count > 1 else f"1 Dask worker with {kind}"
            for kind, count in Counter(each.device for each in own).most_common()
        )
        return Means(
            "cuda" if any(each.backend == "cuda" for each in own) else "cpu",
            "; ".join(kinds),
            sum(each.threads for each in own),
            sum(each.population for each in own),
        )

    def _set_aside(self, worker: str, cause: str) -> None:
        self._unfit[worker] = cause
        if self.threads.keys() - self._unfit.keys():
            warnings.warn(f"going on without one of the workers: {cause}", RuntimeWarning, 1)
