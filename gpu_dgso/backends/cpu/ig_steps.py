"""A search's steps around its sweeps, for the plain makespan and for variants."""

from typing import NamedTuple

from gpu_dgso.backends.batches.ig import (
    CURRENT,
    EVALUATIONS,
    HELD,
    PATIENCE,
    RANDOM,
    THRESHOLDS,
    TRIAL,
    TURN,
    IgRules,
)
from gpu_dgso.backends.cpu.hashing import LOW_32, mix
from gpu_dgso.native.jit import helper
from gpu_dgso.native.lanes import Pointer, i64, pointer
from gpu_dgso.support.arrays import Ints


class Kick(NamedTuple):
    """`IgRules`, in a form that a kernel takes."""

    removed: int
    partial: int
    ceiling: int
    thresholds: Ints
    window: int

    @classmethod
    def of(cls, rules: IgRules) -> "Kick":
        """The same rules."""
        return cls(rules.removed, int(rules.partial), rules.ceiling, rules.thresholds, rules.window)


class Window(NamedTuple):
    """What a sweep moves: `moving` of the order's `size` jobs, from position `first` on."""

    order: Pointer
    size: int
    first: int
    moving: int
    stay: int
    """1 in a rebuild, where the job may also stay where it is."""


@helper
def next_window(trial: Pointer, state: Pointer, jobs: int, most: int) -> Window:
    """Choose the jobs, `most` at most, that the next sweep moves."""
    stay = i64(state[PATIENCE] == 0)
    state[HELD] -= stay
    size = jobs - state[HELD]
    windows, moving = (size + most - 1) // most, 1 if stay else min(most, size)
    first = 0 if stay else state[TURN] % windows * (size - moving) // max(1, windows - 1)
    state[TURN] += 1 - stay
    return Window(pointer(trial, state[HELD]), size, first, moving, stay)


@helper
def note(state: Pointer, window: Window, cost: int, present: int, most: int) -> None:
    """Record a sweep, whose best move gave `cost`."""
    windows = (window.size + most - 1) // most
    if window.stay:
        state[PATIENCE] = 0 if state[HELD] else windows
    else:
        state[PATIENCE] = windows if cost < present else state[PATIENCE] - 1
    state[TRIAL] = min(cost, present)
    state[EVALUATIONS] += window.moving * (window.size - 1 + window.stay)


@helper
def destruct(trial: Pointer, state: Pointer, jobs: int, kick: Kick) -> None:
    """Accept or reject the finished order, and take some jobs out."""
    removed, partial, ceiling, thresholds, most = kick
    accepted = state[TRIAL] <= min(ceiling, state[CURRENT] + thresholds[draw(state) % THRESHOLDS])
    copy_order(trial, state, jobs, TRIAL if accepted else CURRENT, CURRENT if accepted else TRIAL)
    for held in range(removed):
        move_job(trial, held + (draw(state) * (jobs - held) >> 32), held)
    state[HELD] = removed
    state[PATIENCE] = (jobs - removed + most - 1) // most if partial or removed == 0 else 0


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
def copy_order(trial: Pointer, state: Pointer, jobs: int, source: int, target: int) -> None:
    """Copy one of a search's three orders to another."""
    state[target] = state[source]
    for position in range(jobs):
        trial[target * jobs + position] = trial[source * jobs + position]


@helper
def draw(state: Pointer) -> int:
    """The search's next random number."""
    state[RANDOM] = (state[RANDOM] + 0x9E3779B9) & LOW_32
    return mix(state[RANDOM])
