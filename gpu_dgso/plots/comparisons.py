"""The plots of a study: methods side by side."""

from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from gpu_dgso.plots.canvas import literal, tidy

_POINTS = 200
_STYLES = ("-o", "--s", "-.^")


def mean_convergence(runs: pd.DataFrame, ax: Axes, x: str) -> None:
    """Each method's mean gap against "seconds" or "iteration"; an ended run keeps its gap."""
    colours = _colours(runs["method"].nunique())
    for index, (method, own) in enumerate(runs.groupby("method", sort=False)):
        steps = [np.array(trace[x], float) for trace in own["trace"]]
        # The mean means something only from the moment when every run has a schedule.
        first = max(each[0] for each in steps)
        last = max(own[x if x == "seconds" else "iterations"])
        if x == "seconds":
            grid = np.geomspace(max(first, 1e-4), max(first, last, 1e-4), _POINTS)
        else:
            grid = np.unique(np.linspace(first, max(first, last), _POINTS).round())
        gaps, references = [], own["reference"].replace(0, np.nan)
        for each, trace, reference in zip(steps, own["trace"], references, strict=True):
            latest = np.maximum(0, each.searchsorted(grid, "right") - 1)
            gaps.append(100 * (np.array(trace["best"])[latest] / reference - 1))
        mean, label = np.nan_to_num(gaps).mean(axis=0), literal(str(method))
        style = _STYLES[index % len(_STYLES) * (len(colours) > 6)]
        ax.step(grid, mean, style, color=colours[index], where="post", markevery=[-1], label=label)
    scale = "log" if x == "seconds" else "linear"
    tidy(ax, xlabel=x.capitalize(), ylabel="Mean gap (%)", xscale=scale)
    _legend(ax, len(colours))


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
