"""What an algorithm must provide."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.params import Params
from gpu_dgso.support.arrays import Ints, Orders


class FinishedError(Exception):
    """Raised by a step that has nothing more to do."""


class Means(NamedTuple):
    """The hardware and the population with which a run searches, as its result names them."""

    backend: str
    device: str
    threads: int
    population: int


@dataclass(frozen=True, eq=False)
class State:
    """All that an algorithm carries from one iteration to the next, as arrays for a checkpoint."""

    costs: Ints
    neighbours: Ints = field(default_factory=lambda: np.empty(0, np.int64), kw_only=True)
    """How many neighbours each glowworm had; empty for an algorithm without any."""

    def measures(self) -> dict[str, float]:
        """What it has for the history's columns."""
        if not (count := len(self.neighbours)):
            return {}
        isolated = 1 - np.count_nonzero(self.neighbours) / count
        return {"neighbours": self.neighbours.sum() / count, "isolated": isolated}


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
    usual_population: ClassVar[int] = 50
    plain_only: ClassVar[bool] = False
    """Whether it rests on the bound of the plain makespan."""
    counts_evaluations: ClassVar[bool] = True
    """False if it has work, such as beams and proofs, that no number of orders stands for."""
    least_for_gpu: ClassVar[int] = 0
    """If iterations limit a run, "auto" leaves fewer members than this per thread to the CPU."""
    later_kernels: tuple[str, ...] = ()
    """Those that a first run may compile on other cores while it starts."""
    bytes_per_job: ClassVar[int] = 8
    bytes_per_member: ClassVar[int] = 400
    """Memory for each member of the population: per job, and besides."""

    def __init__(self, context: SearchContext, params: Any) -> None:
        self.context, self.params = context, params

    @property
    def means(self) -> Means:
        """What it searches with."""
        context, backend = self.context, self.context.backend
        return Means(backend.name, backend.device, context.threads, context.population)

    @staticmethod
    def member_kind(problem: Problem, params: Any) -> type[Batch] | None:
        """If each member is a search: the kind with which a timed run fills the CPU and GPUs."""
        return None

    @classmethod
    def default_population(cls, backend: Backend, filled_with: type[Batch] | None) -> int:
        """The population when none is given."""
        if filled_with and cls.has_population:
            return max(min(2, cls.usual_population), backend.capacity(filled_with))
        return cls.usual_population if cls.has_population else 1

    @abstractmethod
    def start(self, rng: np.random.Generator) -> S:
        """The state before the first iteration."""

    @abstractmethod
    def step(self, state: S, rng: np.random.Generator) -> S:
        """The state after one more iteration. `state` itself is left as it was."""

    def has_ties(self, state: S) -> bool:
        """With the optimum in hand: whether more steps could find it with a shorter makespan."""
        return False

    def admit(self, state: S, orders: Orders, costs: Ints) -> S:
        """The state with orders from outside, such as a warm start. The first is the best."""
        return state

    def wind_up(self) -> S | None:
        """At a stop: a later state than the last step's, if work went on elsewhere meanwhile."""
        return None
