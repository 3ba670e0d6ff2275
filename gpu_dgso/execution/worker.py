"""The process behind a `Worker`: it reads questions from stdin, and answers on stdout."""

import os
import pickle
import threading
from contextlib import suppress
from queue import SimpleQueue

from gpu_dgso.backends.choosing import listed_gpus
from gpu_dgso.backends.cuda.probe import lost_gpus, unavailable_reason

_ENDED = EOFError, OSError, KeyboardInterrupt, pickle.UnpicklingError


def serve() -> None:
    """Work until the parent closes the pipe or dies."""
    replies, parent, questions = os.fdopen(os.dup(1), "wb"), os.getppid(), SimpleQueue[bytes]()
    listener = threading.Thread(target=_listen, args=(os.dup(0), questions), daemon=True)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # Windows loads no library while stdin is read.
    os.dup2(2, 1)  # Nothing that a library prints may end up among the replies.
    listener.start()

    def is_orphaned() -> bool:
        # On Windows only the pipe tells, and elsewhere a fork of the parent may hold that open.
        return not listener.is_alive() or os.getppid() != parent

    with suppress(*_ENDED):
        while True:
            if question := pickle.loads(questions.get()):
                task, threads = question
                answer: object = task.perform(threads, is_orphaned)
            else:
                problems = [unavailable_reason(number) for number in listed_gpus("all") or [0]]
                answer = problems[0] if all(problems) else None
            pickle.dump((answer, bool(lost_gpus())), replies)
            replies.flush()


def _listen(pipe: int, questions: SimpleQueue[bytes]) -> None:
    """Pass on each pickled question, and no bytes at the end."""
    with suppress(*_ENDED), os.fdopen(pipe, "rb") as stream:
        while True:
            questions.put(pickle.load(stream))
    questions.put(b"")


if __name__ == "__main__":
    serve()
