"""The table, notes and figure of a scaling study."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from gpu_dgso.execution.task import Record
from gpu_dgso.studies.reports.report import Picture, Report

if TYPE_CHECKING:
    import pandas as pd

_QUALITY = ("equal iterations", "equal evaluations", "equal time")
_BUDGETS = ("{iterations} iterations", "{evaluations:,} evaluations", "{seconds:g} s")


def crossover(table: "pd.DataFrame") -> float | None:
    """The population from which distances outlast makespans, interpolated on log scales."""
    lead = np.log(table["distances ms"].to_numpy() / table["makespans ms"].to_numpy())
    behind = np.flatnonzero(lead < 0)
    if not len(behind) or behind[-1] == len(lead) - 1:
        return None
    around = slice(behind[-1], behind[-1] + 2)
    return float(np.exp(np.interp(0, lead[around], np.log(table["population"].to_numpy()[around]))))


def scaling_report(title: str, settings: Record, rows: list[Record], notes: list[str]) -> Report:
    """From a folder's settings and rows."""
    import pandas as pd

    from gpu_dgso.plots.scaling import SCALING_SIZE, draw_scaling

    parts = list({part: None for row in rows for part in row["profile"]["seconds"]})
    table = pd.DataFrame(_table_row(row, parts) for row in rows)
    table = table.astype(dict.fromkeys(_QUALITY, float))
    crossovers = {}
    for backend, own in table.groupby("backend"):
        if not own[["distances ms", "makespans ms"]].all(axis=None) or "beam ms" in own:
            continue
        if (size := crossover(own)) is not None:
            crossovers[str(backend)] = size
            finding = f"the O(P²n) distances overtake the O(Pnm) makespans at P ≈ {size:,.0f}"
        elif own.iloc[-1]["distances ms"] > own.iloc[-1]["makespans ms"]:
            finding = "the distances take longer than the makespans at every population"
        else:
            finding = "the makespans still take longer than the distances at the largest population"
        notes.append(f"On {backend}, {finding}.")
    if not table["evaluations/s"].all():
        notes.append(
            "Where nothing is evaluated, the search had proved its order optimal or ended before "
            "it was timed. A harder instance says more."
        )
    budgets = [budget.format(**settings) for budget in _BUDGETS]
    hardware = sorted({f"{r['cpu']}; {r['backend']}: {r['profile']['device']}" for r in rows})
    notes.append(
        f"Quality is the mean best {settings['objective']} of {settings['runs']} runs after "
        f"{', '.join(budgets)}, with half its 95% t interval. "
        "It is blank where the first population alone costs more."
    )
    notes.append(f"Hardware: {' / '.join(hardware)}.")
    labels = dict(zip(_QUALITY, budgets, strict=True))
    draw = partial(draw_scaling, table, title, labels, crossovers, settings["objective"])
    return Report({"scaling": table}, notes, {"scaling": Picture(SCALING_SIZE, draw)})


def _table_row(row: Record, parts: list[str]) -> Record:
    from gpu_dgso.studies.reports.statistics import margin_of

    profile = row["profile"]
    # Rows without this come from releases in which no parts overlapped.
    elapsed = profile.get("elapsed", sum(profile["seconds"].values()))
    # Nor did those keep the single runs.
    samples = np.array(row.get("runs", [row["quality"]]), float)
    return {
        "backend": row["backend"],
        "population": row["population"],
        **{f"{part} ms": 1000 * profile["seconds"].get(part, 0) for part in parts},
        "evaluations/s": profile["evaluations"] / elapsed,
        "host MiB": profile["host_bytes"] / 2**20,
        "device MiB": profile["device_bytes"] / 2**20,
        **dict(zip(_QUALITY, row["quality"], strict=True)),
        **{f"{name} ±": margin_of(own) for name, own in zip(_QUALITY, samples.T, strict=True)},
    }
