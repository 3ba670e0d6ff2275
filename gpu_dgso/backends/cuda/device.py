"""One GPU's part in a backend."""

from functools import cached_property

from gpu_dgso.backends.cuda.evaluation import Pricer
from gpu_dgso.backends.cuda.generic.plans import WALKERS_PER_MULTIPROCESSOR, SlotPlan, ValuePlan
from gpu_dgso.backends.cuda.gpu import Device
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
from gpu_dgso.problem.shop import Variant
from gpu_dgso.support.arrays import Ints


class Card:
    """A GPU with two streams, so that one can copy while the other computes."""

    def __init__(self, number: int, times: Ints, variant: Variant | None, meter: Meter) -> None:
        self.gpu, self._times, self._variant = Device(number), times, variant
        self.streams = Stream(self.gpu, meter), Stream(self.gpu, meter)
        self.population = Population(*self.streams)
        self.scouts = self.gpu.multiprocessors * BeamPlan(times.shape[1]).blocks
        """How many keep it busy."""
        self.explorers = self.gpu.multiprocessors * WARPS_PER_MULTIPROCESSOR
        """How many it runs at once."""

    @cached_property
    def walkers(self) -> int:
        """How many keep it busy."""
        each = (
            WALKERS_PER_MULTIPROCESSOR if self._variant else walkers_per_multiprocessor(self._times)
        )
        return self.gpu.multiprocessors * each

    @cached_property
    def pricer(self) -> Pricer:
        """It serves both streams."""
        plan = ValuePlan(self._variant) if self._variant else MakespanPlan(self._times)
        return Pricer(self.streams[0], plan, len(self._times))

    @cached_property
    def searcher(self) -> Searcher:
        """It has the first stream."""
        return Searcher(self.streams[0], self._times, self.scouts)

    @cached_property
    def inserter(self) -> Inserter:
        """It has the second stream, so one thread can load it while another ends a beam search."""
        plan = SlotPlan(self._variant) if self._variant else InsertionPlan(self._times)
        return Inserter(self.streams[1], plan, self.walkers)

    @cached_property
    def prover(self) -> Prover:
        """It has the first stream, but loading it needs none."""
        return Prover(self.streams[0], self._times, self.explorers)
