"""`Search`, and running a user's generator function as an algorithm."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from typing import Any

import numpy as np

from gpu_dgso.backends.protocol import Backend
from gpu_dgso.errors import InputError
from gpu_dgso.model.orders import as_rows
from gpu_dgso.search.algorithm import Algorithm, FinishedError, State
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.distances import PAPER_C, largest_footrule
from gpu_dgso.solving.permutations import checked_orders
from gpu_dgso.support.arrays import Array, Floats
from gpu_dgso.support.limits import check_memory


class Search:
    """What `solve` gives to an algorithm of your own, which yields once per iteration.

    Attributes
    ----------
    jobs, machines, times
        The instance's size, and its read-only times.
    population, params
        As given to `solve`. The population is 50 by default, and `params` is a dict.
    rng
        A NumPy generator, made from the run's seed.
    initial
        The warm start, or None.
    """

    def __init__(
        self, context: SearchContext, params: dict[str, Any], rng: np.random.Generator
    ) -> None:
        self.times: Array = context.problem.time_scale.values(context.times)
        self.times.flags.writeable = False
        self.jobs, self.machines = map(int, context.times.shape)
        self.population, self.params, self.rng = context.population, deepcopy(params), rng
        self.initial = None if context.initial is None else context.initial.astype(np.int64)
        self._context, self._scale, self._sum = context, context.problem.objective_scale, 0.0

    def price(self, orders: Any) -> Array:
        """The objective's value for each row. All are counted, and the best is kept.

        When the run must stop, this raises an exception that has to reach `solve`.
        """
        context, rows = self._context, as_rows(orders, self.jobs)
        found = np.empty(len(rows), np.int64)
        for batch in context.batches(len(rows)):
            checked = checked_orders(rows[batch], context.threads, batch.start)
            found[batch] = context.evaluate(checked)
            context.check()
        self._sum += float(found.sum(dtype=np.float64))
        return self._scale.values(found)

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


class OwnAlgorithm(Algorithm[State]):
    """Its state lives in the generator, where no checkpoint can reach it."""

    default_iterations = 50

    def __init__(
        self, context: SearchContext, params: dict[str, Any], function: Callable[[Search], Any]
    ) -> None:
        super().__init__(context, params)
        self._function = function

    def start(self, rng: np.random.Generator) -> State:
        self._search = Search(self.context, self.params, rng)
        self._steps = self._function(self._search)
        if not isinstance(self._steps, Iterator):
            raise InputError("an algorithm of your own must yield once per iteration")
        return State(np.empty(0, np.int64))

    def step(self, state: State, rng: np.random.Generator) -> State:
        """The history's mean is that of all the orders that the iteration evaluated."""
        before, self._search._sum = self.context.evaluations, 0.0
        try:
            next(self._steps)
        except StopIteration:
            raise FinishedError from None
        count = self.context.evaluations - before
        return State(np.array([self._search._sum / count] if count else []))
