"""One GPU's part in a backend."""

from functools import cached_property

from gpu_dgso.backends.cuda.evaluation import CudaEvaluator
from gpu_dgso.backends.cuda.generic.plans import (
    WALKERS_PER_MULTIPROCESSOR,
    CostPlan,
    GenericInsertionPlan,
)
from gpu_dgso.backends.cuda.gpu import Gpu
from gpu_dgso.backends.cuda.insertion import Inserter
from gpu_dgso.backends.cuda.plain.beam import BeamPlan, Searcher
from gpu_dgso.backends.cuda.plain.plans import (
    InsertionPlan,
    MakespanPlan,
    walkers_per_multiprocessor,
)
from gpu_dgso.backends.cuda.plain.proof import WARPS_PER_MULTIPROCESSOR, Prover
from gpu_dgso.backends.cuda.population import Population
from gpu_dgso.backends.cuda.stream import Stream
from gpu_dgso.backends.protocol import Meter
from gpu_dgso.problem.problem import Problem


class Device:
    """A GPU with two streams, so that one can copy while the other computes."""

    def __init__(self, number: int, problem: Problem, meter: Meter) -> None:
        self.gpu, self._times, self._problem = Gpu(number), problem.shop.times, problem
        self._generic = not problem.traits.is_plain
        self.streams = Stream(self.gpu, meter), Stream(self.gpu, meter)
        self.population = Population(*self.streams)
        self.beams = self.gpu.multiprocessors * BeamPlan(self._times.shape[1]).blocks
        """How many keep it busy."""
        self.subtrees = self.gpu.multiprocessors * WARPS_PER_MULTIPROCESSOR
        """How many it runs at once."""

    @cached_property
    def searches(self) -> int:
        """How many keep it busy."""
        each = (
            WALKERS_PER_MULTIPROCESSOR if self._generic else walkers_per_multiprocessor(self._times)
        )
        return self.gpu.multiprocessors * each

    @cached_property
    def evaluator(self) -> CudaEvaluator:
        """It serves both streams."""
        plan = CostPlan(self._problem) if self._generic else MakespanPlan(self._times)
        return CudaEvaluator(self.streams[0], plan, len(self._times))

    @cached_property
    def searcher(self) -> Searcher:
        """It has the first stream."""
        return Searcher(self.streams[0], self._times, self.beams)

    @cached_property
    def inserter(self) -> Inserter:
        """It has the second stream, so one thread can load it while another ends a beam search."""
        plan = GenericInsertionPlan(self._problem) if self._generic else InsertionPlan(self._times)
        return Inserter(self.streams[1], plan, self.searches)

    @cached_property
    def prover(self) -> Prover:
        """It has the first stream, but loading it needs none."""
        return Prover(self.streams[0], self._times, self.subtrees)
