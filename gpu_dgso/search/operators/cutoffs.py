"""Which limit to prove next, and what a proof will cost.

A tree grows by about the same factor for each tick that its limit rises. So a ladder of limits,
each with a few times the nodes of the last, costs little more than its highest rung. It gives a
bound at any time, and its growth forecasts the rest.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpu_dgso.support.arrays import Ints

# Nodes of a rung against those of the last: as planned, and at the least.
_GROWTH, _LEAST_GROWTH = 3.0, 2.0
# A forecast is trusted over this much growth, to skip the rungs below the top.
_LEAP = 500
# Growth tends to quicken, by about this factor in its logarithm.
_QUICKENING = 1.3
# A rung is given up for a lower one after this many times its forecast, and this many nodes more.
_OVERRUN, _CHEAP_NODES = 10, 2000
# Added to each count, which may be 0.
_FEW_NODES = 2
# The share of the nodes to come that a last rung is planned for.
_SAFETY = 0.7
# The first rung and the smallest step, as parts of the gap and of the makespan.
_FIRST_STEPS, _FINEST_STEPS = 16, 8192


class Rung(NamedTuple):
    """A limit, and the nodes that were visited under it."""

    limit: int
    nodes: int


@dataclass
class Ladder:
    """The last two rungs that were finished, the one in hand, and the last that was given up."""

    below: Rung
    last: Rung
    current: Rung
    abandoned: Rung

    @classmethod
    def of(cls, rungs: Ints, bound: int, top: int) -> "Ladder":
        """The ladder of a stored table, or a new one from `bound` if that is empty."""
        if len(rungs):
            return cls(*(Rung(*row) for row in rungs.tolist()))
        below = bound - max(1, (top - bound) // _FIRST_STEPS)
        return cls(Rung(below, 0), *[Rung(bound, 0)] * 3)

    def table(self) -> Ints:
        """The rungs, for a checkpoint."""
        return np.array([self.below, self.last, self.current, self.abandoned], np.int64)

    @property
    def patience(self) -> float:
        """The nodes after which the rung in hand is far larger than it should be."""
        return _OVERRUN * self._forecast(self.current.limit) + _CHEAP_NODES

    def nodes_to(self, top: int) -> float:
        """How many more nodes it should take to finish the limit `top`."""
        overrun = max(1.0, self.current.nodes / self._forecast(self.current.limit))
        # A tree that has outgrown its forecast tends to go on for long.
        return self._forecast(top) * (4 * overrun - 3) - self.current.nodes

    def climb(self, top: int, nodes: float) -> None:
        """Take the next rung in hand, given how many nodes there is time for."""
        affordable = _SAFETY * nodes / (self.last.nodes + _FEW_NODES)
        growth = max(_LEAST_GROWTH, affordable) if affordable < _GROWTH**2 else _GROWTH
        near = self._forecast(top) <= min(nodes, _LEAP * (self.last.nodes + _FEW_NODES))
        self._step(top - self.last.limit if near else int(math.log(growth) / self._slope()), top)

    def retreat(self, top: int) -> bool:
        """Take a lower rung in hand if there is one, and this one has outlasted the `patience`."""
        step = self.current.limit - self.last.limit
        if step <= _finest(top) or self.current.nodes < self.patience:
            return False
        self.abandoned = self.current
        self._step(min(step // 2, int(math.log(_GROWTH) / self._slope())), top)
        return True

    def finish(self) -> None:
        """Count the rung in hand as proved."""
        self.below, self.last, self.current = self.last, self.current, Rung(self.current.limit, 0)

    def _step(self, ticks: int, top: int) -> None:
        self.current = Rung(min(top, self.last.limit + max(ticks, _finest(top))), 0)

    def _slope(self) -> float:
        """The logarithm of the growth per tick. Its floor lets a step at most double."""
        floor = math.log(_GROWTH) / 2 / (self.last.limit - self.below.limit)
        slopes = (_slope(self.below, self.last), _slope(self.last, self.abandoned))
        return max(floor, _QUICKENING * max(slopes))

    def _forecast(self, limit: int) -> float:
        exponent = min(200.0, self._slope() * (limit - self.last.limit))
        return (self.last.nodes + _FEW_NODES) * math.exp(exponent)


def _finest(top: int) -> int:
    return max(1, top // _FINEST_STEPS)


def _slope(low: Rung, high: Rung) -> float:
    growth = (high.nodes + _FEW_NODES) / (low.nodes + _FEW_NODES)
    return math.log(growth) / (high.limit - low.limit) if high.limit > low.limit else 0
