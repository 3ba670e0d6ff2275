"""The kernels' results, computed the plain and slow way, to check a backend against."""

from collections.abc import Callable
from typing import Any

from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.backends.reference.costs import evaluate, makespans
from gpu_dgso.backends.reference.distances import footrules, neighbours
from gpu_dgso.backends.reference.insertion import run_ig
from gpu_dgso.backends.reference.plain.beam import run_beams
from gpu_dgso.backends.reference.plain.proof import explore
from gpu_dgso.problem.problem import Problem

__all__ = ["advance", "evaluate", "footrules", "makespans", "neighbours"]

_SEARCHES: dict[str, Callable[[Problem, Any], None]] = {
    "insertion": run_ig,
    "beam": run_beams,
    "proof": explore,
}


def advance(problem: Problem, batch: Batch) -> None:
    """See `Backend.advance`."""
    _SEARCHES[batch.name](problem, batch)
