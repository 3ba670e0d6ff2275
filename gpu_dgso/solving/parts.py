"""`dgso`: the paper's algorithm, with any of its operators replaced by a user's function."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from gpu_dgso.algorithms.paper.dgso import Dgso, DgsoParams, DgsoState, Trials
from gpu_dgso.algorithms.paper.swarm.glowworms import SwarmState
from gpu_dgso.algorithms.paper.swarm.moves import Moves
from gpu_dgso.errors import InputError
from gpu_dgso.model.instance import Instance
from gpu_dgso.model.orders import as_rows
from gpu_dgso.search.context import SearchContext
from gpu_dgso.solving.functions import name_of
from gpu_dgso.solving.permutations import checked_orders
from gpu_dgso.solving.search import Search
from gpu_dgso.support.arrays import Array, Floats, Ints, Orders, on_host

Part: TypeAlias = Callable[..., Any] | None
_ARGUMENTS = {
    "crossover": "first, second, rng",
    "mutation": "orders, rng",
    "radius": "ranges, neighbour_counts, iteration",
    "improve": "orders, values, search",
}


@dataclass(frozen=True)
class Parts:
    """An algorithm that `dgso` has made."""

    name: str
    crossover: Part = None
    mutation: Part = None
    radius: Part = None
    improve: Part = None

    @property
    def functions(self) -> dict[str, Callable[..., Any]]:
        """Those that were given, by their part."""
        return {part: own for part in _ARGUMENTS if (own := getattr(self, part))}


def dgso(
    *,
    crossover: Part = None,
    mutation: Part = None,
    radius: Part = None,
    improve: Part = None,
    name: str | None = None,
) -> Parts:
    """Make a variant of the paper's algorithm, with some of its parts replaced by your functions.

    Pass what it returns to `solve` or `study` as the algorithm. It has the parameters of "dgso",
    and with no part replaced it gives the same results. Your functions get many orders at once, as
    16-bit integers with one order in each row, and may change that array.

    Parameters
    ----------
    crossover
        ``crossover(first, second, rng)`` returns one child for each pair of rows. It gets each
        glowworm and its leader twice, once each way round. The glowworm moves to the better of the
        two children, if that child is better than the glowworm itself.
    mutation
        ``mutation(orders, rng)`` returns one mutant for each row. It gets 2 × `swaps` + 1 copies of
        each glowworm, and the glowworm moves to the first mutant that is better than itself.
    radius
        ``radius(ranges, neighbour_counts, iteration)`` returns each glowworm's next decision range.
        It replaces the paper's equation 10, with its cap. Iterations count from 1.
    improve
        ``improve(orders, values, search)`` is called after the moves of each iteration, with a
        `Search`. It returns an order for each glowworm, which takes it even if it is worse.
    name
        What results call the algorithm. The default is made from the names of your functions.
    """
    parts = Parts("", crossover, mutation, radius, improve)
    for part in (entry.name for entry in fields(parts)[1:]):
        if (function := getattr(parts, part)) is not None:
            _check_function(part, function)
    if name is not None and (not isinstance(name, str) or not name.strip()):
        raise InputError(f"name must be some text, not {name!r}")
    labels = (name_of(own).replace("<lambda>", part) for part, own in parts.functions.items())
    return replace(parts, name=name or f"dgso_{'_'.join(labels) or 'own'}")


def _check_function(part: str, function: Any) -> None:
    wanted = f"the {part} must be a function of ({_ARGUMENTS[part]})"
    if not callable(function):
        raise InputError(f"{wanted}, not {function!r}")
    try:
        inspect.signature(function, follow_wrapped=False).bind(*_ARGUMENTS[part].split(","))
    except TypeError as error:
        raise InputError(f"{wanted}: {error}") from None
    except ValueError:  # A compiled function may not tell.
        pass


class DgsoFromParts(Dgso):
    """All that is not replaced is `Dgso`'s own code."""

    def __init__(
        self, context: SearchContext, params: DgsoParams, parts: Parts, instance: Instance
    ) -> None:
        super().__init__(context, params)
        self._parts = parts
        self.has_own_crossover, self.has_own_mutation = not parts.crossover, not parts.mutation
        self._search = Search(context, instance, vars(params), np.random.default_rng(0))

    def step(self, swarm: DgsoState, rng: np.random.Generator) -> DgsoState:
        new, context = super().step(swarm, rng), self.context
        if not self._parts.improve:
            return new
        self._search.rng, values = rng, context.problem.objective_scale.values(new.costs)
        orders = self._orders("improve", _signed(new.orders.copy()), values, self._search)
        if np.array_equal(orders, new.orders):
            return new
        costs, moved = new.costs.copy(), np.flatnonzero((orders != new.orders).any(axis=1))
        for batch in context.batches(len(moved)):
            costs[moved[batch]] = context.evaluate(orders[moved[batch]])
            context.check()
        return replace(new, orders=orders, costs=costs)

    def update_range(self, swarm: SwarmState, neighbours: Ints) -> Floats:
        if not self._parts.radius:
            return super().update_range(swarm, neighbours)
        found = self._parts.radius(swarm.ranges.copy(), neighbours.copy(), self.context.iteration)
        try:
            ranges = np.array(on_host(found), float)
            ranges = np.full(len(neighbours), ranges) if ranges.ndim == 0 else ranges
        except (TypeError, ValueError):
            ranges = np.empty(0)
        if ranges.shape != neighbours.shape or not 0 <= ranges.min() <= ranges.max() < np.inf:
            wanted = f"a finite range of 0 or more for each of the {len(neighbours)} glowworms"
            raise self._fault("radius", f"it must return {wanted}")
        return ranges

    def trials(
        self, orders: Orders, gaps: Ints, moves: Moves, rng: np.random.Generator
    ) -> Iterator[tuple[Moves, Trials]]:
        """The parts get whole batches, which unlike the backend's are the same on any hardware."""
        children = mutants = None
        if self._parts.crossover and len(moves.couples):
            first, second = _signed(orders.take(moves.parents.T, axis=0))
            children = self._orders("crossover", first, second, rng)
        if self._parts.mutation and len(moves.mutating):
            owners = moves.mutating.repeat(moves.each)
            mutants = self._orders("mutation", _signed(orders.take(owners, axis=0)), rng)
        for own, (written, write, swaps) in super().trials(orders, gaps, moves, rng):
            if children is not None:
                write, children = partial(np.copyto, src=children[:written]), children[written:]
            if mutants is not None:
                count = len(own.mutating) * own.each
                write, mutants = partial(_write_both, write, mutants[:count]), mutants[count:]
                written += count
            yield own, Trials(written, write, swaps)

    def _orders(self, part: str, given: Array, *others: Any) -> Orders:
        """Call a part, and check what it returns."""
        (count, jobs), found = given.shape, getattr(self._parts, part)(given, *others)
        try:
            if found is None:
                raise InputError("it returned None")
            is_narrow = isinstance(found, np.ndarray) and found.dtype == np.int16
            rows = as_rows(found.view(np.uint16) if is_narrow else found, jobs)
            if len(rows) != count:
                raise InputError(f"it must return {count} orders, not {len(rows)}")
            return checked_orders(rows, self.context.threads)
        except InputError as error:
            raise self._fault(part, str(error)) from None

    def _fault(self, part: str, cause: str) -> InputError:
        function = name_of(getattr(self._parts, part))
        return InputError(f"the {part} {function} of {self._parts.name} is at fault: {cause}")


def _write_both(write_children: Callable[[Orders], None], mutants: Orders, made: Orders) -> None:
    if children := len(made) - len(mutants):
        write_children(made[:children])
    made[children:] = mutants


def _signed(orders: Orders) -> Array:
    """The difference of two unsigned numbers would wrap round."""
    return orders.view(np.int16)
