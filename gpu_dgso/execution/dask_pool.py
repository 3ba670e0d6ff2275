"""The workers of a Dask cluster as a `Pool`.

Every call to Dask runs in the client's own event loop, so a worker that hangs holds nothing up.
"""

import asyncio
import math
import pickle
import time
import uuid
import warnings
from collections import defaultdict
from collections.abc import Callable, Coroutine
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from queue import Empty, SimpleQueue
from typing import Any

from gpu_dgso.errors import SchedulerLostError
from gpu_dgso.execution.dispatch import Lost, Outcome, Unfit
from gpu_dgso.execution.task import Task
from gpu_dgso.model.instance import Instance
from gpu_dgso.support.files import replacing
from gpu_dgso.version import __version__

_POLL_SECONDS, _SCATTER_SECONDS, _LAST_SECONDS = 0.5, 10, 2
# Checkpoints are fetched this often, or less often if there would be more than so many a second.
CHECKPOINT_SECONDS, _CHECKPOINTS_PER_SECOND = 5.0, 20


@dataclass(eq=False)
class _Started:
    worker: str
    task: Task
    key: str
    answer: Future[bytes | str]
    since: float


class DaskPool:
    """See `Pool`. The scheduler is given only the tasks under way, each for one worker."""

    def __init__(self, client: Any) -> None:
        self._client, self._address = client, client.scheduler and client.scheduler.address
        self._capacities, self._paused = dict[str, int](), set[str]()
        self._census: Future[list[dict[str, int]]] | None = None
        self._counted, self._fetched = -math.inf, time.monotonic()
        self._started: dict[str, _Started] = {}
        self._surveys: dict[str, tuple[list[str], Future[dict[str, bytes | None]]]] = {}
        self._instances: dict[tuple[str, Instance], Future[list[Any]]] = {}
        self._ended = SimpleQueue[tuple[str, Lost | None]]()
        self._enter, self._survey = _entries()

    def capacities(self) -> dict[str, int]:
        """A worker that Dask has paused, as under memory pressure, is left out."""
        if self._client.status != "running":
            raise self._scheduler_lost()
        if time.monotonic() > self._counted + _POLL_SECONDS:
            self._census = self._census or self._in_loop(self._count())
            if wait([self._census], _POLL_SECONDS).done:
                census, self._census, self._counted = self._census, None, time.monotonic()
                if _has_failed(census):
                    raise self._scheduler_lost()
                self._take_census(*census.result())
        return self._capacities

    def start(self, worker: str, task: Task) -> None:
        instance = self._instances.get((worker, task.instance))
        if instance is None or (instance.done() and _has_failed(instance)):
            instance = self._in_loop(self._scatter(worker, pickle.dumps(task.instance)))
            self._instances[worker, task.instance] = instance
        # Bytes, because Dask would take a dataclass apart to look for futures.
        light, saved = pickle.dumps(replace(task, instance=None)), None  # type: ignore[arg-type]
        if task.checkpoint and task.checkpoint.is_file():
            saved = task.checkpoint.read_bytes()
        key = f"gpu-dgso-{uuid.uuid4().hex}"
        answer = self._in_loop(self._run(worker, key, light, instance, saved))
        self._started[key] = _Started(worker, task, key, answer, time.monotonic())
        answer.add_done_callback(lambda _: self._ended.put((key, None)))

    def finished(self, seconds: float = _POLL_SECONDS) -> tuple[str, Task, Outcome] | None:
        """The next task to end, or None after so many seconds."""
        self._read_surveys()
        try:
            key, lost = self._ended.get(timeout=seconds)
            own = self._started.pop(key)
        except (Empty, KeyError):
            return None
        if lost and own.answer.cancel():
            return own.worker, own.task, lost
        if _has_failed(own.answer):
            error = "cancelled" if own.answer.cancelled() else repr(own.answer.exception())
            self._counted = -math.inf
            self._instances.pop((own.worker, own.task.instance), None)
            return own.worker, own.task, Lost(f"its worker was lost ({error})")
        answer = own.answer.result()
        outcome = (
            Unfit(f"{own.worker} {answer}") if isinstance(answer, str) else pickle.loads(answer)
        )
        return own.worker, own.task, outcome

    def recall(self, worker: str) -> None:
        """Ask a worker's tasks to end now, with what they have."""
        keys = [key for key, own in self._started.items() if own.worker == worker]
        self._ask(worker, keys, recalls=True)

    def stop(self) -> None:
        """Fetch the last checkpoints, and let go of all tasks, which then end by themselves."""
        try:
            self._survey_those(lambda own: own.task.checkpoint is not None)
            wait([future for _, future in self._surveys.values()], _LAST_SECONDS)
            self._read_surveys()
        finally:
            for own in self._started.values():
                own.answer.cancel()
            self._started.clear()
            self._instances.clear()

    def _scheduler_lost(self) -> SchedulerLostError:
        return SchedulerLostError(f"the Dask scheduler at {self._address} is lost")

    def _take_census(self, present: dict[str, int], running: dict[str, int]) -> None:
        self._capacities, self._paused = running, present.keys() - running.keys()
        for own in self._started.values():
            if own.worker not in present:  # The scheduler would wait for it to come back.
                self._ended.put((own.key, Lost("its worker was lost")))
        self._instances = {pair: own for pair, own in self._instances.items() if pair[0] in present}
        now, period = time.monotonic(), len(self._started) / _CHECKPOINTS_PER_SECOND
        if now > self._fetched + max(CHECKPOINT_SECONDS, period):
            old, self._fetched = now - CHECKPOINT_SECONDS, now
            self._survey_those(lambda own: own.task.checkpoint is not None and own.since < old)
        self._survey_those(lambda own: own.worker in self._paused)

    def _survey_those(self, is_wanted: Callable[[_Started], bool]) -> None:
        keys = defaultdict(list)
        for own in filter(is_wanted, self._started.values()):
            keys[own.worker].append(own.key)
        for worker in keys:
            self._ask(worker, keys[worker], recalls=False)

    def _ask(self, worker: str, keys: list[str], recalls: bool) -> None:
        async def ask() -> Any:
            return (await self._client.run(self._survey, keys, recalls, workers=[worker]))[worker]

        if keys and worker not in self._surveys and self._client.status == "running":
            self._surveys[worker] = keys, self._in_loop(ask())

    def _read_surveys(self) -> None:
        for worker in [worker for worker, (_, future) in self._surveys.items() if future.done()]:
            keys, future = self._surveys.pop(worker)
            if _has_failed(future):
                continue
            for own in filter(None, map(self._started.get, keys)):
                if own.key not in future.result() and worker in self._paused:
                    # A paused worker finishes what it has begun, and begins nothing.
                    self._ended.put((own.key, Lost("its worker was paused", had_begun=False)))
                elif own.task.checkpoint and (content := future.result().get(own.key)):
                    try:
                        with replacing(own.task.checkpoint) as file:
                            file.write(content)
                    except OSError as error:
                        warnings.warn(f"cannot save a checkpoint: {error}", RuntimeWarning, 1)

    def _in_loop(self, work: Coroutine[Any, Any, Any]) -> Future[Any]:
        try:
            return asyncio.run_coroutine_threadsafe(work, self._client.loop.asyncio_loop)
        except RuntimeError:  # The client has closed its loop.
            work.close()
            raise self._scheduler_lost() from None

    async def _count(self) -> Any:
        scheduler = self._client.scheduler
        running = await scheduler.ncores_running()
        return await scheduler.ncores(), running

    async def _scatter(self, worker: str, content: bytes) -> Any:
        options = {"workers": [worker], "hash": False, "timeout": _SCATTER_SECONDS}
        return await self._client.scatter([content], **options)

    async def _run(
        self, worker: str, key: str, light: bytes, instance: Future[list[Any]], saved: bytes | None
    ) -> Any:
        # Other tasks wait for the same instance, so cancelling this one must not cancel that.
        (sent,) = await asyncio.shield(asyncio.wrap_future(instance))
        given = __version__, light, sent, saved
        future = self._client.submit(self._enter, *given, key=key, workers=[worker])
        try:
            return await future
        finally:
            with suppress(Exception):
                future.release()


def _has_failed(done: Future[Any]) -> bool:
    return done.cancelled() or done.exception() is not None


def _entries() -> tuple[Callable[..., bytes | str], Callable[..., dict[str, bytes | None]]]:
    """A nested function travels as its code, so the scheduler needs no gpu-dgso to pass it on."""

    def enter(version: str, task: bytes, instance: bytes, checkpoint: bytes | None) -> bytes | str:
        try:
            from gpu_dgso.version import __version__ as own

            if own != version:
                return f"has gpu-dgso {own}, and the client has {version}"
            from gpu_dgso.execution.on_dask import perform

            return perform(task, instance, checkpoint)
        except ImportError as error:
            return f"lacks a module: {error}"

    def survey(keys: list[str], recalls: bool) -> dict[str, bytes | None]:
        import sys

        # This runs in the worker's event loop, which an import would hold up for seconds.
        own = getattr(sys.modules.get("gpu_dgso.execution.on_dask"), "survey", None)
        return own(keys, recalls) if own else {}

    return enter, survey
