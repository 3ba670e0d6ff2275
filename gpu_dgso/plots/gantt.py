"""The Gantt chart."""

from collections.abc import Sequence
from datetime import timedelta
from itertools import pairwise, takewhile
from typing import Any

import matplotlib
import matplotlib.dates
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from gpu_dgso.model.instance import Instance, closed_until, origin_of
from gpu_dgso.model.result import Result, plan_of
from gpu_dgso.plots.canvas import axes_or_new, literal
from gpu_dgso.problem.schedule import critical_path
from gpu_dgso.problem.time_axis import TimeAxis
from gpu_dgso.support.arrays import Array

_HALF_HEIGHT = 0.38
_FONT_POINTS = 7
_MOST_LABELS, _LEAST_LETTERS = 1500, 5
# With more jobs than this a bar is thinner than a pixel, and neighbours share a colour and a bar.
_MOST_BARS_PER_MACHINE = 1000
_MOST_COLOURS_IN_TURN = 100


def gantt_size(instance: Instance) -> tuple[float, float]:
    """A figure size, in inches, that suits the instance."""
    return (11 if instance.jobs <= 50 else 14), min(12.0, 1.6 + 0.3 * max(5, instance.machines))


def plot_gantt(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw a schedule as a Gantt chart, with a row for each machine, and return the axes.

    For the makespan without constraints, a line marks the critical path. That is the chain of
    operations in which any delay would delay the end. Other shops get marks for set-ups, blocked
    time, closed time and late jobs instead. Jobs are named on the bars that have room.

    Parameters
    ----------
    result
        A `Result`.
    ax
        The Matplotlib axes to draw on. By default a new figure is made.
    """
    instance, plan = result.instance, plan_of(result)
    ax = axes_or_new(ax, gantt_size(instance))
    table, starts, ends = plan.table, plan.table.starts, plan.table.ends
    span = float(ends.max()) or 1.0
    ax.add_collection(_bars(starts, ends, table.visited))
    _mark(ax, "set-up", table.setup_starts, starts, facecolors="dimgrey")
    hatched = {"facecolors": "white", "edgecolors": "grey", "hatch": "////"}
    _mark(ax, "blocked", ends, table.leaves, **hatched)
    _shade(ax, closed_until(instance, span))
    outlined = {"facecolors": "none", "edgecolors": "red", "linewidths": 1.2}
    _mark(ax, "late job", starts, np.where(plan.lateness[:, None] > 0, ends, starts), **outlined)
    if plan.problem.traits.is_plain and not instance.closed:
        positions, machines = np.array(critical_path(plan.ticks.ends)).T
        times = np.column_stack([starts[positions, machines], ends[positions, machines]]).ravel()
        rows = machines.repeat(2) + _HALF_HEIGHT
        ax.plot(times, rows, color="black", lw=2, solid_capstyle="butt", label="critical path")

    shown = range(0, instance.machines, -(-instance.machines // 40))
    ax.set_yticks(shown, [literal(instance.machine_names[k], 24) for k in shown])
    ax.set(xlim=(0, 1.005 * span), ylim=(instance.machines - 0.4, -0.6))
    _label_time(ax, origin_of(instance).time_axis, span)
    if (run := _jobs_per_colour(instance.jobs)) > 1:
        blocks = f"each block of one colour is {run} of the {instance.jobs:,} jobs"
        ax.set_xlabel(f"{ax.get_xlabel()}; {blocks}")
    optimal = " (optimal)" * result.optimal
    title = f"{literal(instance.name)}: {result.objective} {result.value}{optimal}"
    ax.set_title(title, loc="left")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(
            loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0.1, ncols=5
        )
    ax.spines[["top", "right"]].set_visible(False)
    _name_bars(ax, result.job_order, starts, ends, span)
    return ax


def _label_time(ax: Axes, time_axis: TimeAxis, span: float) -> None:
    """The axis keeps the instance's unit, and with a start its ticks are at round clock times."""
    if time_axis.start is None or np.isnat(end := time_axis.moments(np.array(span))):
        ax.set_xlabel(f"Time ({time_axis.unit})" if time_axis.unit else "Time")
        return
    dates: Any = matplotlib.dates  # It has no annotations.
    locator = dates.AutoDateLocator()
    last = max(end.item(), time_axis.start + timedelta(seconds=9))
    days = locator.tick_values(time_axis.start, last)
    places = [time_axis.elapsed(dates.num2date(day).replace(tzinfo=None)) for day in days]
    ticks = zip(places, dates.ConciseDateFormatter(locator).format_ticks(days), strict=True)
    shown = {place: label for place, label in ticks if 0 <= place <= span}
    ax.set_xticks(list(shown), list(shown.values()))
    ax.set_xlabel(f"From {time_axis.start:%Y-%m-%d %H:%M}")


def _mark(ax: Axes, label: str, left: Array, right: Array, **style: Any) -> None:
    """Draw the spans that are not empty, unless they are too many to be seen."""
    if (drawn := right > left).any() and len(left) <= _MOST_BARS_PER_MACHINE:
        style = {"linewidths": 0, "label": label, "rasterized": drawn.sum() > 20_000} | style
        ax.add_collection(PolyCollection(_corners(left, right)[drawn], **style))  # type: ignore[arg-type]


def _shade(ax: Axes, closed: Array) -> None:
    """It lies over the bars, since an operation pauses there."""
    if len(closed):
        rows, left, right = closed.T
        corners = np.stack(
            [left, rows - 0.5, right, rows - 0.5, right, rows + 0.5, left, rows + 0.5]
        )
        style = {"facecolors": "gainsboro", "alpha": 0.85, "linewidths": 0, "label": "closed"}
        ax.add_collection(PolyCollection(corners.T.reshape(-1, 4, 2), **style))  # type: ignore[arg-type]


def _corners(left: Array, right: Array) -> Array:
    row = np.broadcast_to(np.arange(left.shape[1]), left.shape)
    top, bottom = row - _HALF_HEIGHT, row + _HALF_HEIGHT
    corners = np.stack([left, top, right, top, right, bottom, left, bottom], axis=-1)
    return corners.reshape(*left.shape, 4, 2)


def _jobs_per_colour(jobs: int) -> int:
    """Runs of one colour let the eye follow a long schedule, where single jobs would blur."""
    return 1 if jobs <= _MOST_COLOURS_IN_TURN else jobs // 50


def _bars(starts: Array, ends: Array, visited: Array) -> PolyCollection:
    jobs, machines = starts.shape
    firsts = np.arange(0, jobs, -(-jobs // _MOST_BARS_PER_MACHINE))
    right = np.maximum.reduceat(ends, firsts)
    left = np.minimum(right, np.minimum.reduceat(np.where(visited, starts, np.inf), firsts))
    run = _jobs_per_colour(jobs)
    palette = matplotlib.colormaps["tab20"](np.r_[1:20:2, 0:20:2])
    palette[10:, :3] = 0.3 + 0.7 * palette[10:, :3]
    return PolyCollection(
        _corners(left, right).reshape(-1, 4, 2),  # type: ignore[arg-type]
        facecolors=palette[firsts // run % 20].repeat(machines, axis=0),
        edgecolors="white",
        linewidths=0.5 if jobs <= _MOST_COLOURS_IN_TURN else 0,
        antialiaseds=jobs <= _MOST_COLOURS_IN_TURN,
        rasterized=left.size > 20_000,
    )


def _name_bars(ax: Axes, names: list[str], starts: Array, ends: Array, span: float) -> None:
    box = ax.get_window_extent()
    width, height = np.array([box.width, box.height]) * 72 / ax.figure.dpi
    if height / starts.shape[1] < 1.3 * _FONT_POINTS:
        return
    letters = (ends - starts) / span * width / (0.62 * _FONT_POINTS)
    short = _short_names(names)
    fitting = np.argwhere(letters >= np.array([len(name) for name in short])[:, None])
    for position, machine in fitting if len(fitting) <= _MOST_LABELS else ():
        middle = (starts[position, machine] + ends[position, machine]) / 2
        name = (names if letters[position, machine] >= len(names[position]) else short)[position]
        text = ax.text(middle, machine, literal(name, len(name)), fontsize=_FONT_POINTS)
        text.set(ha="center", va="center", clip_on=True, in_layout=False)


def _in_common(names: Sequence[str]) -> int:
    """The letters with which all start."""
    return len([*takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))])


def _short_names(names: list[str]) -> list[str]:
    """Each without the start that all share, and then only as long as tells it from the others."""
    shared = min(_in_common(names), min(map(len, names)) - 1) * (len(names) > 1)
    rests = sorted(name[shared:] for name in names)
    needed = dict.fromkeys(rests, _LEAST_LETTERS)
    for pair in pairwise(rests):
        for rest in pair:
            needed[rest] = max(needed[rest], 1 + _in_common(pair))
    cut = {rest: rest[:count] + "…" * (len(rest) > count) for rest, count in needed.items()}
    return [min(name, "…" * (shared > 0) + cut[name[shared:]], key=len) for name in names]
