"""A schedule of an instance: between a search's form and a result's, and in the user's unit."""

from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError
from typing import Any, NamedTuple

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.model.instance import Instance
from gpu_dgso.problem.dispatch import ranks_of, scheduled, sequences_of
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.shop import SKIPPED
from gpu_dgso.problem.timetable import Timetable
from gpu_dgso.support.arrays import Array


class Arrangement(NamedTuple):
    """An order, and with parallel machines perhaps the ranks of another schedule than its own."""

    order: Array
    ranks: Array | None = None


@dataclass(frozen=True, eq=False)
class Plan:
    """Its arrays have a row for each position of the order."""

    instance: Instance
    problem: Problem
    order: Array
    ranks: Array | None = None

    @cached_property
    def ticks(self) -> Timetable:
        """The timetable in the problem's ticks."""
        return self.problem.timetable(self.order, self.ranks)

    @cached_property
    def table(self) -> Timetable:
        """The same in the user's unit."""
        visited, *times = self.ticks
        return Timetable(visited, *map(self.problem.time_scale.values, times))

    @property
    def makespan(self) -> float:
        """In the user's unit."""
        return self.problem.time_scale.value(self.ticks.ends.max())

    @cached_property
    def lateness(self) -> Array:
        """By how much each job ends after its due date, if it does."""
        if (dates := self.instance.due_dates) is None:
            return np.zeros(len(self.order))
        late: Array = np.maximum(0, self.table.ends.max(axis=1) - dates[self.order])
        return late.round(9)

    @cached_property
    def sequences(self) -> list[list[int]]:
        """The jobs of each machine, in its order."""
        if self.problem.shop.counts:
            return _all_sequences(self.problem, Arrangement(self.order, self.ranks))
        return [self.order[own].tolist() for own in self.ticks.visited.T]


def published_form(problem: Problem, own: Arrangement) -> dict[str, Any]:
    """A result's `order` and `sequences`."""
    order, fixed = own.order, problem.fixed
    if problem.shop.counts:
        order = order[problem.timetable(*own).first_starts.argsort(kind="stable")]
        return {"order": order.tolist(), "sequences": _all_sequences(problem, own)}
    if fixed:
        # As an unsigned number, `SKIPPED` is the largest.
        order = order[fixed.ranks.max(axis=1).astype(np.uint64)[order].argsort(kind="stable")]
    return {"order": order.tolist(), "sequences": None}


def arrangement_of(problem: Problem, order: Any, sequences: Any) -> Arrangement:
    """The inverse, for sequences that may come from a damaged file."""
    shop = problem.shop
    fault = "the sequences do not give each job one machine at each of its stages"
    if sequences is None or not shop.counts:
        return Arrangement(np.array(order, np.uint16))
    jobs, machines = shop.times.shape
    is_listed = isinstance(sequences, list) and len(sequences) == machines
    if not is_listed or not all(_lists_jobs(own, jobs) for own in sequences):
        raise InputError(fault)
    ranks = ranks_of(sequences, (jobs, machines))
    if problem.fixed:
        done = problem.fixed.table.visited
        is_done = np.add.reduceat(done, [stage.start for stage in shop.stages], axis=1) > 0
        ranks[is_done.repeat(shop.counts, axis=1)] = SKIPPED
    taken = np.add.reduceat(ranks != SKIPPED, [stage.start for stage in shop.stages], axis=1)
    is_barred = (ranks != SKIPPED) & (shop.marked_times == SKIPPED)
    if is_barred.any() or (taken != (shop.least_times != SKIPPED)).any():
        raise InputError(fault)
    own = Arrangement(np.array(order, np.uint16), ranks)
    try:
        scheduled(shop, *own)
    except CycleError:
        raise InputError(
            f"in {shop.flow} flow, the machines' sequences must all follow one job order"
        ) from None
    return own


def _lists_jobs(own: Any, jobs: int) -> bool:
    is_whole = isinstance(own, list) and all(type(job) is int and 0 <= job < jobs for job in own)
    return is_whole and len(set(own)) == len(own)


def _all_sequences(problem: Problem, own: Arrangement) -> list[list[int]]:
    ranks = scheduled(problem.shop, own.order, None)[1] if own.ranks is None else own.ranks
    if not problem.fixed:
        return sequences_of(ranks)
    pairs = zip(sequences_of(problem.fixed.ranks), sequences_of(ranks), strict=True)
    return [earlier + later for earlier, later in pairs]
