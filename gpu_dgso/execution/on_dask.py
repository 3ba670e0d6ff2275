"""What runs inside a Dask worker."""

import pickle
import tempfile
import threading
from collections.abc import Collection
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from distributed import get_worker

from gpu_dgso.execution.processes import Worker
from gpu_dgso.execution.task import Failure, Task


@dataclass
class _UnderWay:
    checkpoint: Path | None
    reported: int = 0
    """The modification time of the last checkpoint that the client was sent."""
    recalled: bool = False


_ENDING = "closing", "closed"
_under_way: dict[str, _UnderWay] = {}
# A Dask worker that has lost its GPU gets a child process, since a restart would end others' tasks.
_spares: dict[int, Worker] = {}


def perform(light: bytes, instance: bytes, checkpoint: bytes | None) -> bytes:
    """One thread unless the task names more, since Dask gives each task one of its own."""
    task: Task = replace(pickle.loads(light), instance=pickle.loads(instance))
    spare, worker = _spares.setdefault(threading.get_ident(), Worker(threads=1)), get_worker()
    key = worker.get_current_task()

    def is_unwanted() -> bool:
        # Dask cannot stop a thread, and only marks the task of a client that has let go.
        state = getattr(worker.state.tasks.get(key), "state", "cancelled")
        return own.recalled or state == "cancelled" or worker.status.name in _ENDING

    with ExitStack() as stack:
        if task.checkpoint:  # The client's folder may be on another machine.
            folder = tempfile.TemporaryDirectory(dir=worker.local_directory)
            path = Path(stack.enter_context(folder), task.checkpoint.name)
            task = replace(task, checkpoint=path)
            if checkpoint is not None:
                path.write_bytes(checkpoint)
        own = _under_way[key] = _UnderWay(task.checkpoint)
        stack.callback(_under_way.pop, key)
        try:
            return pickle.dumps(spare.perform_here_if_sound(task, is_unwanted))
        except KeyboardInterrupt:  # It would close the worker.
            return pickle.dumps(Failure(task.title, "it was stopped"))


def survey(keys: Collection[str], recalls: bool) -> dict[str, bytes | None]:
    """Which of some tasks are under way, each with its checkpoint if that is new."""
    found: dict[str, bytes | None] = {}
    for key in keys:
        if own := _under_way.get(key):
            found[key], own.recalled = None, own.recalled or recalls
            with suppress(OSError):
                if own.checkpoint and (saved := own.checkpoint.stat().st_mtime_ns) != own.reported:
                    found[key], own.reported = own.checkpoint.read_bytes(), saved
    return found
