"""Checking that orders are permutations, before a kernel with no bounds checks sees them."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.model.instance import Instance
from gpu_dgso.support.arrays import Array, Orders, on_host
from gpu_dgso.support.limits import MAX_JOBS

_USUAL = frozenset(map(np.dtype, (np.uint16, np.int32, np.int64)))


def as_rows(orders: Any, jobs: int | None) -> Array:
    """`orders` as a contiguous integer matrix with one order per row; one order may come flat."""
    try:
        rows = np.asarray(on_host(orders))
    except ValueError:
        raise InputError("the orders have different lengths") from None
    except TypeError as error:
        raise InputError(f"the orders cannot be read as an array: {error}") from None
    if rows.shape == (0,) and jobs:
        rows = np.empty((0, jobs), np.int64)
    if rows.ndim not in (1, 2):
        raise InputError(f"orders must have one order per row, not the shape {rows.shape}")
    rows = rows if rows.ndim == 2 else rows[np.newaxis]
    if jobs is not None and rows.shape[1] != jobs:
        raise InputError(f"an order must list all {jobs} jobs, not {rows.shape[1]}")
    if not 0 < rows.shape[1] <= MAX_JOBS:
        raise InputError(f"an order must have 1 to {MAX_JOBS:,} jobs, not {rows.shape[1]:,}")
    if rows.dtype.kind not in "iu":
        raise InputError(f"orders must hold integer job indices, not {rows.dtype.name}")
    if (usual := rows.dtype in _USUAL) and rows.flags.c_contiguous and rows.flags.aligned:
        return rows
    return np.require(rows, rows.dtype if usual else np.int64, ["C", "A"])


def check_permutation(order: Array, label: str) -> None:
    """Refuse an order that does not hold each of 0..n-1 once."""
    jobs = len(order)
    outside = order[(order < 0) | (order >= jobs)]
    if len(outside):
        hint = "; job indices start at 0" if order.min() == 1 and order.max() == jobs else ""
        raise InputError(
            f"{label} is not a permutation of 0..{jobs - 1}: it holds {outside[0]}{hint}"
        )
    uses = np.bincount(order, minlength=jobs)
    if uses.max() > 1:
        raise InputError(
            f"{label} is not a permutation: "
            f"it repeats job {uses.argmax()} and lacks job {uses.argmin()}"
        )


def one_order(order: Any, jobs: int, label: str) -> Orders:
    """A single checked order."""
    rows = as_rows(order, jobs)
    if len(rows) != 1:
        raise InputError(f"{label} must be one order, not {len(rows)}")
    check_permutation(rows[0], label)
    return np.array(rows[0], np.uint16)


def order_from_names(instance: Instance, names: Iterable[str]) -> Orders:
    """The order that lists each of the instance's jobs by name."""
    waiting = {name: job for job, name in enumerate(instance.job_names)}
    order = []
    for name in names:
        if name not in waiting:
            if name in instance.job_names:
                raise InputError(f"the order lists job {name!r} twice")
            known = f"{instance.job_names[0]!r} to {instance.job_names[-1]!r}"
            raise InputError(f"there is no job named {name!r}; the jobs run from {known}")
        order.append(waiting.pop(name))
    if waiting:
        raise InputError(
            f"the order lists {len(order)} of {instance.jobs} jobs: "
            f"{next(iter(waiting))!r} is missing"
        )
    return np.array(order, np.uint16)
