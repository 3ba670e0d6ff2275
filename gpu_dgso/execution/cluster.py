"""Running tasks on Dask `distributed`."""

import logging
import math
import pickle
import sys
import time
import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any

from gpu_dgso.errors import BackendError, InputError
from gpu_dgso.execution.dispatch import Lost, Outcome, Unfit, dispatch
from gpu_dgso.execution.task import Failure, Record, Task
from gpu_dgso.model.instance import Instance
from gpu_dgso.version import __version__

_CONNECT_SECONDS, _POLL_SECONDS = 10, 0.5
_LOGGERS = "distributed", "distributed.client"


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client for an address, which is closed afterwards, or the caller's own client as it is."""
    try:
        from distributed import Client
    except ImportError:
        raise BackendError("a cluster needs Dask: pip install distributed") from None
    if isinstance(scheduler, Client):
        yield scheduler
        return
    # Given no address, Client would start a cluster of its own.
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"scheduler must be an address or a Dask client, not {scheduler!r}")
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(
            f"{scheduler!r} is no scheduler address, such as tcp://HOST:8786: {error}"
        ) from None
    except OSError:
        raise BackendError(f"no Dask scheduler answers at {scheduler}") from None
    # Dask would log a traceback for each call that a lost scheduler leaves unanswered.
    levels = {log: log.level for log in map(logging.getLogger, _LOGGERS)}
    for log in levels:
        log.setLevel(logging.CRITICAL + 1)
    try:
        with client:
            yield client
    finally:
        for log, level in levels.items():
            log.setLevel(level)


def run_on_cluster(tasks: Sequence[Task], client: Any) -> Generator[Record | Failure]:
    """Yield each task's outcome as it finishes."""
    pool = _Cluster(client)
    try:
        if tasks and not pool.capacities():
            print("Waiting for a Dask worker to join.", file=sys.stderr)
        yield from dispatch(tasks, pool)
    finally:
        pool.stop()


class _Cluster:
    """See `Pool`. The scheduler is given only the runs under way, each for one worker."""

    def __init__(self, client: Any) -> None:
        self._client, self._address = client, client.scheduler and client.scheduler.address
        self._capacities, self._asked = dict[str, int](), -math.inf
        self._running: dict[Any, tuple[str, Task]] = {}
        self._instances: dict[tuple[str, Instance], Any] = {}
        self._ended, self._entry = SimpleQueue[Any](), _entry()

    def capacities(self) -> dict[str, int]:
        if time.monotonic() > self._asked + _POLL_SECONDS:
            try:
                running = self._client.status == "running"
                self._capacities = self._client.nthreads() if running else {}
            except (OSError, RuntimeError, CancelledError):
                running = False
            if not running:
                raise BackendError(
                    f"the Dask scheduler at {self._address} is lost; "
                    "the finished runs are kept, and the same command resumes"
                )
            self._asked = time.monotonic()
            for future, (worker, _) in self._running.items():
                if worker not in self._capacities:  # The scheduler would wait for it to come back.
                    self._ended.put(future)
        return self._capacities

    def start(self, worker: str, task: Task) -> None:
        # Bytes, because Dask would take a dataclass apart to look for futures.
        light = pickle.dumps(replace(task, instance=None))  # type: ignore[arg-type]
        client, where, key = self._client, {"workers": [worker]}, f"gpu-dgso-{uuid.uuid4().hex}"
        try:
            if (worker, task.instance) not in self._instances:
                content = [pickle.dumps(task.instance)]
                sent = client.scatter(content, hash=False, timeout=_CONNECT_SECONDS, **where)
                self._instances[worker, task.instance] = sent[0]
            instance = self._instances[worker, task.instance]
            future = client.submit(self._entry, __version__, light, instance, key=key, **where)
        except Exception as error:  # The worker or scheduler has gone, as `capacities` will show.
            (future := Future[bytes]()).set_exception(error)
        self._running[future] = worker, task
        future.add_done_callback(self._ended.put)

    def finished(self) -> tuple[str, Task, Outcome] | None:
        try:
            future = self._ended.get(timeout=_POLL_SECONDS)
            worker, task = self._running.pop(future)
        except (Empty, KeyError):
            return None
        try:
            answer = future.result(timeout=_CONNECT_SECONDS if future.done() else 0.01)
        except Exception as error:
            self._asked = -math.inf
            self._instances.pop((worker, task.instance), None)
            return worker, task, Lost(f"its worker was lost ({type(error).__name__}: {error})")
        outcome = Unfit(f"{worker} {answer}") if isinstance(answer, str) else pickle.loads(answer)
        return worker, task, outcome

    def stop(self) -> None:
        self._instances.clear()
        self._running.clear()  # Dask cancels the runs whose futures are gone.


def _entry() -> Callable[[str, bytes, bytes], bytes | str]:
    """A nested function travels as its code, so the scheduler needs no gpu-dgso to pass it on."""

    def enter(version: str, task: bytes, instance: bytes) -> bytes | str:
        try:
            from gpu_dgso.version import __version__ as own

            if own != version:
                return f"has gpu-dgso {own}, and the client has {version}"
            from gpu_dgso.execution.processes import perform_on_worker

            return perform_on_worker(task, instance)
        except ImportError as error:
            return f"lacks a module: {error}"

    return enter
