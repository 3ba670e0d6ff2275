"""The population kernels as public functions."""

from collections.abc import Iterable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from gpu_dgso.backends.choosing import usable_gpus
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.model.instance import Instance, problem_of
from gpu_dgso.model.loading import as_instance
from gpu_dgso.model.orders import as_rows
from gpu_dgso.native.threads import thread_count
from gpu_dgso.problem.problem import Problem
from gpu_dgso.solving.evaluator import evaluated
from gpu_dgso.solving.search import distance_matrix
from gpu_dgso.support.arrays import Array, Floats

# A GPU's backend holds its memory, so only an `Evaluator` keeps one.
_kept = WeakKeyDictionary[Instance, Backend]()


def makespans(
    instance: Any,
    orders: Any,
    *,
    backend: str = "auto",
    devices: str | int | Iterable[int] | None = None,
    threads: int | None = None,
) -> Array:
    """Give the makespan of each order, in the instance's unit and under its constraints.

    It returns an array of integers if all the times are whole numbers, and otherwise of floats. For
    many small calls, or for another objective, use an `Evaluator`.

    Parameters
    ----------
    instance
        An `Instance`, or anything that `load` or `Instance` takes.
    orders
        Permutations of the 0-based job indices, one in each row.
    backend, devices, threads
        As for `solve`.
    """
    shop, threads = as_instance(instance), thread_count(threads)
    problem, hardware = problem_of(shop), Hardware.parse(backend, devices)
    rows = as_rows(orders, shop.jobs)
    if usable_gpus(hardware.backend, hardware.devices):
        kernels = hardware.open(problem, 1)
    else:
        kernels = _kept.get(shop) or _kept.setdefault(shop, CpuBackend(problem, 1))
    return problem.time_scale.values(evaluated(kernels, rows, threads, shop.times.size))


def distances(
    orders: Any,
    *,
    backend: str = "auto",
    devices: str | int | Iterable[int] | None = None,
    threads: int | None = None,
) -> Floats:
    """Give the paper's distance (equation 11) between each pair of orders, as a square matrix.

    For orders a and b of n jobs it is ``0.8 * sum(abs(a - b)) / (n * n // 2)``, which runs from 0
    to 0.8.

    Parameters
    ----------
    orders
        Permutations of the 0-based job indices, one in each row.
    backend, devices, threads
        As for `solve`.
    """
    threads, rows = thread_count(threads), as_rows(orders, None)
    problem = Problem.plain(np.zeros((rows.shape[1], 1), np.int64))
    return distance_matrix(Hardware.parse(backend, devices).open(problem, threads), rows, threads)
