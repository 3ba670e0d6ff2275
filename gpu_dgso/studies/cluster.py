"""Running a study's tasks on Dask `distributed`."""

import pickle
import sys
import threading
import uuid
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from gpu_dgso.errors import BackendError, InputError
from gpu_dgso.studies.processes import Worker
from gpu_dgso.studies.tasks import Failure, Record, Task

_CONNECT_SECONDS = 10
# Tasks carry their instances, so the scheduler is given no more than this many at a time.
_IN_FLIGHT = 2000
# A Dask worker that has lost its GPU gets a child process, since a restart would end others' tasks.
_spares: dict[int, Worker] = {}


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
    with client:
        yield client


def run_on_cluster(tasks: list[Task], client: Any) -> Generator[Record | Failure]:
    """Yield each task's outcome as it finishes. Dask repeats the runs of a worker that is lost."""
    from distributed import as_completed

    if tasks and not client.nthreads():
        print("Waiting for a Dask worker to join.", file=sys.stderr)
    waiting, running, finished = iter(tasks), dict[Any, Task](), as_completed(loop=client.loop)
    try:
        while True:
            for task in islice(waiting, _IN_FLIGHT - len(running)):
                future = client.submit(
                    _perform_on_worker, pickle.dumps(task), key=f"gpu-dgso-{uuid.uuid4().hex}"
                )
                running[future] = task
                finished.add(future)
            if not running:
                return
            future = next(finished)
            try:
                outcome = future.result()
            except Exception as error:
                outcome = Failure(running[future].key, f"{type(error).__name__}: {error}")
            del running[future]
            yield outcome
    finally:
        with suppress(Exception):  # The scheduler may be what has gone.
            client.cancel(list(running))


def _perform_on_worker(task: bytes) -> Record | Failure:
    """One thread per run, since Dask gives each task one of a worker's threads.

    The task travels as bytes because Dask would take a dataclass apart to look for futures.
    """
    spare = _spares.setdefault(threading.get_ident(), Worker(threads=1))
    return spare.perform_here_if_sound(pickle.loads(task))
