"""A run's bound as a certificate."""

import warnings
from pathlib import Path

import numpy as np

from gpu_dgso.certificates.document import Certificate, Subtree
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search.proof.cover import ProvedBound
from gpu_dgso.support.arrays import Orders
from gpu_dgso.support.files import replacing
from gpu_dgso.support.interrupts import deferred_interrupt


def certificate_of(
    problem: Problem, bound: int, proved: ProvedBound | None, order: Orders
) -> Certificate:
    """For the plain makespan."""
    (step, decimals, _), times = problem.objective_scale, problem.shop.times
    if proved and proved.bound == bound:
        jobs, sides = np.divmod(proved.cover.paths.astype(np.int64), 2)
        paths, parts = ((jobs + 1) * (1 - 2 * sides)).tolist(), proved.cover.parts.tolist()
        subtrees = [
            Subtree(tuple(path[:depth]), nodes, cutoff == bound)
            for path, (depth, cutoff, nodes) in zip(paths, parts, strict=True)
        ]
    else:
        # A checkpoint can bring a bound without its parts, and then the whole tree is replayed.
        subtrees = [Subtree((), 0, repeatable=False)] * (bound > problem.lower_bound())
    jobs_from_1 = [job + 1 for job in order.tolist()]
    return Certificate((times * step).tolist(), bound * step, decimals, subtrees, jobs_from_1)


def save_certificate(certificate: Certificate, path: Path) -> None:
    """A failure is only a warning, so that it does not cost the run's result too."""
    try:
        with deferred_interrupt(), replacing(path) as file:
            certificate.write(file)
    except OSError as error:
        warnings.warn(f"cannot write the certificate {path}: {error.strerror}", RuntimeWarning, 3)
