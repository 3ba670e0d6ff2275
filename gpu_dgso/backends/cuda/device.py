"""One GPU's part in a backend."""

from collections.abc import Generator
from functools import cached_property
from typing import Any, Protocol

from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.backends.batches.beam import BeamBatch
from gpu_dgso.backends.batches.forward import ForwardBatch
from gpu_dgso.backends.batches.ig import IgBatch
from gpu_dgso.backends.batches.subtrees import SubtreeBatch
from gpu_dgso.backends.cuda.evaluation import CudaEvaluator
from gpu_dgso.backends.cuda.generic.forward_beam import ForwardRunner
from gpu_dgso.backends.cuda.gpu import Gpu
from gpu_dgso.backends.cuda.insertion import IgRunner
from gpu_dgso.backends.cuda.plain.beam import BeamRunner
from gpu_dgso.backends.cuda.plain.proof import SubtreeRunner
from gpu_dgso.backends.cuda.population import Population
from gpu_dgso.backends.cuda.stream import Stream
from gpu_dgso.backends.protocol import Meter
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Floats


class Runner(Protocol):
    """Runs one kind of batch on one GPU. Making it compiles its kernel.

    It must use no stream until it advances a batch, as another thread's batch may still be ending.
    """

    def __init__(self, streams: tuple[Stream, Stream], problem: Problem) -> None: ...

    @staticmethod
    def capacity(problem: Problem, multiprocessors: int) -> int:
        """How many searches keep such a GPU busy."""

    def speeds(self, count: int) -> Floats:
        """See `Backend.speeds`."""

    def advance(self, batch: Any) -> Generator[None]:
        """A task for `DevicePool.together`."""


def runners_for(problem: Problem) -> dict[type[Batch], type[Runner]]:
    """The kinds of batch that have a CUDA kernel."""
    if problem.traits.is_plain:
        return {IgBatch: IgRunner, BeamBatch: BeamRunner, SubtreeBatch: SubtreeRunner}
    return {} if problem.traits.is_flexible else {IgBatch: IgRunner, ForwardBatch: ForwardRunner}


class Device:
    """A GPU with two streams, so that one can copy while the other computes."""

    def __init__(self, gpu: Gpu, problem: Problem, meter: Meter) -> None:
        self.gpu, self._problem, self._kinds = gpu, problem, runners_for(problem)
        self.streams = Stream(self.gpu, meter), Stream(self.gpu, meter)
        self.population = Population(*self.streams)
        self._runners, self._capacities = dict[type[Batch], Runner](), dict[type[Batch], int]()

    @cached_property
    def evaluator(self) -> CudaEvaluator:
        """It serves both streams."""
        return CudaEvaluator(self.streams[0], self._problem)

    def capacity(self, kind: type[Batch]) -> int:
        """How many searches keep it busy."""
        if kind not in self._capacities:
            runner = self._kinds[kind]
            self._capacities[kind] = runner.capacity(self._problem, self.gpu.multiprocessors)
        return self._capacities[kind]

    def runner(self, kind: type[Batch]) -> Runner:
        """The same one each time."""
        if kind not in self._runners:
            self._runners[kind] = self._kinds[kind](self.streams, self._problem)
        return self._runners[kind]

    def release(self) -> None:
        """Drop all that refers to the GPU's memory. Both streams must finish first."""
        for stream in self.streams:
            stream.release()
        self.population.forget((0, 0))
        self._runners.clear()
        vars(self).pop("evaluator", None)
