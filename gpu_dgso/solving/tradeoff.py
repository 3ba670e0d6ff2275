"""`tradeoff`: the plans that are best for two objectives at once, by the ε-constraint method."""

import math
import secrets
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import permutations
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.errors import InputError
from gpu_dgso.model.instance import problem_of, problems_of
from gpu_dgso.model.loading import as_instance
from gpu_dgso.model.plans import Arrangement, published_form
from gpu_dgso.model.result import Result, plan_of
from gpu_dgso.problem.objective import OBJECTIVES, Cap
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.context import SearchContext, Solution
from gpu_dgso.search.cooling import anneal_incumbent, under_cap
from gpu_dgso.solving.settings import default_seconds
from gpu_dgso.solving.solver import solve
from gpu_dgso.support import checks, compilation
from gpu_dgso.support.arrays import Ints

if TYPE_CHECKING:
    import pandas as pd


class Tradeoff(list[Result]):
    """Results of which none is beaten in both `objectives`, sorted by the first."""

    def __init__(self, results: Iterable[Result], objectives: tuple[str, ...]) -> None:
        super().__init__(results)
        self.objectives = objectives

    def table(self) -> "pd.DataFrame":
        """A row for each plan, from 1: both values, and the late jobs if there are due dates."""
        import pandas as pd

        rows = []
        for plan in map(plan_of, self):
            problems = (problem_of(plan.instance, name) for name in self.objectives)
            row = {own.objective.name: own.value_of(plan.order, plan.ranks) for own in problems}
            late = {"late jobs": int(np.count_nonzero(plan.lateness))}
            rows.append(row if plan.instance.due_dates is None else row | late)
        return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="plan"))

    def _repr_html_(self) -> str:
        return self.table().to_html()


class _Point(NamedTuple):
    costs: tuple[int, ...]
    arrangement: Arrangement
    choices: Ints | None = None


class _TimeLimitError(Exception):
    pass


def tradeoff(
    instance: Any,
    *,
    objectives: Iterable[str] = ("tardiness", "makespan"),
    time_limit: float | None = None,
    seed: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
) -> Tradeoff:
    """Search for the best compromises between two objectives.

    It returns a list of results, of which none is beaten by another in both objectives. They are
    sorted by the first objective, and the list's ``table()`` gives both values of each. The list is
    complete for up to eight jobs in a shop with one job order. An interrupt returns the plans that
    have been found so far.

    Parameters
    ----------
    instance, backend, threads
        As for `solve`.
    objectives
        Two of "tardiness", "makespan" and "flowtime".
    time_limit
        The seconds for all plans together. The default is five times that of `solve`.
    seed
        The seed of the random choices. The search also goes by the clock, so the same seed need not
        give the same plans.
    """
    started, shop, names = compilation.clock(), as_instance(instance), _two(objectives)
    problems = problems_of(shop, names, None)
    limit = 5 * default_seconds(shop.times.size) if time_limit is None else time_limit
    limit = checks.positive("time_limit", limit)
    given: dict[str, Any] = {"seed": secrets.randbelow(2**32) if seed is None else seed}
    given |= {"backend": backend, "threads": threads, "time_limit": tuning.EXTREME_SHARE * limit}
    ends = [first := solve(shop, objective=names[0], **given)]
    ends += [] if first.interrupted else [solve(shop, objective=names[1], **given)]
    points = [_point(problems, Arrangement(own.order, own.ranks)) for own in map(plan_of, ends)]
    reason = "interrupt"
    with suppress(KeyboardInterrupt):
        if not ends[-1].interrupted:
            is_small = problems[0].traits.has_one_order and shop.jobs <= tuning.ENUMERATED_JOBS
            found = (
                _all(problems) if is_small else _between(problems, points, first, started + limit)
            )
            points.extend(found)
            reason = "done" if is_small else "time_limit"
    limits = first.limits | {"time_limit": limit}
    run = replace(first, stopped_by=reason, seconds=compilation.clock() - started, limits=limits)
    return Tradeoff((_result(run, point.arrangement) for point in _undominated(points)), names)


def _two(objectives: Any) -> tuple[str, ...]:
    is_list = isinstance(objectives, Iterable) and not isinstance(objectives, str)
    names = tuple(
        checks.choice("objective", n, OBJECTIVES) for n in (objectives if is_list else ())
    )
    if not len(names) == len(set(names)) == 2:
        raise InputError(f"objectives must be two of {', '.join(OBJECTIVES)}; not {objectives!r}")
    return names


def _point(problems: list[Problem], own: Arrangement) -> _Point:
    ends = problems[0].finishes(*own)
    return _Point(tuple(problem.cost_at(own.order, ends) for problem in problems), own)


def _undominated(points: Iterable[_Point]) -> list[_Point]:
    kept: list[_Point] = []
    for point in sorted(points, key=lambda own: own.costs):
        kept += [point] * (not kept or point.costs[1] < kept[-1].costs[1])
    return kept


def _all(problems: list[Problem]) -> Iterator[_Point]:
    orders = np.array(list(permutations(range(len(problems[0].shop.times)))), np.uint16)
    costs = [Hardware("cpu").open(problem, 1).evaluate(orders).tolist() for problem in problems]
    return map(_Point, zip(*costs, strict=True), map(Arrangement, orders))


def _between(
    problems: list[Problem], known: list[_Point], first: Result, deadline: float
) -> Iterator[_Point]:
    """Anneal one objective, with a cap on the other that lies in a gap between two known plans."""

    def check() -> float:
        if (left := deadline - compilation.clock()) <= 0:
            raise _TimeLimitError
        return left

    rng, seconds = np.random.default_rng(first.seed), deadline - compilation.clock()
    backend, points = Hardware("cpu").open(problems[0], first.threads), _undominated(known)
    context = SearchContext(problems[0], 0, backend, first.threads, 1, budget=seconds, check=check)
    each = max(
        seconds / tuning.CAPPED_SEARCHES, min(seconds / 8, tuning.CAPPED_SECONDS * context.jobs)
    )
    while compilation.clock() < deadline:
        side = int(rng.integers(2))
        start, most = _start_and_cap(points, side, rng)
        problem = replace(problems[side], cap=Cap(problems[1 - side].objective, most))
        order, ranks = start.arrangement
        before = Solution(order, start.costs[side], ranks, start.choices)
        with under_cap(context, problem, before) as own, suppress(_TimeLimitError):
            anneal_incumbent(own, min(each, check()), rng)
        if (best := own.incumbent) and best is not before:
            found = _point(problems, Arrangement(best.order, best.ranks))._replace(
                choices=best.choices
            )
            points = _undominated([*points, found])
            yield found


def _start_and_cap(points: list[_Point], side: int, rng: np.random.Generator) -> tuple[_Point, int]:
    """A plan to improve in one objective, and how much it may lose in the other for that."""
    rising = points if side else points[::-1]
    others = np.array([point.costs[1 - side] for point in rising], float)
    # The last plan is the best so far, and may lose as much as lies between any two.
    gaps = np.diff(others, append=others[-1] + max(1, np.ptp(others) / len(others)))
    index = int(rng.choice(len(gaps), p=(odds := np.sqrt(np.maximum(gaps, 1))) / odds.sum()))
    share = rng.random() * (rng.random() > tuning.TIGHT_CAP_SHARE)
    return rising[index], rising[index].costs[1 - side] + math.floor(share * gaps[index])


def _result(run: Result, own: Arrangement) -> Result:
    problem = problem_of(run.instance, run.objective)
    value, history = problem.value_of(*own), run.history[-1:].copy()
    history["best"], history["seconds"] = value, run.seconds
    figures: dict[str, Any] = {"value": value, "makespan": problem.makespan_of(*own)}
    figures |= {"optimal": value <= run.lower_bound, "history": history}
    return replace(run, **published_form(problem, own), **figures)
