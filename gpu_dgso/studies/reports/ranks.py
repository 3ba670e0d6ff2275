"""Comparing several methods over instances by ranks (Demšar 2006), and with a control."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

LEVEL = 0.05
_BETTER, _SAME, _WORSE = MARKS = "+", "=", "−"


def friedman_ranks(runs: pd.DataFrame) -> pd.DataFrame:
    """Each method's mean rank, from 1 for the best, over the instances that all have run.

    Friedman's test says whether any differ, and Nemenyi's critical difference (CD) which do.
    """
    means = _shared_means(runs)
    count, methods = means.shape
    ranks = means.rank(axis=1).mean().sort_values(kind="stable")
    statistic, p = math.nan, math.nan
    if methods > 2 and count > 1:
        with warnings.catch_warnings(action="ignore"):  # If all are equal, it divides by 0.
            statistic, p = stats.friedmanchisquare(*means.to_numpy().T)
        statistic, p = (0.0, 1.0) if math.isnan(p) else (statistic, p)
    table = pd.DataFrame({"method": ranks.index, "instances": count, "mean rank": ranks.to_numpy()})
    figures = {"CD": critical_difference(methods, count), "Friedman": statistic, "p": p}
    return table.assign(**figures)[: methods * (count > 0)]


def critical_difference(methods: int, instances: int) -> float:
    """Two mean ranks that lie further apart differ significantly."""
    q = stats.studentized_range.ppf(1 - LEVEL, methods, np.inf) / math.sqrt(2)
    return float(q * math.sqrt(methods * (methods + 1) / (6 * max(1, instances))))


def comparison(runs: pd.DataFrame, control: str | None) -> pd.DataFrame:
    """A row for each instance, with each method's mean ± SD, and its mark against a control.

    `attrs["bold"]` has the row and column of each instance's lowest means.
    """
    methods, rows, bold = list(runs["method"].unique()), list[dict[str, str]](), []
    marks: dict[str, list[str]] = {method: [] for method in methods}
    for instance, own in runs.groupby("instance", sort=False):
        samples = {
            str(name): values.to_numpy(float) for name, values in own.groupby("method")["value"]
        }
        least, row = min(sample.mean() for sample in samples.values()), {"instance": str(instance)}
        decimals = int(np.clip(3 - math.floor(math.log10(own["value"].max() or 1)), 1, 9))
        for method, sample in samples.items():
            row[method] = f"{sample.mean():.{decimals}f}"
            row[method] += f" ± {sample.std(ddof=1):.{decimals}f}" if len(sample) > 1 else ""
            if control in samples and method != control:
                marks[method].append(mark := _mark(sample, samples[str(control)]))
                row[method] += f" {mark}"
            if math.isclose(sample.mean(), least, rel_tol=1e-12):
                bold.append((len(rows), 1 + methods.index(method)))
        rows.append(row)
    if control:
        counts = {name: "/".join(str(own.count(m)) for m in MARKS) for name, own in marks.items()}
        rows.append({"instance": "/".join(MARKS)} | counts | {control: "control"})
    table = pd.DataFrame(rows, columns=["instance", *methods]).fillna("")
    table.attrs["bold"] = bold
    return table


def power_warnings(
    runs: pd.DataFrame, tables: dict[str, pd.DataFrame], control: str | None
) -> list[str]:
    """A line for each test that could not be significant, whatever the results were."""
    found, tests, ranks = [], tables["tests"], tables["ranks"]
    # If every pair goes the same way, Wilcoxon's p is 2 / 2**pairs, which Holm multiplies.
    needed = math.floor(math.log2(2 * max(1, len(tests)) / LEVEL)) + 1
    if len(tests) and (pairs := tests["pairs"].max()) < needed:
        unit = tests["paired by"].iloc[tests["pairs"].argmax()]
        least = min(1, len(tests) * 2.0 ** (1 - pairs))
        found.append(
            f"Warning: there are too few {unit}s for a Wilcoxon test to succeed. With {pairs}, "
            f"Holm's p is at least {least:.3g}, ties apart. It takes {needed} to reach {LEVEL}."
        )
    if len(ranks) and ranks["CD"].iloc[0] >= len(ranks) - 1:
        needed = math.floor((critical_difference(len(ranks), 1) / (len(ranks) - 1)) ** 2) + 1
        found.append(
            "Warning: there are too few instances for any two ranks to differ by the critical "
            f"difference. It takes {needed}, and all methods have run {ranks['instances'].iloc[0]}."
        )
    counts = runs.groupby(["method", "instance"]).size().groupby("method").max()
    if control and not _can_differ(counts[control], counts.drop(control).max()):
        found.append(
            f"Warning: there are too few runs for any + or {_WORSE} against {control}. "
            "It takes 4 of each method."
        )
    return found


def _shared_means(runs: pd.DataFrame) -> pd.DataFrame:
    """Rounding keeps float noise from breaking ties."""
    means = runs.pivot_table(index="instance", columns="method", values="gap", sort=False)
    return means.dropna().round(10)


def _can_differ(first: Any, second: Any) -> bool:
    """Whether samples of these sizes can, which they do if no two values overlap."""
    return 2 / math.comb(int(first + second), int(first)) < LEVEL


def _mark(sample: Any, control: Any) -> str:
    """By the two-sided Wilcoxon rank-sum test."""
    if not _can_differ(len(sample), len(control)) or not np.ptp(np.append(sample, control)):
        return _SAME
    statistic, p = stats.mannwhitneyu(sample, control)
    return (
        _SAME if p >= LEVEL else _BETTER if 2 * statistic < len(sample) * len(control) else _WORSE
    )
