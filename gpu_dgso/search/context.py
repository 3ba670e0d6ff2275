"""What an algorithm is given."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.backends.batches.memory import PrefixMemory
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.native.threads import Check
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search.proof.cover import ProvedBound
from gpu_dgso.support.arrays import Array, Ints, Orders

# Jobs per batch of new orders: enough to fill a GPU, small enough for memory and a prompt stop.
_BATCH_JOBS = 2**24
_BATCH_CELLS = 2**29


class BudgetSpentError(Exception):
    """The run may evaluate no more orders."""


@dataclass(frozen=True, eq=False)
class Solution:
    """An order and its cost, in ticks."""

    order: Orders
    cost: int
    ranks: Array | None = None
    """The schedule that has this cost, if it is not the order's own. See `problem/dispatch.py`."""
    choices: Ints | None = None
    """The pins and holds with which the order gives that schedule, if a search has found it so."""


@dataclass(eq=False)
class SearchContext:
    """One search. Costs are values of the problem's objective, in ticks."""

    problem: Problem
    lower_bound: int
    backend: Backend
    threads: int
    population: int
    initial: Orders | None = None
    budget: float = math.inf
    """The seconds to plan for. Infinite when iterations limit the run, which must then repeat."""
    seconds_left: Callable[[], float] = lambda: math.inf
    check: Check = lambda: None
    """Call this every 0.1 s at least: it raises an exception when the run must stop."""
    excuse: Callable[[float], None] = lambda _: None
    """Take so many seconds off the run time."""
    target: int | None = None
    """The cost that the user would be content with."""
    aim: float = math.inf
    """A lower bound that is high enough."""
    initial_ranks: Array | None = None
    certifies: bool = False
    """Whether the bound needs a certificate. Then only branch and bound may raise it."""
    incumbent: Solution | None = None
    proved_bound: ProvedBound | None = None
    """The highest that branch and bound has finished."""
    iteration: int = 0
    """The one that is under way, from 1."""
    evaluations: int = 0
    most_evaluations: int = 2**63 - 1
    nodes: int = 0
    """Those that branch and bound has visited since the start, or since a resume."""
    memory: PrefixMemory = field(default_factory=PrefixMemory)
    tied_at: int | None = None
    """If set, this is a search for the shortest of the orders of this cost: see `TieBreak`."""

    @property
    def times(self) -> Ints:
        """Jobs × machines, in ticks."""
        return self.problem.shop.times

    @property
    def jobs(self) -> int:
        """The number of jobs."""
        return len(self.times)

    @property
    def evaluations_left(self) -> int:
        """Those that the run's budget still allows."""
        return self.most_evaluations - self.evaluations

    @property
    def timed(self) -> bool:
        """Whether the clock may steer the search, which then need not repeat."""
        return math.isfinite(self.budget)

    @property
    def proved(self) -> bool:
        """Whether the best order is known to be optimal."""
        return self.incumbent is not None and self.incumbent.cost <= self.lower_bound

    @property
    def is_done(self) -> bool:
        """Whether the best order is optimal, or reaches the target."""
        enough = max(self.lower_bound, self.target or 0)
        return self.incumbent is not None and self.incumbent.cost <= enough

    def backend_for(self, kind: type[Batch]) -> Backend:
        """The backend if it has a kernel for such batches, and otherwise the CPU beside it."""
        return self.backend if self.backend.supports(kind) else self.backend.host

    def update_incumbent(self, orders: Orders, costs: Ints) -> None:
        """Keep the first best of `orders`, if it beats everything so far."""
        self._consider(costs, lambda index: orders[index].copy())

    def take_proof(self, proved: ProvedBound) -> None:
        """Raise the lower bound, and keep what shows it."""
        self.lower_bound = max(self.lower_bound, proved.bound)
        if self.proved_bound is None or self.proved_bound.bound < proved.bound:
            self.proved_bound = proved

    def count(self, costs: Ints, copy_of: Callable[[int], Orders]) -> None:
        """Count and consider orders that the backend has evaluated, and then `check`."""
        self._count(costs, copy_of)
        self.check()

    def evaluate(self, orders: Orders) -> Ints:
        """The costs of `orders`, which are counted and may become the incumbent."""
        costs = self.backend.evaluate(orders)
        self._count(costs, lambda index: orders[index].copy())
        return costs

    def makespan_of(self, order: Orders) -> int:
        """In ticks, for a problem whose cost is a sum. It is far quicker than a timetable."""
        return int(self.backend.host.fronts(order)[-1, :-1].max())

    def batches(self, count: int, orders_each: int = 1) -> list[slice]:
        """Split `count` items so that the orders of one batch are quick to make and evaluate."""
        size = max(1, min(_BATCH_JOBS // self.jobs, _BATCH_CELLS // self.times.size) // orders_each)
        return [slice(start, min(start + size, count)) for start in range(0, count, size)]

    def _count(self, costs: Ints, copy_of: Callable[[int], Orders]) -> None:
        """Orders beyond the budget count for nothing, so that no batch size gains by them."""
        within = costs[: max(0, self.evaluations_left)]
        self.evaluations += len(within)
        self._consider(within, copy_of)
        if len(within) < len(costs):
            raise BudgetSpentError

    def _consider(self, costs: Ints, copy_of: Callable[[int], Orders]) -> None:
        if len(costs):
            index = int(costs.argmin())
            if self.incumbent is None or costs[index] < self.incumbent.cost:
                self.incumbent = Solution(copy_of(index), int(costs[index]))
