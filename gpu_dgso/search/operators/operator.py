"""What `hybrid` asks of an operator, and what it gives to one."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.params import Params, one_of, real, switch, whole
from gpu_dgso.search.population import Population
from gpu_dgso.support.arrays import Floats, Ints


@dataclass(frozen=True)
class OperatorParams(Params):
    """The parameters of `hybrid` that its operators read."""

    beam: bool = switch(True)  # Large neighbourhood search, by beams or on a tour.
    insertion: bool = switch(True)  # Iterated greedy search.
    lean: bool = switch(True)  # Whether that first search follows a glowworm's leader.
    move: str = one_of("ox", "blocks", "path", "none")  # How a glowworm is crossed with its leader,
    p_c: float = real(0.15, 0, 1)  # and how often.
    removed: int = whole(2, 1, 100)  # These three are as in `IgParams`.
    temperature: float = real(0.7, 0)
    partial_search: bool = switch(True)
    memory_mb: int = whole(512, 1, 2**22)  # For one device's beams, or a tour, and the proof.


class Budget(NamedTuple):
    """An operator's part of one iteration."""

    work: Floats
    """For each member that searches, in the children that a beam would score meanwhile."""
    seconds: float | None = None
    """The same in time, if the clock steers this iteration."""
    widening: float = 1.0
    """Below 1 while iterations last longer than the beams have yet grown to need."""


class ProofBudget(NamedTuple):
    """The time that a proof may take, in seconds. Without a clock they are nominal."""

    least: float
    """Now, in any case."""
    most: float
    """Now, if it can be finished within `reach`."""
    reach: float
    """In this and all later iterations."""
    share: float
    """Of `reach`, if it cannot be finished."""


class Operator:
    """A search that overrides the phases in which it takes part."""

    weight: ClassVar[float] = 0
    """Its first claim on the time for `improve`. With 0 it must be quick, and gets no budget."""
    least_share: ClassVar[float | None] = None
    """The share that it keeps while it gains nothing, if that is not the `Pacing`'s."""
    pacing: ClassVar[tuning.Pacing] = tuning.MANY_BEAMS

    def __init__(self, context: SearchContext, params: OperatorParams) -> None:
        self.context, self.params = context, params

    @staticmethod
    def supports(problem: Problem, params: OperatorParams) -> bool:
        """Whether it takes part in such a run."""
        return True

    def searches(self, exploring: bool) -> int:
        """How many members search in an iteration of that kind."""
        return self.context.population

    def speeds(self, count: int) -> Floats:
        """The work per second of each, if so many search."""
        return np.full(count, Batch.nominal_speed(*self.context.times.shape))

    def construct(self, population: Population, rng: np.random.Generator) -> None:
        """Add first orders to the population."""

    def prove(self, population: Population, budget: ProofBudget) -> bool:
        """Raise the context's lower bound. Returns whether it had any use for the time."""
        return False

    def improve(self, population: Population, budget: Budget, rng: np.random.Generator) -> int:
        """Move members to other orders. Returns what its searches have `gained`."""
        return 0

    def meanwhile(
        self, population: Population, seconds: float, rng: np.random.Generator
    ) -> AbstractContextManager[None]:
        """A block for an iteration of about `seconds`, throughout which it keeps a GPU at work."""
        return nullcontext()

    def gained(self, before: Ints, after: Ints) -> int:
        """The gains of the searches that end best, as many as the CPU could have had alone.

        A GPU's hundreds of shallow searches each gain a little, on orders that are of no use.
        Their sum would take the time from the deep ones.
        """
        best = after.argsort(kind="stable")[: tuning.CREDITED_PER_THREAD * self.context.threads]
        return sum((before - after)[best].tolist())

    def visit(
        self, population: Population, budget: Budget, slack: int, rng: np.random.Generator
    ) -> None:
        """Search from the niches where the members stand. Each may end `slack` ticks worse."""
        self.improve(population, budget, rng)
