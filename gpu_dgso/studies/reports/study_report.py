"""`report`: a study's folder as tables and figures."""

import math
import os
from collections import defaultdict
from functools import partial
from typing import TYPE_CHECKING, Any

from gpu_dgso.errors import InputError
from gpu_dgso.execution.task import Record
from gpu_dgso.model.instance import problem_of
from gpu_dgso.model.orders import one_order
from gpu_dgso.model.plans import arrangement_of
from gpu_dgso.model.result import optimality_gap
from gpu_dgso.studies.reports.report import Picture, Report
from gpu_dgso.studies.store import Folder
from gpu_dgso.studies.tasks import key_of, method_label, params_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_LEGEND_INCHES = 1.5
_COLUMNS = (
    *("instance", "jobs", "machines", "algorithm", "population", "seed", "makespan", "best_known"),
    *("gap", "optimal", "seconds", "iterations", "evaluations", "backend", "threads", "order"),
)


def study_folder(path: str | os.PathLike[str]) -> Folder:
    """The folder of a `study`."""
    others = "requested_population", "params", "trace", "limits", "device", "cpu"
    return Folder(path, "study", (*_COLUMNS, *others))


def runs_table(rows: list[Record]) -> "pd.DataFrame":
    """The main columns of each run."""
    import pandas as pd

    names, varied = (*_COLUMNS, "objective", "value", "params"), _varied(rows)
    table = pd.DataFrame([[row[name] for name in names] for row in rows], columns=names)
    methods = ((row["algorithm"], params_of(row), row["requested_population"]) for row in rows)
    table["method"] = [method_label(name, own, varied[name], size) for name, own, size in methods]
    return table


def report(folder: str | os.PathLike[str]) -> Report:
    """Summarise a study's folder, finished or not.

    The tables are "instances" with the paper's BRE and PRD, "groups" with the ARPD of each size,
    and, given several methods, "tests" with paired Wilcoxon tests. The figures are "convergence"
    and "boxes". All gaps are in percent.
    """
    from gpu_dgso.studies.reports.statistics import paired_tests, per_instance, per_size

    store = study_folder(folder)
    manifest, rows = store.manifest(), list({key_of(row): row for row in store.rows()}.values())
    if not rows:
        raise InputError(f"{folder} has no finished runs yet")
    # The order of the grid, whatever the order in which its runs finished.
    places = {name: n for n, name in enumerate([*manifest["instances"], *manifest["params"]])}
    varied = _varied(rows)
    rows.sort(
        key=lambda r: (
            places.get(r["instance"], 0),
            places.get(r["algorithm"], 0),
            [_in_order(params_of(r).get(name)) for name in varied[r["algorithm"]]],
            r["requested_population"] or 0,
            r["seed"],
        )
    )
    runs = _with_gaps(rows)
    tables = {"instances": per_instance(runs), "groups": per_size(runs)}
    if runs["method"].nunique() > 1:
        tables["tests"] = paired_tests(runs)
    notes = [*_caveats(runs, rows), _proofs(rows), *_records(store, manifest, rows)]
    x = "seconds" if any(row["limits"]["time_limit"] for row in rows) else "iteration"

    width = min(16.0, max(7.0, 0.3 * len(tables["groups"]))) + _LEGEND_INCHES
    pictures = {
        "convergence": Picture((7 + _LEGEND_INCHES, 4.2), partial(_convergence, runs, x)),
        "boxes": Picture((width, 4.2), partial(_boxes, runs)),
    }
    return Report(tables, notes, pictures)


def _convergence(runs: "pd.DataFrame", x: str, figure: "Figure") -> None:
    from gpu_dgso.plots.comparisons import mean_convergence

    mean_convergence(runs, figure.subplots(), x)


def _boxes(runs: "pd.DataFrame", figure: "Figure") -> None:
    from gpu_dgso.plots.comparisons import gap_boxes

    gap_boxes(runs, figure.subplots())


def _varied(rows: list[Record]) -> dict[str, list[str]]:
    """By algorithm, the parameters that differ between its runs."""
    firsts, varied = dict[str, Record](), defaultdict[str, dict[str, None]](dict)
    for name, own in ((row["algorithm"], params_of(row)) for row in rows):
        first = firsts.setdefault(name, own)
        varied[name] |= {key: None for key in first | own if first.get(key) != own.get(key)}
    return {name: sorted(keys) for name, keys in varied.items()}


def _in_order(value: object) -> tuple[float, str]:
    return (value, "") if isinstance(value, int | float) else (math.inf, str(value))


def _with_gaps(rows: list[Record]) -> "pd.DataFrame":
    runs = runs_table(rows)
    runs["trace"] = [row["trace"] for row in rows]
    runs["size"] = [f"{row['jobs']}×{row['machines']}" for row in rows]
    known = runs["best_known"].astype(float).groupby(runs["instance"]).transform("min")
    runs["reference"] = known.fillna(runs.groupby("instance")["value"].transform("min"))
    runs["gap"] = (100 * (runs["value"] - runs["reference"]) / runs["reference"]).fillna(0)
    # Nothing is a percentage of a tardiness of 0, so a run that misses it counts as twice too high.
    runs["gap"] = runs["gap"].replace(math.inf, 100)
    return runs


def _caveats(runs: "pd.DataFrame", rows: list[Record]) -> list[str]:
    objective = rows[0]["objective"]
    notes = [f"Gaps are in percent above the reference, which is the best-known {objective}."]
    if (runs["value"] > 0).where(runs["reference"] == 0, False).any():
        notes.append("A run above a reference of 0 counts as a gap of 100.")
    if unknown := list(runs.loc[runs["best_known"].isna(), "instance"].unique()):
        names = ", ".join(unknown[:5]) + f" and {len(unknown) - 5} more" * (len(unknown) > 5)
        cause = f"There is no best-known {objective} for {names}"
        notes.append(f"{cause}: the reference there is the study's best.")
    counts = runs.groupby(["instance", "method"]).size().unstack(fill_value=0)
    if counts.min(axis=None) != counts.max(axis=None):
        cause = "The grid is uneven: some methods have fewer runs"
        notes.append(f"{cause}, so compare their means with care.")
    hardware = sorted({f"{row['cpu']}; {row['backend']}: {row['device']}" for row in rows})
    if len(hardware) > 1 and any(row["limits"]["time_limit"] for row in rows):
        notes.append("These runs mix hardware, so results against the clock cannot be compared.")
    elif len(hardware) > 1:
        notes.append("These runs mix hardware, which changes their seconds but not their orders.")
    if len(versions := {row.get("versions", {}).get("gpu-dgso", "?") for row in rows}) > 1:
        notes.append(f"These runs mix versions of gpu-dgso: {', '.join(sorted(versions))}.")
    return [*notes, f"Hardware: {' / '.join(hardware)}."]


def _proofs(rows: list[Record]) -> str:
    """How far from optimal the study's best orders can be, by its highest bounds."""
    spans: dict[str, tuple[float, float]] = {}
    for row in rows:
        best, bound = spans.get(row["instance"], (row["value"], 0))
        spans[row["instance"]] = min(best, row["value"]), max(bound, row["lower_bound"])
    left = [span for span in spans.values() if span[0] > span[1]]
    count = len(spans) - len(left)
    proved = f"The best order is proved optimal on {count} of {len(spans)} instances"
    if not left:
        return f"{proved}."
    worst = max(left, key=lambda span: (not span[1], span[0] / (span[1] or 1)))
    return f"{proved}. On the worst of the rest: {optimality_gap(*worst)}."


def _records(store: Folder, manifest: dict[str, Any], rows: list[Record]) -> list[str]:
    """Recompute, apart from any kernel, each value that claims to beat a best-known one."""
    notes: dict[str, str] = {}
    claims = [row for row in rows if row["value"] < (row["best_known"] or 0)]
    for row in sorted(claims, key=lambda row: row["value"]):
        run = f"{row['instance']}, {row['algorithm']}, seed {row['seed']}"
        instance = store.instance(manifest["instances"].get(row["instance"], ""))
        problem = problem_of(instance, row["objective"])
        order = one_order(row["order"], instance.jobs, f"the order of {run}")
        if (
            actual := problem.value_of(*arrangement_of(problem, order, row.get("sequences")))
        ) != row["value"]:
            raise InputError(
                f"{store.path}: the run {run} claims {row['value']}, below the best-known "
                f"{row['best_known']}, but a recheck of its order gives {actual}; delete its line"
            )
        notes.setdefault(
            row["instance"],
            f"{run}: {actual} is below the best-known {row['best_known']}, and an independent "
            "recheck of its order confirms it. Newer records than ours may exist.",
        )
    return list(notes.values())
