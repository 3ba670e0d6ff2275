"""A local worker process: it reads tasks from stdin and writes their outcomes to stdout."""

import os
import pickle
import sys
from contextlib import suppress

from gpu_dgso.studies.tasks import perform


def serve() -> None:
    """Work until the parent closes the pipe or dies."""
    replies, parent = os.fdopen(os.dup(1), "wb"), os.getppid()
    os.dup2(2, 1)  # Nothing that a library prints may end up among the replies.
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt, pickle.UnpicklingError):
        while True:
            task, threads = pickle.load(sys.stdin.buffer)
            pickle.dump(perform(task, threads, lambda _: os.getppid() != parent), replies)
            replies.flush()


if __name__ == "__main__":
    serve()
