"""Insertion search, plainly."""

from gpu_dgso.backends.batches.ig import (
    BEST,
    CURRENT,
    EVALUATIONS,
    HELD,
    PATIENCE,
    RANDOM,
    TRIAL,
    TURN,
    IgBatch,
    IgRules,
)
from gpu_dgso.backends.reference.costs import evaluate
from gpu_dgso.backends.reference.hashing import mix
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Ints, Orders


def run_ig(problem: Problem, searches: IgBatch, rules: IgRules, steps: int) -> None:
    """Insertion search that costs every candidate order from scratch."""
    for orders, states in zip(searches.orders, searches.states, strict=True):
        for _ in range(steps):
            if states[PATIENCE] == 0 and states[HELD] == 0:
                _destruct(orders, states, rules)
            _sweep(problem, orders[TRIAL], states, rules.window)
            if states[HELD] == 0 and states[TRIAL] < states[BEST]:
                orders[BEST], states[BEST] = orders[TRIAL], states[TRIAL]


def _destruct(orders: Orders, states: Ints, rules: IgRules) -> None:
    threshold = rules.thresholds[_draw(states) % len(rules.thresholds)]
    if states[TRIAL] <= min(rules.ceiling, states[CURRENT] + threshold):
        orders[CURRENT], states[CURRENT] = orders[TRIAL], states[TRIAL]
    rest = orders[CURRENT].tolist()
    held = [rest.pop(_draw(states) * len(rest) >> 32) for _ in range(rules.removed)]
    orders[TRIAL], states[HELD] = held + rest, len(held)
    states[PATIENCE] = -(-len(rest) // rules.window) if rules.partial or not held else 0


def _sweep(problem: Problem, trial: Orders, states: Ints, window: int) -> None:
    rebuilding = bool(states[PATIENCE] == 0)
    states[HELD] -= rebuilding
    order = trial[states[HELD] :].tolist()
    size, windows = len(order), -(-len(order) // window)
    if rebuilding:
        moves = [(0, target) for target in range(size)]
    else:
        first = int(states[TURN]) % windows * max(0, size - window) // max(1, windows - 1)
        sources = range(first, min(first + window, size))
        moves = [(s, target) for s in sources for target in range(size) if target != s]
        states[TURN] += 1
    tried = [order] + [_moved(order, *move) for move in moves]
    present, *costs = evaluate(problem, tried)
    cost, salt = min(costs, default=present + 1), _draw(states)
    if cost <= present:
        ties = [move for move, its in zip(moves, costs, strict=True) if its == cost]
        source = min((s for s, _ in ties), key=lambda s: mix(salt + s))
        salt = _draw(states)
        target = min((t for s, t in ties if s == source), key=lambda t: mix(salt + t))
        trial[states[HELD] :] = _moved(order, source, target)
    if rebuilding:
        states[PATIENCE] = 0 if states[HELD] else windows
    else:
        states[PATIENCE] = windows if cost < present else states[PATIENCE] - 1
    states[TRIAL] = min(cost, present)
    states[EVALUATIONS] += len(moves)


def _moved(order: list[int], source: int, target: int) -> list[int]:
    rest = order[:source] + order[source + 1 :]
    return [*rest[:target], order[source], *rest[target:]]


def _draw(states: Ints) -> int:
    states[RANDOM] = (states[RANDOM] + 0x9E3779B9) % 2**32
    return mix(int(states[RANDOM]))
