"""Running tasks on this machine."""

import threading
from collections.abc import Generator, Sequence
from dataclasses import replace
from queue import SimpleQueue

from gpu_dgso.backends.choosing import Devices, listed_gpus, refusal, usable_gpus
from gpu_dgso.backends.cuda.installation import visible_gpus
from gpu_dgso.backends.cuda.probe import lost_gpus, missing_part
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.execution.dispatch import Outcome, Unfit, dispatch
from gpu_dgso.execution.processes import Worker
from gpu_dgso.execution.task import Failure, Record, Task


def check_here(hardware: Hardware, workers: int) -> None:
    """Refuse hardware that is missing. A GPU that workers need is not touched."""
    if hardware.backend != "cpu":
        listed_gpus(hardware.devices)
    if hardware.backend == "cuda" and (problem := missing_part()):
        raise refusal(problem)
    if hardware.backend == "cuda" and workers == 1 and not lost_gpus():
        usable_gpus(hardware.backend, hardware.devices)


def run_here(
    tasks: Sequence[Task], hardware: Hardware, workers: int, threads: int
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
    pool = _Processes(_share_gpus(hardware, workers)[: len(tasks)], threads, hardware.backend)
    try:
        yield from dispatch(tasks, pool)
    finally:
        pool.stop()


def _share_gpus(hardware: Hardware, workers: int) -> list[list[str]]:
    """Each worker's GPUs: one, or a share of `devices`. Only if there are too few do two share."""
    if hardware.backend == "cpu" or not (numbers := listed_gpus(hardware.devices)):
        return [[]] * workers
    names = [visible_gpus()[number] for number in numbers]
    shares = [names[index % len(names) :: workers] for index in range(workers)]
    return shares if hardware.devices else [share[:1] for share in shares]


class _Processes:
    """See `Pool`. A thread waits for each process."""

    def __init__(self, shares: list[list[str]], threads: int, backend: str) -> None:
        self._shares = {f"worker {number}": gpus for number, gpus in enumerate(shares, 1)}
        self._workers = {
            name: Worker(threads, {"CUDA_VISIBLE_DEVICES": ",".join(gpus)} if gpus else {})
            for name, gpus in self._shares.items()
        }
        self._needs_gpu, self._threads = backend == "cuda", dict[str, threading.Thread]()
        self._news = SimpleQueue[tuple[str, Task, Outcome]]()

    def capacities(self) -> dict[str, int]:
        return dict.fromkeys(self._workers, 1)

    def start(self, worker: str, task: Task) -> None:
        self._threads[worker] = threading.Thread(target=self._run, args=(worker, task), daemon=True)
        self._threads[worker].start()

    def finished(self) -> tuple[str, Task, Outcome]:
        return self._news.get()

    def stop(self) -> None:
        for name, thread in self._threads.items():
            while thread.is_alive():
                self._workers[name].kill()
                thread.join(0.05)
            self._workers[name].retire()

    def _run(self, name: str, task: Task) -> None:
        worker = self._workers[name]
        outcome: Outcome = Failure(task.title, "it could not be sent")
        try:
            if self._needs_gpu and (problem := worker.unavailable_reason()):
                outcome = Unfit(str(refusal(problem)))
            else:
                devices: Devices = "all" if len(self._shares[name]) > 1 else None
                outcome = worker.perform(replace(task, devices=devices))
        finally:
            self._news.put((name, task, outcome))
