"""Which cutoff to prove next, and what a proof will cost.

A tree grows by about the same factor for each tick that its cutoff rises. So a schedule of cutoffs,
each with a few times the nodes of the last, costs little more than its highest stage. It gives a
bound at any time, and its growth forecasts the rest.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpu_dgso.search import tuning
from gpu_dgso.support.arrays import Ints


class Stage(NamedTuple):
    """A cutoff, and the nodes that were visited under it."""

    cutoff: int
    nodes: int


@dataclass
class CutoffSchedule:
    """The last two stages that were finished, the one in hand, and the last that was overdue."""

    below: Stage
    last: Stage
    current: Stage
    overdue: Stage

    @classmethod
    def of(cls, table: Ints) -> "CutoffSchedule":
        """The schedule of a stored table."""
        return cls(*(Stage(*row) for row in table.tolist()))

    @classmethod
    def starting(cls, bound: int, upper_bound: int) -> "CutoffSchedule":
        """A new one, from `bound` on."""
        below = bound - max(1, (upper_bound - bound) // tuning.FIRST_STEPS)
        return cls(Stage(below, 0), *[Stage(bound, 0)] * 3)

    def table(self) -> Ints:
        """The stages, for a checkpoint."""
        return np.array([self.below, self.last, self.current, self.overdue], np.int64)

    @property
    def patience(self) -> float:
        """The nodes after which the stage in hand is far larger than it should be."""
        return tuning.OVERRUN * self._forecast(self.current.cutoff) + tuning.CHEAP_NODES

    @property
    def stride(self) -> float:
        """The nodes that may be visited before `back_off` is asked again."""
        return max(self.patience, self.current.nodes) / 2

    def nodes_to(self, upper_bound: int) -> float:
        """How many more nodes it should take to finish the cutoff `upper_bound`."""
        overrun = max(1.0, self.current.nodes / self._forecast(self.current.cutoff))
        # A tree that has outgrown its forecast tends to go on for long.
        return self._forecast(upper_bound) * (4 * overrun - 3) - self.current.nodes

    def growth(self, first: int, second: int) -> float:
        """How many times as large the tree of a second cutoff should be."""
        return math.exp(max(-200.0, min(200.0, self._slope() * (second - first))))

    def next_cutoff(self, upper_bound: int, nodes: float, trusted: float) -> None:
        """Take the next stage in hand, given how many nodes there is time for.

        It skips to the last stage if that should have at most `trusted` times the nodes.
        """
        last, growth = self.last.nodes + tuning.FEW_NODES, tuning.STAGE_GROWTH
        if (affordable := tuning.LAST_STAGE_SHARE * nodes / last) < growth**2:
            growth = max(tuning.LEAST_STAGE_GROWTH, affordable)
        near = self._forecast(upper_bound) <= min(nodes, trusted * last)
        ticks = upper_bound - self.last.cutoff if near else int(math.log(growth) / self._slope())
        self._step(ticks, upper_bound)

    def is_overdue(self, upper_bound: int) -> bool:
        """Whether the stage in hand has outlasted the `patience`, and there is a lower one."""
        step = self.current.cutoff - self.last.cutoff
        return step > _finest(upper_bound) and self.current.nodes >= self.patience

    def back_off(self, upper_bound: int) -> None:
        """Give the stage in hand up for a lower one."""
        step, self.overdue = self.current.cutoff - self.last.cutoff, self.current
        self._step(min(step // 2, int(math.log(tuning.STAGE_GROWTH) / self._slope())), upper_bound)

    def expect(self, nodes: float) -> None:
        """Go on with the stage in hand, and expect it to have so many nodes."""
        self.overdue = Stage(self.current.cutoff, int(nodes))

    def finish(self) -> None:
        """Count the stage in hand as proved."""
        self.below, self.last, self.current = self.last, self.current, Stage(self.current.cutoff, 0)

    def _step(self, ticks: int, upper_bound: int) -> None:
        cutoff = self.last.cutoff + max(ticks, _finest(upper_bound))
        self.current = Stage(min(upper_bound, cutoff), 0)

    def _slope(self) -> float:
        """The logarithm of the growth per tick. Its floor lets a step at most double."""
        floor = math.log(tuning.STAGE_GROWTH) / 2 / (self.last.cutoff - self.below.cutoff)
        slopes = (_slope(self.below, self.last), _slope(self.last, self.overdue))
        return max(floor, tuning.QUICKENING * max(slopes))

    def _forecast(self, cutoff: int) -> float:
        return (self.last.nodes + tuning.FEW_NODES) * self.growth(self.last.cutoff, cutoff)


def _finest(upper_bound: int) -> int:
    return max(1, upper_bound // tuning.FINEST_STEPS)


def _slope(low: Stage, high: Stage) -> float:
    growth = (high.nodes + tuning.FEW_NODES) / (low.nodes + tuning.FEW_NODES)
    return math.log(growth) / (high.cutoff - low.cutoff) if high.cutoff > low.cutoff else 0
