"""Running tasks in another process, which can be replaced.

In a pool of multiprocessing, one crash would break all the workers.
"""

import pickle
import subprocess
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from gpu_dgso.backends.cuda.probe import current_gpu, lost_gpus
from gpu_dgso.execution.task import Failure, Record, Task
from gpu_dgso.support.children import start_module

_BROKEN_PIPE = (OSError, EOFError, pickle.PickleError)


class Worker:
    """A process that starts when it is needed. If it dies or loses a GPU, the next is a new one."""

    def __init__(self, threads: int, variables: Mapping[str, str] | None = None) -> None:
        self._threads, self._variables = threads, dict(variables or {})
        self._process: subprocess.Popen[bytes] | None = None

    def perform(self, task: Task) -> Record | Failure:
        """Run a task in the process."""
        try:
            outcome: Record | Failure = self._ask((task.picklable(), self._threads))
        except _BROKEN_PIPE as error:
            return Failure(task.title, self._cause(error))
        return outcome

    def perform_here_if_sound(
        self, task: Task, is_unwanted: Callable[[], bool] | None = None
    ) -> Record | Failure:
        """Run a task in this process, unless CUDA refuses all further work here."""
        if task.backend == "cpu" or not lost_gpus():
            return task.perform(self._threads, is_unwanted)
        return self.perform(replace(task, devices=task.devices or (current_gpu(),)))

    def unavailable_reason(self) -> str | None:
        """Why the process can use none of the GPUs that it sees, if so."""
        try:
            problem: str | None = self._ask(None)
        except _BROKEN_PIPE as error:
            return self._cause(error)
        return problem

    def kill(self) -> None:
        """End the task under way. Any thread may call this."""
        if process := self._process:
            process.kill()

    def retire(self) -> int | None:
        """Let the process end, and return its status."""
        process, self._process = self._process, None
        if process is None:
            return None
        with suppress(OSError):
            process.communicate()
        return process.wait()

    def _cause(self, error: Exception) -> str:
        status = self.retire()
        return str(error) if status is None else f"its worker process ended with status {status}"

    def _ask(self, question: object) -> Any:
        if self._process is None:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            self._process = start_module("gpu_dgso.execution.worker", self._variables, **pipes)
        assert self._process.stdin
        assert self._process.stdout
        pickle.dump(pickle.dumps(question), self._process.stdin)
        self._process.stdin.flush()
        answer, spent = pickle.load(self._process.stdout)
        if spent:
            self.retire()
        return answer
