"""The kernels' results, computed the plain and slow way, to check a backend against."""

from collections.abc import Callable
from typing import Any

from gpu_dgso.backends.batches.annealing import AnnealingBatch
from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.backends.batches.beam import BeamBatch
from gpu_dgso.backends.batches.forward import ForwardBatch
from gpu_dgso.backends.batches.ig import IgBatch
from gpu_dgso.backends.batches.justification import JustificationBatch
from gpu_dgso.backends.batches.subtrees import SubtreeBatch
from gpu_dgso.backends.batches.tour import TourBatch
from gpu_dgso.backends.reference.costs import evaluate, makespans
from gpu_dgso.backends.reference.distances import footrules, neighbours
from gpu_dgso.backends.reference.flexible.searches import anneal, justify
from gpu_dgso.backends.reference.generic import proof as generic_proof
from gpu_dgso.backends.reference.generic.forward_beam import run_forward_beams
from gpu_dgso.backends.reference.generic.tour import run_tours
from gpu_dgso.backends.reference.insertion import run_ig
from gpu_dgso.backends.reference.plain import proof as plain_proof
from gpu_dgso.backends.reference.plain.beam import run_beams
from gpu_dgso.problem.problem import Problem

__all__ = ["advance", "evaluate", "footrules", "makespans", "neighbours"]


def _explore(problem: Problem, subtrees: SubtreeBatch) -> None:
    (plain_proof if problem.traits.is_plain else generic_proof).explore(problem, subtrees)


_SEARCHES: dict[type[Batch], Callable[[Problem, Any], None]] = {
    IgBatch: run_ig,
    BeamBatch: run_beams,
    SubtreeBatch: _explore,
    ForwardBatch: run_forward_beams,
    TourBatch: run_tours,
    AnnealingBatch: anneal,
    JustificationBatch: justify,
}


def advance(problem: Problem, batch: Batch) -> None:
    """See `Backend.advance`."""
    _SEARCHES[type(batch)](problem, batch)
