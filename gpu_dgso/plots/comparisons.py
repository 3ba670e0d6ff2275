"""The plots of a study: methods side by side."""

from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpu_dgso.plots.canvas import literal, tidy
from gpu_dgso.support.arrays import Array

_POINTS = 200
_STYLES = ("-o", "--s", "-.^")


def mean_convergence(runs: pd.DataFrame, ax: Axes, x: str) -> None:
    """Each method's mean gap against "seconds", "evaluations" or "iteration"."""
    methods = list(runs["method"].unique())
    _curves(runs, ax, x, methods)
    _legend(ax, len(methods))


def convergence_by_instance(
    runs: pd.DataFrame, figure: Figure, x: str, shape: tuple[int, int]
) -> None:
    """The same with a panel for each instance, or for evenly spaced ones if they are too many."""
    methods, names = list(runs["method"].unique()), runs["instance"].unique()
    panels = figure.subplots(*shape, squeeze=False).ravel()
    shown = names[np.linspace(0, len(names) - 1, min(len(names), len(panels))).round().astype(int)]
    lines: dict[str, Any] = {}
    for ax, name in zip(panels, shown, strict=False):
        _curves(runs[runs["instance"] == name], ax, x, methods)
        ax.set_title(literal(name, 30), fontsize=10)
        lines |= {str(line.get_label()): line for line in ax.lines}
    for ax in panels[len(shown) :]:
        ax.remove()
    figure.legend([*lines.values()], [*lines], loc="outside right upper", frameon=False, fontsize=9)
    if len(shown) < len(names):
        figure.suptitle(f"{len(shown)} of the {len(names)} instances")


def _curves(runs: pd.DataFrame, ax: Axes, x: str, methods: list[str]) -> None:
    """An ended run keeps its gap."""
    for method, own in runs.groupby("method", sort=False):
        steps = [np.array(trace[x], float) for trace in own["trace"]]
        # The mean means something only from the moment when every run has a schedule.
        first = max(each[0] for each in steps)
        last = max(own["iterations" if x == "iteration" else x])
        if x == "iteration":
            grid = np.unique(np.linspace(first, max(first, last), _POINTS).round())
        else:
            least = 1e-4 if x == "seconds" else 1
            grid = np.geomspace(max(first, least), max(first, last, least), _POINTS)
        gaps, references = [], own["reference"].replace(0, np.nan)
        for each, trace, reference in zip(steps, own["trace"], references, strict=True):
            latest = np.maximum(0, each.searchsorted(grid * (1 + 1e-12), "right") - 1)
            gaps.append(100 * (np.array(trace["best"])[latest] / reference - 1))
        _line(ax, grid, np.nan_to_num(gaps).mean(axis=0), str(method), methods)
    scale = "linear" if x == "iteration" else "log"
    tidy(ax, xlabel=x.capitalize(), ylabel="Mean gap (%)", xscale=scale)


def _line(ax: Axes, x: Array, y: Array, method: str, methods: list[str]) -> None:
    index = methods.index(method)
    style = _STYLES[index % len(_STYLES) * (len(methods) > 6)]
    colour = _colours(len(methods))[index]
    ax.step(x, y, style, color=colour, where="post", markevery=[-1], label=literal(method))


def mean_diversity(runs: pd.DataFrame, ax: Axes) -> None:
    """Each method's mean diversity by iteration, as far as all its runs go."""
    methods = list(runs["method"].unique())
    for method, own in runs.groupby("method", sort=False):
        traces = [(each["iteration"], each["diversity"]) for each in own["diversity"]]
        last = min(steps[-1] for steps, _ in traces)
        grid = np.unique(np.linspace(min(traces[0][0][0], last), last, _POINTS).round())
        _line(
            ax,
            grid,
            np.mean([np.interp(grid, *each) for each in traces], axis=0),
            str(method),
            methods,
        )
    tidy(ax, xlabel="Iteration", ylabel="Mean distance between two members", ylim=(0, None))
    _legend(ax, len(methods))


def critical_differences(ranks: pd.DataFrame, ax: Axes) -> None:
    """Demšar's (2006) diagram, in which a bar joins methods that do not differ significantly."""
    means, difference, count = ranks["mean rank"].to_numpy(), ranks["CD"].iloc[0], len(ranks)
    reaches = means.searchsorted(means + difference, "right") - 1
    bars = [(a, b) for a, b in enumerate(reaches) if b > a and (not a or b > reaches[a - 1])]
    for row, (first, last) in enumerate(bars, 1):
        ax.plot(means[[first, last]] + [-0.02, 0.02], [0.4 * row] * 2, color="black", lw=3)
    for index, (method, mean) in enumerate(zip(ranks["method"], means, strict=True)):
        is_left = 2 * index < count
        depth = 0.4 * len(bars) + 1 + (index if is_left else count - 1 - index)
        end, side = (1, "right") if is_left else (count, "left")
        ax.plot([mean, mean, end], [0, depth, depth], color="dimgrey", lw=1, clip_on=False)
        ax.text(end, depth, f" {literal(method, 30)} ({mean:.2f}) ", ha=side, va="center")
    ax.set(xlim=(1, count), ylim=(0.4 * len(bars) + (count + 1) // 2 + 0.5, 0), yticks=[])
    ax.set_xticks(range(1, count + 1, -(-count // 20)))
    ax.set_title(f"Mean rank over {ranks['instances'].iloc[0]} instances; CD = {difference:.2f}")
    ax.xaxis.tick_top()
    ax.spines[["left", "right", "bottom"]].set_visible(False)


def gap_boxes(runs: pd.DataFrame, ax: Axes) -> None:
    """A box of gaps for each size group and method."""
    sizes, methods = list(runs["size"].unique()), list(runs["method"].unique())
    width = 0.8 / len(methods)
    for index, (method, shade) in enumerate(zip(methods, _colours(len(methods)), strict=True)):
        groups = dict(list(runs[runs["method"] == method].groupby("size")["gap"]))
        colour: dict[str, Any] = {"color": shade}
        drawn = ax.boxplot(
            list(groups.values()),
            positions=[sizes.index(size) - 0.4 + (index + 0.5) * width for size in groups],
            widths=0.8 * width,
            patch_artist=True,
            manage_ticks=False,
            boxprops={"facecolor": (*shade[:3], 0.35), "edgecolor": shade},
            medianprops=colour | {"linewidth": 2},
            whiskerprops=colour,
            capprops=colour,
            flierprops={"markersize": 3, "markeredgecolor": shade},
        )
        drawn["boxes"][0].set_label(literal(method))
    ax.set_xticks(range(len(sizes)), sizes, rotation=45 * (len(sizes) > 8))
    tidy(ax, xlabel="Jobs × machines", ylabel="Gap (%)", xlim=(-0.6, len(sizes) - 0.4))
    _legend(ax, len(methods))


def _colours(count: int) -> list[tuple[float, ...]]:
    """No two alike."""
    if count <= 20:
        colours = matplotlib.colormaps["tab20"](np.r_[0:20:2, 1:20:2])
    else:
        colours = matplotlib.colormaps["turbo"](np.linspace(0, 1, count))
    return list(map(tuple, colours[:count].tolist()))


def _legend(ax: Axes, count: int) -> None:
    """Beside the axes, where it covers nothing."""
    columns = -(-count // 20)
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": columns}
    ax.legend(frameon=False, fontsize=10 if count < 10 else 8, **place)
