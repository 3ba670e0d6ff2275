"""The sizes past which input is refused, before anything is allocated for it."""

from contextlib import suppress
from pathlib import Path

from gpu_dgso.errors import InputError

MAX_JOBS = 10_000
MAX_MACHINES = 500
MAX_FILE_BYTES = 100_000_000
MAX_CHANGEOVERS = 50_000_000
"""Families × jobs × machines, which is the size of the kernels' table."""

_ALWAYS_FITS = 2**26
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_size(jobs: int, machines: int) -> None:
    """Refuse an empty instance, or one that is too large."""
    if jobs < 1 or machines < 1:
        raise InputError(f"there are no times: {jobs} jobs × {machines} machines")
    if jobs > MAX_JOBS:
        raise InputError(f"{jobs:,} jobs are more than the limit of {MAX_JOBS:,}")
    if machines > MAX_MACHINES:
        swapped = "; if a file has one machine per row, give --rows machines"
        raise InputError(
            f"{machines:,} machines are more than the limit of {MAX_MACHINES}"
            + swapped * (jobs <= MAX_MACHINES and machines <= MAX_JOBS)
        )


def check_families(families: int, jobs: int, machines: int) -> None:
    """Refuse changeovers between too many families."""
    if families > (most := MAX_CHANGEOVERS // (jobs * machines)):
        raise InputError(
            f"{families:,} families are more than the limit of {most:,} for {jobs:,} jobs × "
            f"{machines} machines; without families, each job is one"
        )


def check_memory(needed: int, purpose: str) -> None:
    """Refuse work that needs more bytes than this machine has free."""
    if needed > _ALWAYS_FITS and needed > (free := free_memory()):
        raise InputError(
            f"{purpose} needs about {needed // 2**20:,} MiB of memory, "
            f"and {free // 2**20:,} MiB are free"
        )


def free_memory() -> int:
    """Bytes that can still be allocated, within a container's limit if there is one."""
    import psutil

    free = int(psutil.virtual_memory().available)
    for limit in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            free = min(free, int(Path(limit).read_text()))
    return free
