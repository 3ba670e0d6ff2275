"""The process behind a `Worker`: it reads questions from stdin, and answers on stdout."""

import os
import pickle
import sys
from contextlib import suppress

from gpu_dgso.backends.choosing import listed_gpus
from gpu_dgso.backends.cuda.probe import lost_gpus, unavailable_reason


def serve() -> None:
    """Work until the parent closes the pipe or dies."""
    replies, parent = os.fdopen(os.dup(1), "wb"), os.getppid()
    os.dup2(2, 1)  # Nothing that a library prints may end up among the replies.
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt, pickle.UnpicklingError):
        while True:
            if question := pickle.load(sys.stdin.buffer):
                task, threads = question
                answer: object = task.perform(threads, lambda: os.getppid() != parent)
            else:
                problems = [unavailable_reason(number) for number in listed_gpus("all") or [0]]
                answer = problems[0] if all(problems) else None
            pickle.dump((answer, bool(lost_gpus())), replies)
            replies.flush()


if __name__ == "__main__":
    serve()
