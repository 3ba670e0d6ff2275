"""The kernels' results, computed the plain and slow way, to check a backend against."""

from collections.abc import Sequence

import numpy as np

from gpu_dgso.backends.protocol import Sight
from gpu_dgso.backends.walkers import (
    BEST,
    CURRENT,
    HELD,
    PATIENCE,
    PRICED,
    RANDOM,
    TRIAL,
    TURN,
    WINDOW,
    Rules,
    Walkers,
)
from gpu_dgso.support.arrays import Array, Ints, Orders


def makespans(times: Ints, orders: Array | Sequence[Sequence[int]]) -> Ints:
    """Equations 1-5, one operation at a time."""
    free = np.zeros((times.shape[1] + 1, len(orders)), np.int64)
    for jobs in np.transpose(orders):
        for machine in range(times.shape[1]):
            free[machine + 1] = np.maximum(free[machine], free[machine + 1]) + times[jobs, machine]
    return np.array(free[-1])


def footrules(orders: Orders) -> Ints:
    """The sum in equation 11, for each pair of rows."""
    signed = orders.astype(np.int64)
    return np.array([np.abs(signed - order).sum(axis=1) for order in signed])


def neighbours(orders: Orders, sight: Sight) -> Array:
    """Equation 7 as a matrix of booleans, by rank."""
    near = footrules(orders[sight.ranking]) < sight.limits[:, None]
    return near & (np.arange(len(orders)) < sight.brighter[:, None])


def walk(times: Ints, walkers: Walkers, rules: Rules, steps: int) -> None:
    """Insertion search that prices every candidate order from scratch."""
    for orders, marks in zip(walkers.orders, walkers.marks, strict=True):
        for _ in range(steps):
            if marks[PATIENCE] == 0 and marks[HELD] == 0:
                _kick(orders, marks, rules)
            _sweep(times, orders[TRIAL], marks)
            if marks[HELD] == 0 and marks[TRIAL] < marks[BEST]:
                orders[BEST], marks[BEST] = orders[TRIAL], marks[TRIAL]


def _kick(orders: Orders, marks: Ints, rules: Rules) -> None:
    allowance = rules.allowances[_draw(marks) % len(rules.allowances)]
    if marks[TRIAL] <= min(rules.ceiling, marks[CURRENT] + allowance):
        orders[CURRENT], marks[CURRENT] = orders[TRIAL], marks[TRIAL]
    rest = orders[CURRENT].tolist()
    held = [rest.pop(_draw(marks) * len(rest) >> 32) for _ in range(rules.removed)]
    orders[TRIAL], marks[HELD] = held + rest, len(held)
    marks[PATIENCE] = -(-len(rest) // WINDOW) if rules.partial or not held else 0


def _sweep(times: Ints, trial: Orders, marks: Ints) -> None:
    rebuilding = bool(marks[PATIENCE] == 0)
    marks[HELD] -= rebuilding
    order = trial[marks[HELD] :].tolist()
    size, windows = len(order), -(-len(order) // WINDOW)
    if rebuilding:
        moves = [(0, target) for target in range(size)]
    else:
        first = int(marks[TURN]) % windows * max(0, size - WINDOW) // max(1, windows - 1)
        sources = range(first, min(first + WINDOW, size))
        moves = [(s, target) for s in sources for target in range(size) if target != s]
        marks[TURN] += 1
    present, *prices = makespans(times, [order] + [_moved(order, *move) for move in moves])
    price, salt = min(prices, default=present + 1), _draw(marks)
    if price <= present:
        ties = [move for move, its in zip(moves, prices, strict=True) if its == price]
        source = min((s for s, _ in ties), key=lambda s: _mix(salt + s))
        salt = _draw(marks)
        target = min((t for s, t in ties if s == source), key=lambda t: _mix(salt + t))
        trial[marks[HELD] :] = _moved(order, source, target)
    if rebuilding:
        marks[PATIENCE] = 0 if marks[HELD] else windows
    else:
        marks[PATIENCE] = windows if price < present else marks[PATIENCE] - 1
    marks[TRIAL] = min(price, present)
    marks[PRICED] += len(moves)


def _moved(order: list[int], source: int, target: int) -> list[int]:
    rest = order[:source] + order[source + 1 :]
    return [*rest[:target], order[source], *rest[target:]]


def _draw(marks: Ints) -> int:
    marks[RANDOM] = (marks[RANDOM] + 0x9E3779B9) % 2**32
    return _mix(int(marks[RANDOM]))


def _mix(value: int) -> int:
    value %= 2**32
    for shift, factor in ((16, 0x21F0AAAD), (15, 0x735A2D97), (15, 1)):
        value = (value ^ value >> shift) * factor % 2**32
    return value
