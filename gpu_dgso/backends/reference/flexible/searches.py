"""Simulated annealing and justification, with every trial scheduled from scratch."""

from dataclasses import replace

import numpy as np

from gpu_dgso.backends.batches import annealing, justification
from gpu_dgso.backends.batches.annealing import BEST, CURRENT, TRIALS, AnnealingBatch
from gpu_dgso.backends.batches.justification import JustificationBatch, JustificationRules
from gpu_dgso.backends.reference.hashing import draw
from gpu_dgso.problem.dispatch import HOLDS, PINS, UNPINNED, dispatch
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.shop import SKIPPED, Shop
from gpu_dgso.support.arrays import Array, Ints, Record


def anneal(problem: Problem, batch: AnnealingBatch) -> None:
    """See `AnnealingBatch`."""
    for index, state in enumerate(batch.states):
        own = replace(problem, shop=problem.shop.mirrored()) if state["mirrored"] else problem
        orders, choices = batch.orders[index], batch.choices[index]
        if state["best"] == annealing.UNKNOWN:
            state["current"] = state["best"] = _cost(own, orders[CURRENT], choices[CURRENT])
        for _ in range(batch.steps):
            current = orders[CURRENT], choices[CURRENT]
            trials = [_trial(own.shop, batch, state, *current) for _ in range(TRIALS)]
            costs = np.array([_cost(own, *trial[1:]) for trial in trials])
            lowered = costs - [trial[0] for trial in trials]
            lane = (costs if costs.min() < state["best"] else lowered).argmin()
            state["work"] += TRIALS
            if lowered[lane] <= state["current"]:
                state["current"], (_, orders[CURRENT], choices[CURRENT]) = costs[lane], trials[lane]
            if state["current"] < state["best"]:
                state["best"], orders[BEST], choices[BEST] = state["current"], *current
        schedule, batch.ranks[index] = dispatch(own.shop, orders[BEST], choices[BEST])
        for number, stage in enumerate(own.shop.stages * own.shop.has_queues):
            ends = schedule.ends[:, : stage.stop].max(axis=1)
            batch.ends[index, number] = np.maximum(ends, own.shop.releases)


def _cost(problem: Problem, order: Array, choices: Ints) -> int:
    ends = dispatch(problem.shop, order, choices)[0].finishes
    return problem.cost_at(np.arange(len(order)), np.maximum(ends, problem.shop.releases))


def _trial(
    shop: Shop, batch: AnnealingBatch, state: Record, order: Array, choices: Ints
) -> tuple[int, Array, Ints]:
    """A threshold, and an order with its choices."""
    bits, jobs, choices = draw(state), len(order), choices.copy()
    threshold, can_hold, can_pin, stage = batch.thresholds[bits >> 24], False, False, 0
    if bits % 256 < batch.operations:
        stage = draw(state) * len(shop.stages) >> 32
        can_hold, can_pin = stage > 0 and shop.has_queues, annealing.pinnable_stages(shop)[stage]
    doublings = [(bits >> shift) % 128 * jobs.bit_length() // 128 for shift in (10, 17)]
    if not (can_hold or can_pin):
        return threshold, _moved(state, order, jobs if bits & 256 else 2 << doublings[0]), choices
    job, number = draw(state) * jobs >> 32, draw(state)
    if can_pin and (bits & 256 or not can_hold):
        pins = [k if shop.marked_times[job, k] >= 0 else UNPINNED for k in shop.stages[stage]]
        choices[PINS, stage, job] = [*pins, UNPINNED][number * (len(pins) + 1) >> 32]
    else:
        hold = ((number >> 24) - 128) * annealing.hold_unit(shop) * 2 ** min(doublings) // 64
        choices[HOLDS, stage, job] = hold if number % 4 else 0
    return threshold, order.copy(), choices


def _moved(state: Record, order: Array, reach: int) -> Array:
    jobs = order.tolist()
    source, bits = draw(state) * len(jobs) >> 32, draw(state)
    distance = 1 + (bits * min(reach, len(jobs) - 1) >> 32)
    target = (source + (distance if bits & 1 else -distance)) % len(jobs)
    if bits & 2:
        jobs[source], jobs[target] = jobs[target], jobs[source]
    else:
        jobs.insert(target, jobs.pop(source))
    return np.array(jobs)


def justify(problem: Problem, batch: JustificationBatch) -> None:
    """See `JustificationBatch`."""
    shop = problem.shop
    for index, state in enumerate(batch.states):
        rows = [shop.releases, *batch.ends[index], 0 * shop.releases]
        for _ in range(batch.steps):
            state["mirrored"] = 1 - state["mirrored"]
            step, ranks = 1 - 2 * int(state["mirrored"]), np.full(shop.times.shape, SKIPPED)
            for row, stage in [*enumerate(shop.stages, 1)][::step]:
                given = len(stage), shop.times[:, stage.start], rows[row - step]
                queue = np.argsort(-rows[row], kind="stable")
                queue = _reordered(state, batch.rules, queue, given, rows[row + step])
                rows[row][:], machines = _served(queue, *given)
                ranks[queue, stage.start + machines[queue]] = range(len(queue))
            if step == 1 and rows[-2].max() < state["best"]:
                state["best"], state["pending"], batch.ranks[index] = rows[-2].max(), 0, ranks


def _reordered(
    state: Record,
    rules: JustificationRules,
    queue: Array,
    given: tuple[int, Ints, Ints],
    tails: Ints,
) -> Array:
    for turn in range(rules.rounds):
        if state["pending"]:
            break
        trials = [_moved(state, queue, justification.REACH) for _ in range(TRIALS)]
        trials[0] = trials[0] if turn else queue
        paths = np.array([_served(trial, *given)[0] + tails for trial in (queue, *trials)])
        excess = np.maximum(paths - (state["best"] - rules.margin), 0) >> rules.shift
        penalties = (np.minimum(excess, justification.LARGEST_EXCESS) ** 2).sum(axis=1)
        makespans = paths.max(axis=1)
        current, *scores = justification.SCORE_SCALE * makespans + rules.weight * penalties
        threshold = rules.thresholds[draw(state) >> 24]
        state["work"] += TRIALS
        if makespans[1:].min() < state["best"]:
            queue, state["pending"] = trials[makespans[1:].argmin()], 1
        elif min(scores) <= current + threshold:
            queue = trials[np.argmin(scores)]
    return queue


def _served(queue: Array, count: int, times: Ints, heads: Ints) -> tuple[Ints, Ints]:
    """Each job's end and machine."""
    free, (ends, machines) = [0] * count, np.empty((2, len(queue)), np.int64)
    for job in queue:
        machines[job] = machine = free.index(min(free))
        ends[job] = free[machine] = max(free[machine], heads[job]) + times[job]
    return ends, machines
