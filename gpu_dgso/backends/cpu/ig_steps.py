"""The steps of iterated greedy search around its sweeps, for all builds."""

from typing import NamedTuple

from gpu_dgso.backends.batches.ig import BEST, CURRENT, THRESHOLDS, TRIAL, IgRules
from gpu_dgso.backends.cpu.hashing import LOW_32, mix
from gpu_dgso.native.jit import helper, inlined
from gpu_dgso.native.memory import pointer
from gpu_dgso.native.scalars import Pointer, i64
from gpu_dgso.support.arrays import Record


class Window(NamedTuple):
    """What a sweep moves: `moving` of the order's `size` jobs, from position `first` on."""

    order: Pointer
    size: int
    first: int
    moving: int
    stay: int
    """1 in a construction, where the job may also stay where it is."""


@helper
def next_window(trial: Pointer, state: Record, jobs: int, most: int) -> Window:
    """Choose the jobs, `most` at most, that the next sweep moves."""
    stay = i64(state.patience == 0)
    state.held -= stay
    size = jobs - state.held
    windows, moving = (size + most - 1) // most, 1 if stay else min(most, size)
    first = 0 if stay else state.turn % windows * (size - moving) // max(1, windows - 1)
    state.turn += 1 - stay
    return Window(pointer(trial, state.held), size, first, moving, stay)


@helper
def note(state: Record, window: Window, cost: int, present: int, most: int) -> None:
    """Record a sweep, whose best move gave `cost`."""
    windows = (window.size + most - 1) // most
    if window.stay:
        state.patience = 0 if state.held else windows
    else:
        state.patience = windows if cost < present else state.patience - 1
    state.trial = min(cost, present)
    state.work += window.moving * (window.size - 1 + window.stay)


@helper
def destruct(trial: Pointer, state: Record, jobs: int, rules: IgRules, most: int) -> None:
    """Accept or reject the finished order, and take some jobs out."""
    removed, partial, thresholds, ceiling = rules
    accepted = state.trial <= min(ceiling, state.current + thresholds[draw(state) % THRESHOLDS])
    _copy_order(trial, jobs, TRIAL if accepted else CURRENT, CURRENT if accepted else TRIAL)
    state.trial = state.current = state.trial if accepted else state.current
    for held in range(removed):
        move_job(trial, held + (draw(state) * (jobs - held) >> 32), held)
    state.held = removed
    state.patience = (jobs - removed + most - 1) // most if partial or removed == 0 else 0


@inlined
def start_sweep(trial: Pointer, state: Record, jobs: int, rules: IgRules) -> Window:
    """For a sweep of one job, which this brings to the front of its window's order."""
    if state.patience == 0 and state.held == 0:
        destruct(trial, state, jobs, rules, i64(1))
    window = next_window(trial, state, jobs, i64(1))
    move_job(window.order, window.first, i64(0))
    return window


@inlined
def end_sweep(
    trial: Pointer, state: Record, jobs: int, window: Window, costs: Pointer, never: int
) -> None:
    """Put that job at a best position, given the cost of each."""
    order, size, source, _, stay = window
    cost, present, target = never, i64(costs[source]), source
    for position in range(size):
        cost = min(cost, i64(costs[position]) if stay or position != source else never)
    draw(state)
    if cost <= present:
        salt, tiebreak = draw(state), LOW_32 + 1
        for position in range(size):
            is_best = costs[position] == cost and (stay or position != source)
            if is_best and mix(salt + position) < tiebreak:
                target, tiebreak = position, mix(salt + position)
    move_job(order, i64(0), target)
    note(state, window, cost, present, i64(1))
    keep_if_best(trial, state, jobs)


@helper
def move_job(order: Pointer, source: int, target: int) -> None:
    """Move one job, and shift those that it passes."""
    job = order[source]
    for position in range(source, target):
        order[position] = order[position + 1]
    for position in range(source, target, -1):
        order[position] = order[position - 1]
    order[target] = job


@helper
def keep_if_best(trial: Pointer, state: Record, jobs: int) -> None:
    """Make the trial order the best, if it is whole and better."""
    if state.held == 0 and state.trial < state.best:
        state.best = state.trial
        _copy_order(trial, jobs, i64(TRIAL), i64(BEST))


@helper
def _copy_order(trial: Pointer, jobs: int, source: int, target: int) -> None:
    for position in range(jobs):
        trial[target * jobs + position] = trial[source * jobs + position]


@helper
def draw(state: Record) -> int:
    """The search's next random number."""
    state.random = (state.random + 0x9E3779B9) & LOW_32
    return mix(state.random)
