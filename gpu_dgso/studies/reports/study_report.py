"""`report`: a study's folder as tables and figures."""

import math
import os
from collections import defaultdict
from typing import TYPE_CHECKING, Any

from gpu_dgso.algorithms import ALGORITHMS
from gpu_dgso.errors import InputError
from gpu_dgso.execution.task import Record
from gpu_dgso.model.instance import problem_of
from gpu_dgso.model.orders import one_order
from gpu_dgso.model.plans import arrangement_of
from gpu_dgso.model.result import optimality_gap
from gpu_dgso.studies.reports.pictures import pictures_of
from gpu_dgso.studies.reports.report import Report
from gpu_dgso.studies.store import Folder
from gpu_dgso.studies.tasks import key_of, method_label, params_of

if TYPE_CHECKING:
    import pandas as pd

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


def report(folder: str | os.PathLike[str], *, control: str | None = None) -> Report:
    """Summarise a study in a `Report`. All gaps are in percent.

    The table "instances" has each instance's best and mean gap, and "groups" the mean gap for each
    size. With several methods, "tests" has paired Wilcoxon tests, "ranks" Friedman's test, and
    "comparison" each mean ± standard deviation. The figures are "convergence", "boxes", "by_time"
    and "by_evaluations", and where they apply "ranks" and "diversity".

    Parameters
    ----------
    folder
        The study's folder. The study need not be finished.
    control
        The method that the others are compared with. In "comparison", each of them gets a + where
        it is significantly better, a − where it is significantly worse, and otherwise an =.
    """
    from gpu_dgso.studies.reports import ranks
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
    notes = [*_caveats(runs, rows), _proofs(rows), *_records(store, manifest, rows)]
    control = None if control is None else _method(runs, control)
    if runs["method"].nunique() > 1:
        tables |= {"tests": paired_tests(runs), "ranks": ranks.friedman_ranks(runs)}
        tables["comparison"] = ranks.comparison(runs, control)
        notes += ranks.power_warnings(runs, tables, control)
    if control:
        notes.append(
            f"+ is better than {control} and − is worse, by the two-sided Wilcoxon rank-sum test "
            f"of each instance's runs at the level {ranks.LEVEL}."
        )
    if uncounted := sorted({*runs.loc[~runs["is_counted"], "algorithm"]}):
        notes.append(
            f"The evaluations of {', '.join(uncounted)} leave out most of the work of beams and "
            'proofs. They compare with no others, and the figure "by_evaluations" lacks them.'
        )
    return Report(tables, notes, pictures_of(runs, tables, [row["limits"] for row in rows]))


def _method(runs: "pd.DataFrame", name: object) -> str:
    """The method with this name, or the only one of this algorithm."""
    methods = list(runs["method"].unique())
    own = [name] if name in methods else runs.loc[runs["algorithm"] == name, "method"].unique()
    if len(own) != 1 or len(methods) < 2:
        raise InputError(
            f"control must be one of several methods, here {', '.join(methods)}; not {name!r}"
        )
    return str(own[0])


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
    runs["diversity"] = [row.get("diversity") for row in rows]
    kinds = (ALGORITHMS.get(row["algorithm"]) for row in rows)
    runs["is_counted"] = [not kind or kind.counts_evaluations for kind in kinds]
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
