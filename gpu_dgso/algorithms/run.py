"""What an algorithm is given, and what it must provide."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from gpu_dgso.algorithms.params import Params
from gpu_dgso.backends.batches.ig import WINDOW
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.backends.shared import Sharing
from gpu_dgso.native.threads import Check
from gpu_dgso.problem.shop import Variant
from gpu_dgso.support.arrays import Ints, Orders

# Jobs per batch of trials: enough to fill a GPU, small enough for memory and a prompt stop.
_BATCH_JOBS = 2**24
_BATCH_CELLS = 2**29


class FinishedError(Exception):
    """Raised by a step that has nothing more to do."""


@dataclass(frozen=True, eq=False)
class Solution:
    """An order and its makespan, in ticks."""

    order: Orders
    makespan: int


@dataclass(eq=False)
class Run:
    """One search. It holds the times alone, with no name or best-known value to lean on."""

    times: Ints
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
    variant: Variant | None = None
    """With one, every makespan in a search is a value of its objective."""
    target: int | None = None
    """The makespan that the user would be content with."""
    best: Solution | None = None
    evaluations: int = 0

    @property
    def jobs(self) -> int:
        """The number of jobs."""
        return len(self.times)

    @property
    def window(self) -> int:
        """See `Rules.window`."""
        return 1 if self.variant else WINDOW

    @property
    def proved(self) -> bool:
        """Whether the best order is known to be optimal."""
        return self.best is not None and self.best.makespan <= self.lower_bound

    def offer(self, orders: Orders, makespans: Ints) -> None:
        """Keep the first best of `orders`, if it beats everything so far."""
        self._consider(makespans, lambda index: orders[index].copy())

    def count(self, makespans: Ints, copy_of: Callable[[int], Orders]) -> None:
        """Count and offer trials that the backend has priced, and then `check`."""
        self.evaluations += len(makespans)
        self._consider(makespans, copy_of)
        self.check()

    def price(self, orders: Orders) -> Ints:
        """The makespans of `orders`, which are counted and offered."""
        makespans = self.backend.makespans(orders)
        self.evaluations += len(orders)
        self.offer(orders, makespans)
        return makespans

    def batches(self, count: int, orders_each: int = 1) -> list[slice]:
        """Split `count` items so that the orders of one batch are quick to make and price."""
        size = max(1, min(_BATCH_JOBS // self.jobs, _BATCH_CELLS // self.times.size) // orders_each)
        return [slice(start, min(start + size, count)) for start in range(0, count, size)]

    def _consider(self, makespans: Ints, copy_of: Callable[[int], Orders]) -> None:
        if len(makespans):
            index = int(makespans.argmin())
            if self.best is None or makespans[index] < self.best.makespan:
                self.best = Solution(copy_of(index), int(makespans[index]))


@dataclass(frozen=True, eq=False)
class State:
    """All that an algorithm carries from one iteration to the next, as arrays for a checkpoint."""

    makespans: Ints
    neighbours: Ints = field(default_factory=lambda: np.empty(0, np.int64), kw_only=True)
    """How many neighbours each glowworm had; empty for an algorithm without any."""


S = TypeVar("S", bound=State)


class Algorithm(ABC, Generic[S]):
    """A search in iterations. `step` reads only its state and generator, so a run can resume."""

    params_type: ClassVar[type[Params]] = Params
    state_type: ClassVar[type[State]] = State
    default_iterations: ClassVar[int | None] = None
    """The stop when none is given; None for the default time limit."""
    iterates: ClassVar[bool] = True
    stops_when_optimal: ClassVar[bool] = False
    proves: ClassVar[bool] = False
    """Whether it has no limit of its own, and stops once its target is proved out of reach."""
    has_population: ClassVar[bool] = True
    shares: ClassVar[Sharing | None] = None
    """What a run against the clock shares between GPUs and the CPU, if anything."""
    least_for_gpu: ClassVar[int] = 0
    """In other runs, "auto" leaves a population to the CPU if it has fewer than this per thread."""
    later_kernels: ClassVar[tuple[str, ...]] = ()
    """Those that a first run may compile on other cores while it starts; see `solving/ahead.py`."""
    bytes_per_job: ClassVar[int] = 8
    bytes_per_member: ClassVar[int] = 400
    """Memory for each member of the population: per job, and besides."""

    def __init__(self, run: Run, params: Any) -> None:
        self.run, self.params = run, params

    @classmethod
    def default_population(cls, backend: Backend, budget: float) -> int:
        """The population when none is given."""
        return 50 if cls.has_population else 1

    @abstractmethod
    def start(self, rng: np.random.Generator) -> S:
        """The state before the first iteration."""

    @abstractmethod
    def step(self, state: S, rng: np.random.Generator) -> S:
        """The state after one more iteration. `state` itself is left as it was."""
