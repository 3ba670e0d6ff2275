"""How one run's value fell, and its lower bound rose."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from gpu_dgso.model.instance import origin_of
from gpu_dgso.model.result import Result
from gpu_dgso.plots.canvas import axes_or_new, literal, tidy
from gpu_dgso.support import checks

CONVERGENCE_SIZE = (7.0, 4.0)


def plot_convergence(result: Result, *, ax: Axes | None = None, x: str = "iteration") -> Axes:
    """Plot how the best value and the population's mean fell during a run, and return the axes.

    The lower bound is drawn too, if the run raised it.

    Parameters
    ----------
    result
        A `Result`.
    ax
        The Matplotlib axes to draw on. By default a new figure is made. Pass the same axes again to
        compare runs.
    x
        What the horizontal axis shows: "iteration", "seconds" or "evaluations".
    """
    x = checks.choice("x", x, ("iteration", "seconds", "evaluations"))
    ax = axes_or_new(ax, CONVERGENCE_SIZE)
    history = result.history
    known = origin_of(result.instance).best_known.get(result.objective)
    best = f"{result.algorithm}: best"
    (line,) = ax.step(history[x], history["best"], "-o", where="post", markevery=[-1], label=best)
    colour = line.get_color()
    if result.population > 1 and np.isfinite(history["mean"]).sum() > 1:
        mean = f"{result.algorithm}: population mean"
        ax.plot(history[x], history["mean"], color=colour, alpha=0.45, linewidth=1, label=mean)
    # A bound that never moved is often so low that it would flatten the other curves.
    if (np.diff(history["lower_bound"]) > 0).any():
        bound = f"{result.algorithm}: lower bound"
        ax.step(history[x], history["lower_bound"], ":", where="post", color=colour, label=bound)
    if known is not None and f"best known: {known}" not in ax.get_legend_handles_labels()[1]:
        ax.axhline(known, color="grey", linestyle="--", linewidth=1, label=f"best known: {known}")
    if x == "iteration":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.ticklabel_format(axis="y", useOffset=False)
    title = literal(result.instance.name)
    tidy(ax, title=title, xlabel=x.capitalize(), ylabel=result.objective.capitalize())
    ax.legend(frameon=False)
    return ax
