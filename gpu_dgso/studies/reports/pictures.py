"""The figures of a study's report. Matplotlib is imported only when one is drawn."""

from functools import partial
from typing import TYPE_CHECKING, Any

from gpu_dgso.studies.reports.report import Picture

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_LEGEND_INCHES = 1.5
_MOST_PANELS, _PANELS_ACROSS = 12, 3


def pictures_of(
    runs: "pd.DataFrame", tables: dict[str, "pd.DataFrame"], limits: list[dict[str, Any]]
) -> dict[str, Picture]:
    """The first goes by whatever limited the runs."""
    x = "seconds" if any(own["time_limit"] for own in limits) else "iteration"
    x = "evaluations" if any(own.get("evaluations") for own in limits) else x
    width = min(16.0, max(7.0, 0.3 * len(tables["groups"]))) + _LEGEND_INCHES
    found = {
        "convergence": _picture((7 + _LEGEND_INCHES, 4.2), "mean_convergence", runs, x=x),
        "boxes": _picture((width, 4.2), "gap_boxes", runs),
    }
    for name, own, x in (
        ("by_time", runs, "seconds"),
        ("by_evaluations", runs[runs["is_counted"]], "evaluations"),
    ):
        if count := min(_MOST_PANELS, own["instance"].nunique()):
            shape = -(-count // _PANELS_ACROSS), min(count, _PANELS_ACROSS)
            size = 3 * shape[1] + _LEGEND_INCHES, 0.4 + 2.4 * shape[0]
            found[name] = Picture(size, partial(_panels, own, x, shape))
    if len(ranks := tables.get("ranks", runs[:0])):
        found["ranks"] = _picture((7, 1.6 + 0.2 * len(ranks)), "critical_differences", ranks)
    if len(measured := runs[runs["diversity"].notna()]):
        found["diversity"] = _picture((7 + _LEGEND_INCHES, 4.2), "mean_diversity", measured)
    return found


def _picture(size: tuple[float, float], plot: str, table: "pd.DataFrame", **given: str) -> Picture:
    return Picture(size, partial(_draw, plot, table, given))


def _draw(plot: str, table: "pd.DataFrame", given: dict[str, str], figure: "Figure") -> None:
    from gpu_dgso.plots import comparisons

    getattr(comparisons, plot)(table, figure.subplots(), **given)


def _panels(runs: "pd.DataFrame", x: str, shape: tuple[int, int], figure: "Figure") -> None:
    from gpu_dgso.plots.comparisons import convergence_by_instance

    convergence_by_instance(runs, figure, x, shape)
