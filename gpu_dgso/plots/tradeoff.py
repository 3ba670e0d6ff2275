"""The plans of a trade-off between two objectives."""

from matplotlib.axes import Axes

from gpu_dgso.errors import InputError
from gpu_dgso.model.instance import origin_of
from gpu_dgso.plots.canvas import axes_or_new, literal, tidy
from gpu_dgso.solving.tradeoff import Tradeoff

TRADEOFF_SIZE = 7, 4.5
_MOST_LABELS = 40


def plot_tradeoff(plans: Tradeoff, *, ax: Axes | None = None) -> Axes:
    """Draw each plan as a numbered point, with one objective on each axis, and return the axes.

    Parameters
    ----------
    plans
        The whole list that `tradeoff` has returned.
    ax
        The Matplotlib axes to draw on. By default a new figure is made.
    """
    if not isinstance(plans, Tradeoff):
        raise InputError("plot_tradeoff takes the whole list that tradeoff returns")
    ax, table, instance = axes_or_new(ax, TRADEOFF_SIZE), plans.table(), plans[0].instance
    across, up = (table[name] for name in plans.objectives)
    ax.plot(across, up, "o-", drawstyle="steps-post", lw=1)
    for number in table.index[:: -(-len(table) // _MOST_LABELS)]:
        ax.annotate(str(number), (across[number], up[number]), (4, 4), textcoords="offset points")
    unit = origin_of(instance).time_axis.unit
    first, second = (name.capitalize() + f" ({unit})" * bool(unit) for name in plans.objectives)
    tidy(ax, xlabel=first, ylabel=second)
    ax.set_title(f"{literal(instance.name)}: no plan here beats another in both", loc="left")
    return ax
