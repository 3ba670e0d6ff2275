"""Insertion search, plainly."""

from gpu_dgso.backends.batches.ig import BEST, CURRENT, TRIAL, IgBatch, IgRules
from gpu_dgso.backends.reference.costs import evaluate
from gpu_dgso.backends.reference.hashing import draw, mix
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Orders, Record


def run_ig(problem: Problem, batch: IgBatch) -> None:
    """Insertion search that evaluates every candidate order from scratch."""
    for orders, state in zip(batch.orders, batch.states, strict=True):
        for _ in range(batch.steps):
            if state["patience"] == 0 and state["held"] == 0:
                _destruct(orders, state, batch.rules, batch.window)
            _sweep(problem, orders[TRIAL], state, batch.window)
            if state["held"] == 0 and state["trial"] < state["best"]:
                orders[BEST], state["best"] = orders[TRIAL], state["trial"]


def _destruct(orders: Orders, state: Record, rules: IgRules, window: int) -> None:
    threshold = rules.thresholds[draw(state) % len(rules.thresholds)]
    if state["trial"] <= min(rules.ceiling, state["current"] + threshold):
        orders[CURRENT], state["current"] = orders[TRIAL], state["trial"]
    rest = orders[CURRENT].tolist()
    held = [rest.pop(draw(state) * len(rest) >> 32) for _ in range(rules.removed)]
    orders[TRIAL], state["held"] = held + rest, len(held)
    state["patience"] = -(-len(rest) // window) if rules.partial or not held else 0


def _sweep(problem: Problem, trial: Orders, state: Record, window: int) -> None:
    rebuilding = bool(state["patience"] == 0)
    state["held"] -= rebuilding
    order = trial[state["held"] :].tolist()
    size, windows = len(order), -(-len(order) // window)
    if rebuilding:
        moves = [(0, target) for target in range(size)]
    else:
        first = int(state["turn"]) % windows * max(0, size - window) // max(1, windows - 1)
        sources = range(first, min(first + window, size))
        moves = [(s, target) for s in sources for target in range(size) if target != s]
        state["turn"] += 1
    tried = [order] + [_moved(order, *move) for move in moves]
    present, *costs = evaluate(problem, tried)
    cost, salt = min(costs, default=present + 1), draw(state)
    if cost <= present:
        ties = [move for move, its in zip(moves, costs, strict=True) if its == cost]
        source = min((s for s, _ in ties), key=lambda s: mix(salt + s))
        salt = draw(state)
        target = min((t for s, t in ties if s == source), key=lambda t: mix(salt + t))
        trial[state["held"] :] = _moved(order, source, target)
    if rebuilding:
        state["patience"] = 0 if state["held"] else windows
    else:
        state["patience"] = windows if cost < present else state["patience"] - 1
    state["trial"] = min(cost, present)
    state["work"] += len(moves)


def _moved(order: list[int], source: int, target: int) -> list[int]:
    rest = order[:source] + order[source + 1 :]
    return [*rest[:target], order[source], *rest[target:]]
