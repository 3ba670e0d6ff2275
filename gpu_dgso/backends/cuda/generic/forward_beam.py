"""Specialising and launching `forward_beam.cu`."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_dgso.backends.batches.forward import ForwardBatch
from gpu_dgso.backends.cuda.generic.plans import FrontPlan
from gpu_dgso.backends.cuda.sources import Scratch, Source
from gpu_dgso.backends.cuda.teams import MOST_REGISTERS, TeamRunner, blocks_for
from gpu_dgso.problem.problem import Problem

if TYPE_CHECKING:
    from gpu_dgso.backends.cuda.stream import Stream

# Besides these, a thread holds two fronts, what is left of the loads, and a job's times.
_OTHER_REGISTERS = 64


def _blocks(problem: Problem) -> int:
    values = 2 * FrontPlan.values_of(problem) + 2 * problem.shop.times.shape[1]
    words = values * np.dtype(FrontPlan.sum_of(problem)).itemsize // 4
    return blocks_for(min(MOST_REGISTERS, _OTHER_REGISTERS + words))


class ForwardPlan(FrontPlan):
    """See `TeamPlan`."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._machines, self.blocks = problem.shop.times.shape[1], _blocks(problem)
        self.source = Source.of("generic/forward_beam", **self.definitions, BLOCKS=self.blocks)

    def scratch(self, capacity: int, longest: int, team: int) -> Scratch:
        nodes, machines = 2 * capacity, self._machines
        return {
            "fronts": (nodes * (2 * machines + 1), self.sum),
            "sets": (nodes * (1 + -(-longest // 32)), np.uint32),
            "lasts": (nodes * (self.front_values - machines - 1), np.uint16),
        }


class ForwardRunner(TeamRunner[ForwardBatch]):
    """See `Runner`."""

    kernel = "forward_beam"

    def __init__(self, streams: tuple["Stream", "Stream"], problem: Problem) -> None:
        self._own, self._shape = ForwardPlan(problem), problem.shop.times.shape
        super().__init__(streams, self._own)

    @staticmethod
    def capacity(problem: Problem, multiprocessors: int) -> int:
        return multiprocessors * _blocks(problem)

    def _arguments(self, batch: ForwardBatch) -> list[Any]:
        (jobs, machines), (longest, _) = self._shape, batch.largest_run()
        shapes = (longest, machines), (longest,), (longest, longest)
        tables = [np.zeros((len(batch), *shape), np.float32) for shape in shapes]
        tables.append(np.empty((len(batch), machines), self._own.sum))
        for search, guide in enumerate(batch.guides):
            for padded, own in zip(tables, guide, strict=True):
                padded[search][tuple(slice(length) for length in own.shape)] = own
        tables.append(np.array([len(guide.job_bias) for guide in batch.guides], np.int32))
        sent = [self._stream.upload(f"guides {n}", table) for n, table in enumerate(tables)]
        return [*self._tables, np.int32(jobs), *sent]

    @cached_property
    def _tables(self) -> list[Any]:
        return [self._stream.upload(f"shop {n}", own) for n, own in enumerate(self._own.tables)]
