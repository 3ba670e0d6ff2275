"""Running a study's tasks on this machine."""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue

from gpu_dgso.studies.tasks import Failure, Record, Task, perform

# Linear algebra is never used, so its thread pools would only take memory and cores.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_here(tasks: list[Task], workers: int, threads: int) -> Generator[Record | Failure]:
    """Yield each task's outcome as it finishes. Closing the generator stops the workers."""
    if workers == 1:
        yield from (perform(task, threads) for task in tasks)
        return
    waiting, outcomes = deque(tasks), SimpleQueue[Record | Failure]()
    crew = [_Worker(waiting, outcomes, threads) for _ in range(min(workers, len(tasks)))]
    try:
        for _ in tasks:
            yield outcomes.get()
    finally:
        waiting.clear()
        for worker in crew:
            worker.stop()


class _Worker:
    """A process and the thread that feeds it. A process that dies fails one run and is replaced.

    multiprocessing would import the user's script again in each worker, and a crash there breaks
    its whole pool.
    """

    def __init__(
        self, waiting: deque[Task], outcomes: SimpleQueue[Record | Failure], threads: int
    ) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._feeder = threading.Thread(
            target=self._feed, args=(waiting, outcomes, threads), daemon=True
        )
        self._feeder.start()

    def stop(self) -> None:
        while self._feeder.is_alive():
            if process := self._process:
                process.kill()
            self._feeder.join(0.05)

    def _feed(
        self, waiting: deque[Task], outcomes: SimpleQueue[Record | Failure], threads: int
    ) -> None:
        with suppress(IndexError):
            while task := waiting.popleft():
                try:
                    outcomes.put(self._ask(task, threads))
                except (OSError, EOFError, pickle.PickleError) as error:
                    status = self._retire()
                    cause = (
                        error
                        if status is None
                        else f"its worker process ended with status {status}"
                    )
                    outcomes.put(Failure(task.key, str(cause)))
        self._retire()

    def _ask(self, task: Task, threads: int) -> Record | Failure:
        if self._process is None:
            paths = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "gpu_dgso.studies.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(paths)},
                start_new_session=True,  # Ctrl-C is the parent's to handle.
            )
        assert self._process.stdin
        assert self._process.stdout
        pickle.dump((task, threads), self._process.stdin)
        self._process.stdin.flush()
        outcome: Record | Failure = pickle.load(self._process.stdout)
        return outcome

    def _retire(self) -> int | None:
        process, self._process = self._process, None
        if process is None:
            return None
        with suppress(OSError):
            process.communicate()
        return process.wait()
