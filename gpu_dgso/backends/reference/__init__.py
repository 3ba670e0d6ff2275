"""The kernels' results, computed the plain and slow way, to check a backend against."""

from gpu_dgso.backends.reference.costs import evaluate, makespans
from gpu_dgso.backends.reference.distances import footrules, neighbours
from gpu_dgso.backends.reference.insertion import run_ig
from gpu_dgso.backends.reference.plain.beam import search
from gpu_dgso.backends.reference.plain.proof import explore

__all__ = ["evaluate", "explore", "footrules", "makespans", "neighbours", "run_ig", "search"]
