"""The Gantt chart as one web page, which needs no network."""

import html
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpu_dgso.model.instance import closed_until, origin_of
from gpu_dgso.model.operations import operations, own_columns
from gpu_dgso.model.plans import Plan
from gpu_dgso.model.result import Result, plan_of
from gpu_dgso.problem.time_axis import SECONDS
from gpu_dgso.support.arrays import Array
from gpu_dgso.support.text import printable

_Trace = dict[str, Any]
_COLOURS = "#8ab6e0 #f5b469 #8fd08a #c3a6dd #e8dc7a #7fd3cf #f2a7c9 #c9a88c #b5c77b #a9b0f0".split()  # noqa: SIM905
_MOST_FAMILIES, _MOST_LABELS, _LONGEST_TEXT = 30, 3000, 80
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title>
<link rel="icon" href="data:,"></head>
<body style="margin:1em;font-family:sans-serif"><h1 style="font-size:1.2em">{title}</h1>
<p>{about}</p>{warnings}{chart}</body></html>
"""


def gantt_page(result: Result) -> str:
    """With zoom, details on hover, a colour for each family, and closed time shaded."""
    import plotly.io

    plan, instance = plan_of(result), result.instance
    axis, rows = origin_of(instance).time_axis, instance.machines
    span = axis.moments(np.array([0, 1.005 * plan.makespan or 1]))
    across: _Trace = {"type": "date" if axis.start else "linear", "range": _listed(span)}
    down: _Trace = {"tickvals": [*range(rows)], "ticktext": [*map(_plain, instance.machine_names)]}
    down |= {"range": [rows - 0.5, -0.5], "fixedrange": True, "automargin": True}
    layout = {
        "barmode": "overlay",
        "height": 170 + max(18, min(56, 600 // rows)) * rows,
        "margin": {"t": 30, "r": 10},
        "plot_bgcolor": "white",
        "hovermode": "closest",
        "hoverlabel": {"align": "left"},
        "uniformtext": {"mode": "hide", "minsize": 9},
        "showlegend": True,
        "legend": {"orientation": "h", "y": 1, "yanchor": "bottom"},
        "xaxis": across | {"showgrid": True, "gridcolor": "#eee", "title": {"text": _unit(plan)}},
        "yaxis": down | {"zeroline": False, "showgrid": False},
    }
    figure = {"data": [*_operations(plan), *_marks(plan)], "layout": layout}
    # Plotly's usual buttons include one that uploads the chart.
    buttons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]]
    config = {"displaylogo": False, "scrollZoom": True, "modeBarButtons": buttons}
    chart = plotly.io.to_html(figure, config, full_html=False, validate=False, div_id="gantt")
    late = (
        f"{np.count_nonzero(plan.lateness)} of {instance.jobs} jobs are late, and outlined in red. "
    )
    about = (
        late * (instance.due_dates is not None) + "Drag or scroll to zoom; double-click to go back."
    )
    title = f"{instance.name}: {result.objective} {result.value}{' (optimal)' * result.optimal}"
    warnings = "".join(f"<p><b>Warning:</b> {_plain(text, 999)}</p>" for text in instance.warnings)
    return _PAGE.format(title=_plain(title, 200), about=about, warnings=warnings, chart=chart)


def _operations(plan: Plan) -> Iterator[_Trace]:
    table, instance, columns = plan.table, plan.instance, operations(plan)
    positions, machines = table.visited.nonzero()
    columns |= own_columns(plan, positions, columns)
    details = [_lines(name, cells) for name, cells in columns.items()]
    hovers = np.array(
        ["<br>".join(filter(None, own)) for own in zip(*details, strict=True)], object
    )
    families = np.array(instance.families or instance.job_names, object)[plan.order[positions]]
    labels = {label: _COLOURS[n % len(_COLOURS)] for n, label in enumerate(dict.fromkeys(families))}
    is_listed = instance.families and len(labels) <= _MOST_FAMILIES
    for label in labels if is_listed else ["job"]:
        own = np.flatnonzero(families == label) if is_listed else np.arange(len(families))
        at = positions[own], machines[own]
        is_late = plan.lateness[at[0]] > 0
        line = {
            "color": np.where(is_late, "#d00000", "white").tolist(),
            "width": (0.5 + is_late).tolist(),
        }
        colours = labels[label] if is_listed else [labels[family] for family in families]
        trace = _bars(plan, label, at[1], table.starts[at], table.ends[at])
        trace |= {"marker": {"color": colours, "line": line}, "showlegend": bool(is_listed)}
        trace |= {"hovertext": hovers[own].tolist(), "hoverinfo": "text"}
        if len(positions) <= _MOST_LABELS:
            trace |= {"text": list(map(_plain, columns["job"][own])), "textposition": "inside"}
        yield trace | {"insidetextanchor": "middle", "textangle": 0, "textfont": {"color": "black"}}


def _marks(plan: Plan) -> Iterator[_Trace]:
    """Closed time comes last, so that it also shades the operations that pause."""
    table = plan.table
    for name, left, right, colour in (
        ("set-up", table.setup_starts, table.starts, "#555"),
        ("blocked", table.ends, table.leaves, "#e4c7c7"),
    ):
        if (drawn := right > left).any():
            trace = _bars(plan, name, drawn.nonzero()[1], left[drawn], right[drawn])
            yield trace | {"marker": {"color": colour}, "hoverinfo": "name", "width": 0.4}
    if len(closed := closed_until(plan.instance, plan.makespan)):
        trace = _bars(plan, "closed", *closed.T)
        yield trace | {
            "marker": {"color": "rgba(222,222,222,0.7)"},
            "hoverinfo": "skip",
            "width": 1,
        }


def _bars(plan: Plan, name: str, rows: Array, left: Array, right: Array) -> _Trace:
    axis = origin_of(plan.instance).time_axis
    lengths = (right - left) * (1000 * SECONDS[str(axis.unit)] if axis.start else 1)
    places = {"y": rows.tolist(), "base": _listed(axis.moments(left)), "x": lengths.tolist()}
    return {"type": "bar", "orientation": "h", "name": _plain(name), "width": 0.76} | places


def _unit(plan: Plan) -> str:
    axis = origin_of(plan.instance).time_axis
    return "" if axis.start else "Time" + f" ({axis.unit})" * bool(axis.unit)


def _listed(values: Array) -> list[Any]:
    cells: list[Any] = values.tolist()
    return [cell and str(cell) for cell in cells] if values.dtype.kind == "M" else cells


def _lines(name: str, cells: Array) -> list[str]:
    label, values = _plain(name), cells.tolist()
    known = (cell for cell in dict.fromkeys(values) if cell not in ("", None, np.inf))
    lines = {cell: f"{label}: {_plain(str(cell))}" for cell in known}
    return [lines.get(cell, "") for cell in values]


def _plain(text: str, longest: int = _LONGEST_TEXT) -> str:
    """Plotly reads some tags in a label, as the page would."""
    return html.escape(printable(text[:longest]) + "…" * (len(text) > longest), quote=False)
