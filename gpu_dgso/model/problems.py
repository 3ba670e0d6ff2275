"""From the user's times and rules to a `Problem` in ticks. See docs/reference/shops.md."""

import math
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.model.closed import latest_moment, numbers_of, spread
from gpu_dgso.model.constraints import WORDS, Constraints
from gpu_dgso.model.past import Past
from gpu_dgso.problem import ticks
from gpu_dgso.problem.calendars import Calendar
from gpu_dgso.problem.objective import MAKESPAN, OBJECTIVES, Objective
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.replanning import Fixed, remainder
from gpu_dgso.problem.shop import BLOCKING, NO_WAIT, SKIPPED, Shop
from gpu_dgso.problem.stages import counts_of
from gpu_dgso.problem.timetable import Timetable
from gpu_dgso.support.arrays import Array, Ints

_LARGEST_COST = 2**61
# Rounding to fewer significant digits is worth a warning.
_ENOUGH_DIGITS = 6
_WORDS = WORDS | {"closed": "closed periods", "past": "the times of started operations"}


class _Ticks(NamedTuple):
    """All the numbers of a problem as integers."""

    tables: dict[str, Ints]
    scale: ticks.Scale
    weights: Ints
    unit: ticks.Scale
    """That of the weights."""
    never_late: Array
    until: float = 0
    """With closed periods: no schedule lasts longer, in the user's unit."""
    rounding: str = ""


def build_problems(
    times: Array, rules: Constraints, names: tuple[str, ...], past: Past | None = None
) -> list[Problem]:
    """One for each objective, all in the same ticks."""
    numbers = _in_ticks(times, rules, max(names, key=_demand), past)
    shop, fixed = _shop(numbers.tables, rules), None
    if rules.closed:
        shop = replace(shop, closed=_calendars(rules, numbers))
    if past:
        now, least = int(numbers.tables["past"][0]), _after_dropped_jobs(shop, rules, past)
        shop, fixed = remainder(shop, _kept(past, numbers.tables["past"], times.shape), now, least)
    if (shop := shop.with_clock()).closed and shop.flow == NO_WAIT:
        raise InputError(
            "no-wait flow cannot go with this calendar: all machines must share one calendar, "
            "and no job may then end with an operation that takes no time"
        )
    return [replace(_problem(shop, numbers, name), fixed=fixed) for name in names]


def jointly_rounded_problem(times: Array, rules: Constraints, name: str) -> Problem:
    """As version 0.2 made it, for what that stored: to twelve digits of the largest duration."""
    parts, weights, never_late = _numbers(times, rules, name)
    joint, scale = ticks.to_ticks(np.concatenate([part.ravel() for part in parts.values()]))
    pieces = iter(np.split(joint, np.cumsum([part.size for part in parts.values()])))
    tables = {key: next(pieces).reshape(part.shape) for key, part in parts.items()}
    numbers = _Ticks(tables, scale, *ticks.to_ticks(weights), never_late)
    return _problem(_shop(tables, rules), numbers, name)


def _demand(name: str) -> tuple[bool, bool]:
    """The numbers of the objective with the highest serve the others too."""
    return OBJECTIVES[name] == "due_dates", OBJECTIVES[name] is not None


def _in_ticks(times: Array, rules: Constraints, name: str, past: Past | None) -> _Ticks:
    """Only what bears on the objective sets the length of a tick, and the times come first."""
    parts, weights, never_late = _numbers(times, rules, name)
    parts |= {"past": past.moments} if past else {}
    until = horizon = _horizon(parts, rules)
    parts |= {"closed": numbers_of(rules.closed, until)} if rules.closed else {}
    if "due_dates" in parts:
        never_late |= parts["due_dates"] > horizon * (1 + 1e-9)
        parts["due_dates"] = np.where(never_late, 0, parts["due_dates"])
    # For the durations and for the weights: the decimals to keep, and the digits before the point.
    most = ticks.most_decimals(times), ticks.most_decimals(weights)
    decimals = [max(ticks.decimals_needed(part, most[0]) for part in parts.values())]
    decimals.append(ticks.decimals_needed(weights, most[1]))
    leading = 1 + np.log10([float(times.max() or 1), float(weights.max() or 1)])
    total = 1.0 if name == MAKESPAN else float(weights.sum(dtype=np.float64))
    notes, coarse = [], False

    def too_fine() -> bool:
        worst = horizon * 10.0 ** decimals[0] * max(1, total * 10.0 ** decimals[1])
        is_plain = name == MAKESPAN and _shop(parts, rules).is_plain and len(parts) == 1
        # `Shop.horizon` counts a calendar's time once more.
        return worst * (2 if rules.closed else 1) >= _LARGEST_COST and not is_plain

    if "changeovers" in parts and too_fine():
        cap = _prohibitive(parts, rules, total / weights.min(where=weights > 0, initial=total or 1))
        if coarse := parts["changeovers"].max() > cap:
            parts["changeovers"] = np.minimum(parts["changeovers"], cap)
            until = horizon = _horizon(parts, rules)
            notes.append(f"changeovers above {cap:g} count as {cap:g}")
    while too_fine():
        if not any(decimals):
            raise InputError(
                f"the {name} could pass the limit of 2.3e18; give the numbers in a larger unit"
            )
        digits = np.where(decimals, leading + decimals, -np.inf)
        decimals[digits.argmax()] -= 1
        coarse |= digits.max() - 1 < _ENOUGH_DIGITS
    for own, kept in zip((parts, {"weights": weights}), decimals, strict=True):
        if rounded := [_WORDS.get(k, k) for k in own if not ticks.is_exact(own[k], kept)]:
            notes.append(f"{', '.join(rounded)} rounded to {kept} decimals")
    if coarse:
        warnings.warn(f"to fit the {name} in 64 bits, {'; '.join(notes)}", RuntimeWarning, 5)
    tables, scale = ticks.on_one_scale([*parts.values()], decimals[0])
    (whole,), unit = ticks.on_one_scale([weights], decimals[1])
    named = dict(zip(parts, tables, strict=True))
    return _Ticks(named, scale, whole, unit, never_late, until, "; ".join(notes))


def _numbers(times: Array, rules: Constraints, name: str) -> tuple[dict[str, Array], Array, Array]:
    """The durations and weights that bear on an objective, and the jobs without a due date."""
    given = {key: getattr(rules, key) for key in ("release_dates", "setups", "changeovers")}
    parts = {"times": times} | {key: part for key, part in given.items() if np.any(part)}
    never_late = np.zeros(len(times), bool)
    if OBJECTIVES[name] == "due_dates":
        if rules.due_dates is None:
            raise InputError(f"the objective {name} needs due dates, and the instance has none")
        never_late = np.isinf(rules.due_dates)
        parts["due_dates"] = np.where(never_late, 0, rules.due_dates)
    weights = np.ones(len(times)) if rules.weights is None or name == MAKESPAN else rules.weights
    return parts, weights, never_late


def _labels(rules: Constraints, jobs: int) -> dict[object, int]:
    """Each family's row of the changeovers."""
    return {label: n for n, label in enumerate(dict.fromkeys(rules.families or range(jobs)))}


def _shop(parts: dict[str, Array], rules: Constraints) -> Shop:
    times, changeovers = parts["times"], parts.get("changeovers")
    places = _labels(rules, len(times))
    releases = parts.get("release_dates", np.zeros(len(times), np.int64))
    if changeovers is not None:
        changeovers = changeovers.reshape(-1, *changeovers.shape[-2:])
    families = np.array([places[label] for label in rules.families or range(len(times))])
    own = rules.flow, rules.visits, parts.get("setups"), changeovers
    return Shop(times, releases, families, *own, counts_of(rules.stages) if rules.stages else None)


def _horizon(parts: dict[str, Array], rules: Constraints) -> float:
    """In the user's unit, and in floats, which cannot overflow."""
    shop = _shop({key: np.asarray(part, float) for key, part in parts.items()}, rules)
    work = shop.horizon + float(parts["past"].max() if "past" in parts else 0)
    # The chain of operations that ends last passes each stage once, unless jobs block each other.
    changes = len(shop.stages) * (2 * len(shop.times) if shop.flow == BLOCKING else 2)
    return latest_moment(rules.closed, work, changes) if rules.closed else work


def _prohibitive(parts: dict[str, Array], rules: Constraints, ratio: float) -> float:
    """A changeover that costs more than any order does whose changeovers are all ordinary."""
    matrix = parts["changeovers"]
    ordinary = matrix <= _horizon(parts | {"changeovers": 0 * matrix}, rules)
    horizon = _horizon(parts | {"changeovers": matrix * ordinary}, rules)
    return int(10 ** math.ceil(math.log10(max(1, horizon * (ratio + 1)))))


def _calendars(rules: Constraints, numbers: _Ticks) -> tuple[Calendar, ...]:
    """Machines with the same periods share one."""
    assert rules.closed
    found, per_tick = {}, numbers.scale.tick
    for own in set(rules.closed):
        whole = (tuple(round(number / per_tick) for number in period) for period in own)
        found[own] = Calendar.of(*spread(whole, numbers.until / per_tick).T)
    return tuple(found[own] for own in rules.closed)


def _kept(past: Past, moments: Ints, shape: tuple[int, ...]) -> Fixed:
    jobs, machines, places = np.array([own[:3] for own in past.operations], int).reshape(-1, 3).T
    ranks, tables = np.full(shape, SKIPPED), np.zeros((3, *shape), np.int64)
    ranks[jobs, machines], tables[:, jobs, machines] = places, moments[1:].reshape(-1, 3).T
    return Fixed(Timetable(ranks != SKIPPED, tables[0], tables[1], tables[2], tables[2]), ranks)


def _after_dropped_jobs(shop: Shop, rules: Constraints, past: Past) -> Ints:
    """Jobs × machines: the changeover from a family that a dropped job has left on a machine."""
    found, places = np.zeros_like(shop.times), _labels(rules, len(shop.times))
    for k, family in enumerate(past.families):
        if family in places and (matrices := shop.changeovers) is not None:
            found[:, k] = matrices[k % len(matrices), places[family], shop.families]
    return found


def _problem(shop: Shop, numbers: _Ticks, name: str) -> Problem:
    scale, is_sum = numbers.scale, OBJECTIVES[name] is not None
    # No job ends after the horizon, and kernels have no room for later dates.
    horizon = min(shop.horizon + int(shop.clock.closed_before[-1]), _LARGEST_COST)
    dates = numbers.tables.get(OBJECTIVES[name] or "", np.zeros_like(shop.releases))
    never_late = numbers.never_late & (OBJECTIVES[name] == "due_dates")
    dates = np.where(never_late, horizon, dates.clip(0, horizon))
    weights = numbers.weights if is_sum else np.ones_like(numbers.weights)
    values = ticks.Scale(scale.step * numbers.unit.step, scale.decimals + numbers.unit.decimals)
    values = values if is_sum else scale._replace(clock=shop.clock)
    return Problem(
        shop, Objective(name, dates, weights, shop.clock), scale, values, numbers.rounding
    )
