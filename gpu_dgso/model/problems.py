"""From the user's times and constraints to a `Problem` in ticks. docs/shops.md has the rules."""

import math
import warnings
from dataclasses import replace

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.model.constraints import WORDS, Constraints
from gpu_dgso.problem import ticks
from gpu_dgso.problem.objective import MAKESPAN, OBJECTIVES, Objective
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.shop import Shop
from gpu_dgso.support.arrays import Array, Ints

_LARGEST_COST = 2**61
# Rounding to fewer significant digits is worth a warning.
_ENOUGH_DIGITS = 6


def build_problem(times: Array, rules: Constraints, name: str) -> Problem:
    """Only what bears on the objective sets the length of a tick, and the times come first."""
    parts, weights, never_late = _numbers(times, rules, name)
    horizon = _horizon(parts, rules)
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
        return worst >= _LARGEST_COST and not (name == MAKESPAN and _shop(parts, rules).is_plain)

    if "changeovers" in parts and too_fine():
        cap = _prohibitive(parts, rules, total / weights.min(where=weights > 0, initial=total or 1))
        if coarse := parts["changeovers"].max() > cap:
            parts["changeovers"] = np.minimum(parts["changeovers"], cap)
            horizon = _horizon(parts, rules)
            notes.append(f"changeovers above {cap:g} count as {cap:g}")
    while too_fine():
        if not any(decimals):
            raise InputError(f"the {name} could pass 2.3e18: give the numbers in a larger unit")
        digits = np.where(decimals, leading + decimals, -np.inf)
        decimals[digits.argmax()] -= 1
        coarse |= digits.max() - 1 < _ENOUGH_DIGITS
    for own, kept in zip((parts, {"weights": weights}), decimals, strict=True):
        if rounded := [WORDS.get(k, k) for k in own if not ticks.is_exact(own[k], kept)]:
            notes.append(f"{', '.join(rounded)} rounded to {kept} decimals")
    if coarse:
        warnings.warn(f"to fit the {name} in 64 bits, {'; '.join(notes)}", RuntimeWarning, 4)
    tables, scale = ticks.on_one_scale([*parts.values()], decimals[0])
    (whole,), unit = ticks.on_one_scale([weights], decimals[1])
    named = dict(zip(parts, tables, strict=True))
    problem = _problem(named, scale, whole, unit, never_late, rules, name)
    return replace(problem, rounding="; ".join(notes))


def jointly_rounded_problem(times: Array, rules: Constraints, name: str) -> Problem:
    """As version 0.2 made it, for what that stored: to twelve digits of the largest duration."""
    parts, weights, never_late = _numbers(times, rules, name)
    joint, scale = ticks.to_ticks(np.concatenate([part.ravel() for part in parts.values()]))
    pieces = iter(np.split(joint, np.cumsum([part.size for part in parts.values()])))
    tables = {key: next(pieces).reshape(part.shape) for key, part in parts.items()}
    return _problem(tables, scale, *ticks.to_ticks(weights), never_late, rules, name)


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


def _shop(parts: dict[str, Array], rules: Constraints) -> Shop:
    times, changeovers = parts["times"], parts.get("changeovers")
    labels = rules.families or range(len(times))
    places = {label: n for n, label in enumerate(dict.fromkeys(labels))}
    releases = parts.get("release_dates", np.zeros(len(times), np.int64))
    if changeovers is not None:
        changeovers = changeovers.reshape(-1, *changeovers.shape[-2:])
    families = np.array([places[label] for label in labels])
    setups = parts.get("setups")
    return Shop(times, releases, families, rules.flow, rules.visits, setups, changeovers)


def _horizon(parts: dict[str, Array], rules: Constraints) -> float:
    """In the user's unit, and in floats, which cannot overflow."""
    return _shop({key: np.asarray(part, float) for key, part in parts.items()}, rules).horizon


def _prohibitive(parts: dict[str, Array], rules: Constraints, spread: float) -> float:
    """A changeover that costs more than any order does whose changeovers are all ordinary."""
    matrix = parts["changeovers"]
    ordinary = matrix <= _horizon(parts | {"changeovers": 0 * matrix}, rules)
    horizon = _horizon(parts | {"changeovers": matrix * ordinary}, rules)
    return int(10 ** math.ceil(math.log10(max(1, horizon * (spread + 1)))))


def _problem(
    tables: dict[str, Ints],
    scale: ticks.Scale,
    weights: Ints,
    unit: ticks.Scale,
    never_late: Array,
    rules: Constraints,
    name: str,
) -> Problem:
    shop = _shop(tables, rules)
    # No job ends after the horizon, and kernels have no room for later dates.
    horizon = min(shop.horizon, _LARGEST_COST)
    dates = tables.get(OBJECTIVES[name] or "", np.zeros_like(shop.releases))
    objective = Objective(name, np.where(never_late, horizon, dates.clip(0, horizon)), weights)
    values = ticks.Scale(scale.step * unit.step, scale.decimals + unit.decimals)
    return Problem(shop, objective, scale, values)
