"""The Gantt chart."""

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from gpu_dgso.model.instance import Instance, ticks_of
from gpu_dgso.model.result import Result
from gpu_dgso.plots.canvas import axes_or_new, literal
from gpu_dgso.shop.timetable import completions, critical_path
from gpu_dgso.support.arrays import Array

_HALF_HEIGHT = 0.38
_FONT_POINTS = 7
_MOST_LABELS = 1500
# With more jobs than this a bar is thinner than a pixel, and neighbours share a colour and a bar.
_MOST_BARS_PER_MACHINE = 1000
_MOST_COLOURS_IN_TURN = 100


def gantt_size(instance: Instance) -> tuple[float, float]:
    """A figure size, in inches, that suits the instance."""
    return (11 if instance.jobs <= 50 else 14), min(12.0, 1.6 + 0.3 * max(5, instance.machines))


def plot_gantt(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw the schedule, with a row per machine and a colour per job, and mark the critical path.

    The critical path is the chain of operations that sets the makespan: a delay to any of them
    delays the end. Jobs are named on the bars that have room. Returns the axes.
    """
    instance, ticks = result.instance, ticks_of(result.instance)
    ax = axes_or_new(ax, gantt_size(instance))
    finish = completions(ticks.table, np.array(result.order))
    starts, ends = ticks.values(finish - ticks.table[result.order]), ticks.values(finish)
    span = float(ends[-1, -1]) or 1.0
    ax.add_collection(_bars(starts, ends))

    positions, machines = np.array(critical_path(finish)).T
    times = np.column_stack([starts[positions, machines], ends[positions, machines]]).ravel()
    rows = machines.repeat(2) + _HALF_HEIGHT
    ax.plot(times, rows, color="black", linewidth=2, solid_capstyle="butt", label="critical path")

    shown = range(0, instance.machines, -(-instance.machines // 40))
    ax.set_yticks(shown, [literal(instance.machine_names[k], 24) for k in shown])
    ax.set(xlim=(0, 1.005 * span), ylim=(instance.machines - 0.4, -0.6), xlabel="Time")
    optimal = " (optimal)" * result.optimal
    ax.set_title(f"{literal(instance.name)}: makespan {result.makespan}{optimal}", loc="left")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0.1)
    ax.spines[["top", "right"]].set_visible(False)
    _name_bars(ax, result.job_order, starts, ends, span)
    return ax


def _bars(starts: Array, ends: Array) -> PolyCollection:
    jobs, machines = starts.shape
    firsts = np.arange(0, jobs, -(-jobs // _MOST_BARS_PER_MACHINE))
    left, right = starts[firsts], ends[np.append(firsts[1:], jobs) - 1]
    row = np.broadcast_to(np.arange(machines), left.shape)
    top, bottom = row - _HALF_HEIGHT, row + _HALF_HEIGHT
    corners = np.stack([left, top, right, top, right, bottom, left, bottom], axis=-1)
    # Runs of one colour let the eye follow a long schedule, where single jobs would blur to grey.
    run = 1 if jobs <= _MOST_COLOURS_IN_TURN else jobs // 50
    palette = matplotlib.colormaps["tab20"](np.r_[1:20:2, 0:20:2])
    palette[10:, :3] = 0.3 + 0.7 * palette[10:, :3]
    return PolyCollection(
        corners.reshape(-1, 4, 2),  # type: ignore[arg-type]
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
    lengths = np.array([len(name) for name in names])[:, None]
    fitting = np.argwhere(letters >= np.minimum(lengths, 6))
    for position, machine in fitting if len(fitting) <= _MOST_LABELS else ():
        ax.text(
            (starts[position, machine] + ends[position, machine]) / 2,
            machine,
            literal(names[position], int(letters[position, machine])),
            fontsize=_FONT_POINTS,
            ha="center",
            va="center",
            clip_on=True,
            in_layout=False,
        )
