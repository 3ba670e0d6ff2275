"""The figure of a population scaling study."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpu_dgso.plots.canvas import literal, tidy

SCALING_SIZE = (13.0, 7.5)
PARTS = ("makespans", "distances", "transfers", "host", "insertion", "beam", "proof")

_STYLES = {"cpu": "-o", "cuda": "--s"}


def draw_scaling(
    table: pd.DataFrame,
    title: str,
    budgets: dict[str, str],
    crossovers: dict[str, float],
    objective: str,
    figure: Figure,
) -> None:
    """Six panels: three of cost above, and quality under each of the three `budgets` below."""
    (time, rate, memory), quality = figure.subplots(2, 3, sharex=True)
    several = table["backend"].nunique() > 1
    for name, own in table.groupby("backend", sort=False):
        backend, populations = str(name), own["population"]
        style = _STYLES[backend]
        for index, part in enumerate(PARTS):
            if f"{part} ms" in own and own[f"{part} ms"].any():
                label = f"{backend}: {part}" if several else part
                spent, colour = own[f"{part} ms"], f"C{index}"
                time.plot(populations, spent, style, color=colour, markersize=4, label=label)
        if backend in crossovers:
            time.axvline(crossovers[backend], color="grey", linestyle=style[:-1], linewidth=1)
            size, height = crossovers[backend], 0.03 + 0.14 * (backend == "cuda")
            text = f" distances lead\n from P ≈ {size:,.0f}" + f" ({backend})" * several
            time.annotate(text, (size, height), xycoords=("data", "axes fraction"), fontsize=8)
        rate.plot(populations, own["evaluations/s"], style, label=backend)
        memory.plot(populations, own["host MiB"], style, label=f"{backend}: host")
        if own["device MiB"].any():
            memory.plot(populations, own["device MiB"], style, label=f"{backend}: device")
        for ax, column in zip(quality, budgets, strict=True):
            mean, margin = (np.array(own[name], float) for name in (column, f"{column} ±"))
            colour = ax.plot(populations, mean, style, label=backend)[0].get_color()
            interval = mean - margin, mean + margin
            ax.fill_between(populations, *interval, color=colour, alpha=0.2, lw=0)
    _finish(time, "Time per iteration", "Milliseconds", "log")
    scale = "log" if table["evaluations/s"].any() else "linear"
    _finish(rate, "Throughput", "Evaluations per second", scale)
    _finish(memory, "Peak memory of the arrays", "MiB", "log")
    for ax, budget in zip(quality, budgets.values(), strict=True):
        _finish(ax, f"Quality after {budget}", f"Mean best {objective}, 95% interval", "linear")
        ax.ticklabel_format(axis="y", useOffset=False)
        ax.set_xlabel("Population P")
        ax.sharey(quality[0])
    quality[0].autoscale()
    figure.suptitle(literal(title, 120))


def _finish(ax: Axes, title: str, label: str, scale: str) -> None:
    tidy(ax, title=title, ylabel=label, yscale=scale)
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.legend(frameon=False, fontsize=8)
