"""When machines are closed, in the user's unit: checked, described, and spread over a horizon."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.problem.stages import machines_named
from gpu_dgso.support.arrays import Array

Period: TypeAlias = tuple[float, ...]
"""A start and an end, and perhaps the time after which both repeat."""
Closed: TypeAlias = tuple[tuple[Period, ...], ...]
"""The periods of each machine."""

_MOST_PERIODS = 2_000_000
_LISTS = list, tuple, np.ndarray
_FORM = "a (start, end) pair of numbers, or (start, end, every) if it repeats"


def checked_closed(
    given: Any, machines: Sequence[str], stages: Sequence[str] | None
) -> Closed | None:
    """From periods for all machines, a dict of them by machine or stage, or a list for each."""
    found: list[set[Period]] = [set() for _ in machines]
    if isinstance(given, Mapping):
        pairs = [(machines_named(n, machines, stages, "closed"), own) for n, own in given.items()]
    elif len(own := _listed(given)) == len(machines) and all(map(_is_list_of_periods, own)):
        pairs = [([k], periods) for k, periods in enumerate(own)]
    else:
        pairs = [([*range(len(machines))], own)]
    for which, periods in pairs:
        checked = set(map(_period, _listed(periods)))
        for k in which:
            found[k] |= checked
    closed = tuple(tuple(sorted(own)) for own in found)
    if len({period[2] for own in closed for period in own if period[2:]}) > 1:
        raise InputError("all closed periods that repeat must do so after the same time")
    for name, periods in zip(machines, closed, strict=True):
        if _cycle(periods)[0] < 1e-9:
            raise InputError(f"the machine {name!r} is never open")
    return closed if any(closed) else None


def closed_words(closed: Closed) -> list[str]:
    """For people to read."""
    once = {period for own in closed for period in own if len(period) == 2}
    found = ["shifts"] * any(len(period) > 2 for own in closed for period in own)
    return found + [f"{len(once)} closed period{'s' * (len(once) > 1)}"] * bool(once)


def latest_moment(closed: Closed, work: float, changes: int) -> float:
    """When some work is sure to be done, if it goes from machine to machine so many times."""
    shares, pauses = zip(*map(_cycle, set(closed)), strict=True)
    patterns = {tuple(period for period in own if period[2:]) for own in closed}
    moment = work / min(shares) + max(pauses) * (2 + changes * (len(patterns) > 1))
    for start, end in sorted({period for own in closed for period in own if len(period) == 2}):
        moment += (end - start) / min(shares) * (start <= moment)
    return float(moment)


def numbers_of(closed: Closed, until: float) -> Array:
    """All that bears on the length of a tick."""
    periods = {period for own in closed for period in own if period[0] <= until}
    return np.array([0, *(number for period in periods for number in period)])


def spread(periods: Iterable[Period], until: float) -> Array:
    """A row of start and end for each time that a period begins up to then."""
    found = [np.empty((0, 2), np.int64)]
    for start, end, *every in (period for period in periods if period[0] <= until):
        count = 1 + int((until - start) // every[0]) if every else 1
        if count + sum(map(len, found)) > _MOST_PERIODS:
            raise InputError(
                f"the plan could run through more than {_MOST_PERIODS:,} closed periods; "
                "check that they are in the unit of the times"
            )
        found.append(np.arange(count)[:, None] * sum(every) + np.array([start, end]))
    return np.concatenate(found)


def _cycle(periods: tuple[Period, ...]) -> tuple[float, float]:
    """The share of the time that the repeating ones leave open, and their length in one cycle."""
    if not (repeating := [period for period in periods if period[2:]]):
        return 1.0, 0.0
    every, closed, reached = repeating[0][2], 0.0, 0.0
    spans = [(start % every, start % every + end - start) for start, end, _ in repeating]
    for start, end in sorted(spans + [(0, end - every) for _, end in spans]):
        closed += max(0, min(end, every) - max(start, reached))
        reached = max(reached, end)
    return 1 - closed / every, closed


def _listed(given: Any) -> list[Any]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"closed must list periods, each {_FORM}; `load` also takes dates")
    return list(given)


def _is_list_of_periods(given: Any) -> bool:
    return isinstance(given, _LISTS) and all(isinstance(each, _LISTS) for each in given)


def _period(given: Any) -> Period:
    numbers = list(given) if isinstance(given, _LISTS) else []
    is_real = all(isinstance(n, Real) and not isinstance(n, bool) for n in numbers)
    if len(numbers) not in (2, 3) or not is_real or not all(map(math.isfinite, numbers)):
        raise InputError(f"a closed period is {_FORM}; not {given!r}")
    if not 0 <= numbers[0] < numbers[1] or min(numbers[1:]) <= 0:
        raise InputError(f"a closed period starts at 0 or later and ends after that; not {given!r}")
    return tuple(int(n) if float(n).is_integer() and n < 2**53 else float(n) for n in numbers)
