"""A walker's steps around its sweeps, for the plain makespan and for variants."""

from typing import NamedTuple

from gpu_dgso.backends.batches.ig import (
    ALLOWANCES,
    CURRENT,
    HELD,
    PATIENCE,
    PRICED,
    RANDOM,
    TRIAL,
    TURN,
    Rules,
)
from gpu_dgso.backends.cpu.hashing import LOW_32, mix
from gpu_dgso.native.jit import helper
from gpu_dgso.native.lanes import Pointer, i64, pointer
from gpu_dgso.support.arrays import Ints


class Kick(NamedTuple):
    """`Rules`, in a form that a kernel takes."""

    removed: int
    partial: int
    ceiling: int
    allowances: Ints
    window: int

    @classmethod
    def of(cls, rules: Rules) -> "Kick":
        """The same rules."""
        return cls(rules.removed, int(rules.partial), rules.ceiling, rules.allowances, rules.window)


class Window(NamedTuple):
    """What a sweep moves: `moving` of the order's `size` jobs, from position `first` on."""

    order: Pointer
    size: int
    first: int
    moving: int
    stay: int
    """1 in a rebuild, where the job may also stay where it is."""


@helper
def next_window(trial: Pointer, mark: Pointer, jobs: int, most: int) -> Window:
    """Choose the jobs, `most` at most, that the next sweep moves."""
    stay = i64(mark[PATIENCE] == 0)
    mark[HELD] -= stay
    size = jobs - mark[HELD]
    windows, moving = (size + most - 1) // most, 1 if stay else min(most, size)
    first = 0 if stay else mark[TURN] % windows * (size - moving) // max(1, windows - 1)
    mark[TURN] += 1 - stay
    return Window(pointer(trial, mark[HELD]), size, first, moving, stay)


@helper
def note(mark: Pointer, window: Window, price: int, present: int, most: int) -> None:
    """Record a sweep, whose best move gave `price`."""
    windows = (window.size + most - 1) // most
    if window.stay:
        mark[PATIENCE] = 0 if mark[HELD] else windows
    else:
        mark[PATIENCE] = windows if price < present else mark[PATIENCE] - 1
    mark[TRIAL] = min(price, present)
    mark[PRICED] += window.moving * (window.size - 1 + window.stay)


@helper
def kick_order(trial: Pointer, mark: Pointer, jobs: int, kick: Kick) -> None:
    """Accept or reject the finished order, and take some jobs out."""
    removed, partial, ceiling, allowances, most = kick
    accepted = mark[TRIAL] <= min(ceiling, mark[CURRENT] + allowances[draw(mark) % ALLOWANCES])
    copy_order(trial, mark, jobs, TRIAL if accepted else CURRENT, CURRENT if accepted else TRIAL)
    for held in range(removed):
        move_job(trial, held + (draw(mark) * (jobs - held) >> 32), held)
    mark[HELD] = removed
    mark[PATIENCE] = (jobs - removed + most - 1) // most if partial or removed == 0 else 0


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
def copy_order(trial: Pointer, mark: Pointer, jobs: int, source: int, target: int) -> None:
    """Copy one of a walker's three orders to another."""
    mark[target] = mark[source]
    for position in range(jobs):
        trial[target * jobs + position] = trial[source * jobs + position]


@helper
def draw(mark: Pointer) -> int:
    """The walker's next random number."""
    mark[RANDOM] = (mark[RANDOM] + 0x9E3779B9) & LOW_32
    return mix(mark[RANDOM])
