"""Running a study's tasks on this machine."""

import threading
import warnings
from collections import deque
from collections.abc import Generator
from contextlib import suppress
from dataclasses import replace
from queue import SimpleQueue
from typing import TypeAlias

from gpu_dgso.backends.choosing import listed_gpus, refusal, usable_gpus
from gpu_dgso.backends.cuda.installation import visible_gpus
from gpu_dgso.backends.cuda.probe import lost_gpus, missing_part
from gpu_dgso.solving.settings import Hardware
from gpu_dgso.studies.processes import Worker
from gpu_dgso.studies.tasks import Failure, Record, Task

_News: TypeAlias = Record | Failure | str | None
"""An outcome; or, from a worker that has stopped, why its GPUs cannot be used, or nothing."""


def check_here(hardware: Hardware, workers: int) -> None:
    """Refuse hardware that is missing. A GPU that workers need is not touched."""
    if hardware.backend != "cpu":
        listed_gpus(hardware.devices)
    if hardware.backend == "cuda" and (problem := missing_part()):
        raise refusal(problem)
    if hardware.backend == "cuda" and workers == 1 and not lost_gpus():
        usable_gpus(hardware.backend, hardware.devices)


def run_here(
    tasks: list[Task], hardware: Hardware, workers: int, threads: int
) -> Generator[Record | Failure]:
    """Yield each task's outcome as it finishes. Closing the generator stops the workers."""
    if workers == 1:
        spare = Worker(threads)
        try:
            yield from map(spare.perform_here_if_sound, tasks)
        finally:
            spare.kill()
            spare.retire()
        return
    waiting, news = deque(tasks), SimpleQueue[_News]()
    shares = _share_gpus(hardware, workers)[: len(tasks)]
    crew = [_Feeder(waiting, news, threads, gpus, hardware.backend == "cuda") for gpus in shares]
    try:
        for left in reversed(range(len(crew))):
            while isinstance(item := news.get(), dict | Failure):
                yield item
            if item and left:
                warnings.warn(f"going on without one of the workers: {item}", RuntimeWarning, 1)
            elif item and waiting:
                raise refusal(item)
    finally:
        waiting.clear()
        for feeder in crew:
            feeder.stop()


def _share_gpus(hardware: Hardware, workers: int) -> list[list[str]]:
    """Each worker's GPUs: one, or a share of `devices`. Only if there are too few do two share."""
    if hardware.backend == "cpu" or not (numbers := listed_gpus(hardware.devices)):
        return [[]] * workers
    names = [visible_gpus()[number] for number in numbers]
    shares = [names[index % len(names) :: workers] for index in range(workers)]
    return shares if hardware.devices else [share[:1] for share in shares]


class _Feeder:
    """A thread that gives one worker its tasks."""

    def __init__(
        self,
        waiting: deque[Task],
        news: SimpleQueue[_News],
        threads: int,
        gpus: list[str],
        needs_gpu: bool,
    ) -> None:
        self._worker = Worker(threads, {"CUDA_VISIBLE_DEVICES": ",".join(gpus)} if gpus else {})
        self._several, self._needs_gpu = len(gpus) > 1, needs_gpu
        self._thread = threading.Thread(target=self._feed, args=(waiting, news), daemon=True)
        self._thread.start()

    def stop(self) -> None:
        while self._thread.is_alive():
            self._worker.kill()
            self._thread.join(0.05)

    def _feed(self, waiting: deque[Task], news: SimpleQueue[_News]) -> None:
        problem = None
        try:
            with suppress(IndexError):
                # Without its GPU, a worker would fail the whole queue in moments.
                while waiting and not (self._needs_gpu and (problem := self._worker.obstacle())):
                    task = replace(waiting.popleft(), devices="all" if self._several else None)
                    news.put(self._worker.perform(task))
            self._worker.retire()
        finally:
            news.put(problem)
