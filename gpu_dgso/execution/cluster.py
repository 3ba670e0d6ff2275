"""Reaching a cluster of Dask `distributed`."""

import logging
import sys
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from gpu_dgso.errors import BackendError, InputError
from gpu_dgso.execution.dask_pool import DaskPool
from gpu_dgso.execution.dispatch import dispatch
from gpu_dgso.execution.task import Failure, Record, Task

_CONNECT_SECONDS = 10
_LOGGERS = "distributed", "distributed.client"


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client for an address, which is closed afterwards, or the caller's own client as it is."""
    try:
        from distributed import Client
    except ImportError:
        raise BackendError("a cluster needs Dask: pip install distributed") from None
    if isinstance(scheduler, Client):
        if scheduler.asynchronous:
            raise InputError("the Dask client must not be asynchronous; give its address instead")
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
    with pool_of(client, is_needed=bool(tasks)) as pool:
        yield from dispatch(tasks, pool)


@contextmanager
def pool_of(client: Any, is_needed: bool = True) -> Iterator[DaskPool]:
    """The client's workers. Their tasks end with the block."""
    pool = DaskPool(client)
    try:
        if is_needed and not pool.capacities():
            print("Waiting for a Dask worker to join.", file=sys.stderr)
        yield pool
    finally:
        pool.stop()
