"""`Search`, and running a user's generator function as an algorithm."""

from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from gpu_dgso.backends.protocol import Backend
from gpu_dgso.errors import InputError
from gpu_dgso.model.history import DRIVER_COLUMNS
from gpu_dgso.model.instance import Instance
from gpu_dgso.model.orders import as_rows
from gpu_dgso.search.algorithm import Algorithm, FinishedError, State
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.distances import PAPER_C, largest_footrule
from gpu_dgso.search.local_search import local_optima
from gpu_dgso.search.operators.construction import neh_order
from gpu_dgso.solving.permutations import checked_orders
from gpu_dgso.support.arrays import Array, Floats
from gpu_dgso.support.limits import check_memory

_MOST_COLUMNS = 100


class Search:
    """The problem and the compiled kernels, as `solve` gives them to an algorithm of your own.

    Such an algorithm is a generator function that takes a `Search`, and yields once per iteration.
    Its result is the best order that `price`, `neh` or `local_search` has evaluated. When the run
    must stop, these methods raise an exception, which you must not catch.

    Attributes
    ----------
    jobs, machines, times
        The instance's size, and its read-only times. Its name and best-known value are withheld.
    objective
        The name of what is minimised.
    due_dates, release_dates, weights, setups, changeovers, families, visits, flow, stages
        The shop's rules as the `Instance` has them, and None for a rule that does not apply.
    population
        As given to `solve`, and 50 by default.
    params
        The dict that was given to `solve`. Its values may be anything that JSON can hold.
    initial
        The order to start from, or None.
    rng
        A NumPy generator made from the run's seed. If you draw only from it, a seed repeats the
        run.
    """

    def __init__(
        self,
        context: SearchContext,
        instance: Instance,
        params: dict[str, Any],
        rng: np.random.Generator,
    ) -> None:
        self.times, self.objective = instance.times, context.problem.objective.name
        self.due_dates, self.release_dates = instance.due_dates, instance.release_dates
        self.weights, self.setups = instance.weights, instance.setups
        self.changeovers, self.families = instance.changeovers, instance.families
        self.visits, self.flow, self.stages = instance.visits, instance.flow, instance.stages
        self.jobs, self.machines = map(int, context.times.shape)
        self.population, self.params, self.rng = context.population, deepcopy(params), rng
        self.initial = None if context.initial is None else context.initial.astype(np.int64)
        self._context, self._scale = context, context.problem.objective_scale
        self._sum, self._count = 0.0, 0

    def price(self, orders: Any) -> Array:
        """Evaluate the order in each row, and return the values in the instance's unit."""
        context, rows = self._context, as_rows(orders, self.jobs)
        found = np.empty(len(rows), np.int64)
        for batch in context.batches(len(rows)):
            checked = checked_orders(rows[batch], context.threads, batch.start)
            found[batch] = context.evaluate(checked)
            context.check()
        self._sum, self._count = self._sum + float(found.sum(dtype=float)), self._count + len(found)
        return self._scale.values(found)

    def neh(self) -> Array:
        """Build and return the order of the NEH heuristic, for this objective."""
        self.price(order := neh_order(self._context))
        return order.astype(np.int64)

    def local_search(self, orders: Any) -> Array:
        """Improve the order in each row until no move of a single job helps, and return them.

        Each position that it tries for a job counts as one evaluation.
        """
        context, rows = self._context, as_rows(orders, self.jobs)
        found = checked_orders(rows, context.threads)
        for batch in context.batches(len(rows), 3):
            found[batch] = local_optima(context, found[batch], self.rng)
        return found.astype(np.int64).reshape(np.shape(orders))

    def distances(self, orders: Any) -> Floats:
        """The paper's distance between each pair of rows, as `distances` gives it."""
        context, rows = self._context, as_rows(orders, self.jobs)
        context.check()
        return distance_matrix(context.backend, rows, context.threads)


def distance_matrix(kernels: Backend, rows: Array, threads: int) -> Floats:
    """Check some rows, and measure them by equation 11."""
    count, jobs = rows.shape
    check_memory(8 * count**2, f"a matrix of {count:,} × {count:,} distances")
    orders = checked_orders(rows, threads)
    return kernels.distances(orders, PAPER_C, largest_footrule(jobs)) if count else np.empty((0, 0))


@dataclass(frozen=True, eq=False)
class OwnState(State):
    """With the numbers that an iteration has yielded."""

    yielded: dict[str, float] = field(default_factory=dict)

    def measures(self) -> dict[str, float]:
        return self.yielded


class OwnAlgorithm(Algorithm[OwnState]):
    """Its state lives in the generator, where no checkpoint can reach it."""

    default_iterations = 50

    def __init__(
        self,
        context: SearchContext,
        params: dict[str, Any],
        function: Callable[[Search], Any],
        instance: Instance,
    ) -> None:
        super().__init__(context, params)
        self._function, self._instance, self._columns = function, instance, set[str]()

    def start(self, rng: np.random.Generator) -> OwnState:
        self._search = Search(self.context, self._instance, self.params, rng)
        self._steps = self._function(self._search)
        if not isinstance(self._steps, Iterator):
            raise InputError("an algorithm of your own must yield once per iteration")
        return OwnState(np.empty(0, np.int64))

    def step(self, state: OwnState, rng: np.random.Generator) -> OwnState:
        """The history's mean is that of all the orders that the iteration has priced."""
        search = self._search
        search._sum, search._count = 0.0, 0
        try:
            yielded = next(self._steps)
        except StopIteration:
            raise FinishedError from None
        mean = np.array([search._sum / search._count] if search._count else [])
        return OwnState(mean, self._numbers(yielded) if isinstance(yielded, Mapping) else {})

    def _numbers(self, yielded: Mapping[Any, Any]) -> dict[str, float]:
        """Anything else that is yielded has always been passed over, and still is."""
        found = {}
        for key, value in yielded.items():
            name = f"own_{key}" if key in DRIVER_COLUMNS else str(key)
            has_room = name in self._columns or len(self._columns) < _MOST_COLUMNS
            if name and has_room and isinstance(value, Real | np.bool_):
                self._columns.add(name)
                found[name] = float(value)
        return found
