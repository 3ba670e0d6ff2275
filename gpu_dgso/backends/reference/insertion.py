"""Insertion search, plainly."""

from gpu_dgso.backends.batches.ig import (
    BEST,
    CURRENT,
    HELD,
    PATIENCE,
    PRICED,
    RANDOM,
    TRIAL,
    TURN,
    Rules,
    Walkers,
)
from gpu_dgso.backends.reference.costs import makespans, values
from gpu_dgso.backends.reference.hashing import mix
from gpu_dgso.problem.shop import Variant
from gpu_dgso.support.arrays import Ints, Orders


def walk(shop: Ints | Variant, walkers: Walkers, rules: Rules, steps: int) -> None:
    """Insertion search that prices every candidate order from scratch."""
    for orders, marks in zip(walkers.orders, walkers.marks, strict=True):
        for _ in range(steps):
            if marks[PATIENCE] == 0 and marks[HELD] == 0:
                _kick(orders, marks, rules)
            _sweep(shop, orders[TRIAL], marks, rules.window)
            if marks[HELD] == 0 and marks[TRIAL] < marks[BEST]:
                orders[BEST], marks[BEST] = orders[TRIAL], marks[TRIAL]


def _kick(orders: Orders, marks: Ints, rules: Rules) -> None:
    allowance = rules.allowances[_draw(marks) % len(rules.allowances)]
    if marks[TRIAL] <= min(rules.ceiling, marks[CURRENT] + allowance):
        orders[CURRENT], marks[CURRENT] = orders[TRIAL], marks[TRIAL]
    rest = orders[CURRENT].tolist()
    held = [rest.pop(_draw(marks) * len(rest) >> 32) for _ in range(rules.removed)]
    orders[TRIAL], marks[HELD] = held + rest, len(held)
    marks[PATIENCE] = -(-len(rest) // rules.window) if rules.partial or not held else 0


def _sweep(shop: Ints | Variant, trial: Orders, marks: Ints, window: int) -> None:
    rebuilding = bool(marks[PATIENCE] == 0)
    marks[HELD] -= rebuilding
    order = trial[marks[HELD] :].tolist()
    size, windows = len(order), -(-len(order) // window)
    if rebuilding:
        moves = [(0, target) for target in range(size)]
    else:
        first = int(marks[TURN]) % windows * max(0, size - window) // max(1, windows - 1)
        sources = range(first, min(first + window, size))
        moves = [(s, target) for s in sources for target in range(size) if target != s]
        marks[TURN] += 1
    tried = [order] + [_moved(order, *move) for move in moves]
    present, *prices = values(shop, tried) if isinstance(shop, Variant) else makespans(shop, tried)
    price, salt = min(prices, default=present + 1), _draw(marks)
    if price <= present:
        ties = [move for move, its in zip(moves, prices, strict=True) if its == price]
        source = min((s for s, _ in ties), key=lambda s: mix(salt + s))
        salt = _draw(marks)
        target = min((t for s, t in ties if s == source), key=lambda t: mix(salt + t))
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
    return mix(int(marks[RANDOM]))
