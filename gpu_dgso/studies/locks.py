"""Keeping two studies out of one folder."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, SoftFileLock, Timeout

from gpu_dgso.errors import InputError


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create the folder and hold it. The system frees its own lock however the process ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        soft = not _has_locks(folder)
        lock = SoftFileLock(folder / ".claimed") if soft else FileLock(folder / ".lock")
        lock.acquire(timeout=0)
    except Timeout:
        advice = f"; if none is running, delete {lock.lock_file}" * soft
        raise InputError(f"{folder} is in use by another study{advice}") from None
    except OSError as error:
        raise InputError(f"cannot use {folder} as a study folder: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()


def _has_locks(folder: Path) -> bool:
    """Some network mounts have none, and each release of filelock takes that differently."""
    if sys.platform == "win32":
        return True
    import fcntl

    with (folder / ".lock").open("ab") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno in (errno.EAGAIN, errno.EACCES)
    return True
