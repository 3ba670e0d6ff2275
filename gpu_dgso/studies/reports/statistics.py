"""The tables of a study, from one row per run with its size, method and gap."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd


def per_instance(runs: pd.DataFrame) -> pd.DataFrame:
    """The paper's measures: BRE is the best run's gap, and PRD (eq. 14) the mean gap."""
    table = runs.groupby(["instance", "size", "method"], sort=False).agg(
        runs=("gap", "size"),
        reference=("reference", "first"),
        best=("value", "min"),
        BRE=("gap", "min"),
        PRD=("gap", "mean"),
        seconds=("seconds", "mean"),
        evaluations=("evaluations", "mean"),
    )
    return table.reset_index()


def margin_of(sample: Any) -> float:
    """Half the 95% t interval of the mean."""
    from scipy import stats

    if len(sample) < 2:
        return np.nan
    return float(stats.t.ppf(0.975, len(sample) - 1) * np.std(sample, ddof=1) / len(sample) ** 0.5)


def per_size(runs: pd.DataFrame) -> pd.DataFrame:
    """ARPD with a 95% t interval, for each size group and over all instances.

    Runs on one instance are not independent, so the interval is over the instances' means. A group
    of one instance has its interval over that instance's runs.
    """
    everything = [runs.assign(size="all")] if runs["size"].nunique() > 1 else []
    rows = []
    groups = pd.concat([runs, *everything]).groupby(["size", "method"], sort=False)
    for (size, method), own in groups:
        means = own.groupby("instance")["gap"].mean()
        sample = means if len(means) > 1 else own["gap"]
        margin = margin_of(sample)
        mean = means.mean()
        rows.append((size, method, len(means), len(own), mean, mean - margin, mean + margin))
    columns = ["size", "method", "instances", "runs", "ARPD", "CI low", "CI high"]
    return pd.DataFrame(rows, columns=columns)


def paired_tests(runs: pd.DataFrame) -> pd.DataFrame:
    """Two-sided Wilcoxon signed-rank tests between methods, with Holm's correction.

    A pair is one instance's two mean gaps over the seeds that both methods have run, or one seed's
    two gaps if they share a single instance.
    """
    from scipy import stats

    gaps = runs.pivot_table(index=["instance", "seed"], columns="method", values="gap", sort=False)
    rows: list[tuple[Any, ...]] = []
    for first, second in combinations(runs["method"].unique(), 2):
        by_seed = (gaps[first] - gaps[second]).dropna()
        by_instance = by_seed.groupby("instance").mean()
        unit, differences = ("instance", by_instance) if len(by_instance) > 1 else ("seed", by_seed)
        differences = differences.round(10)  # Float noise would break the ties.
        p = stats.wilcoxon(differences[differences != 0]).pvalue if differences.any() else 1.0
        wins, losses = int((differences < 0).sum()), int((differences > 0).sum())
        if len(differences):
            counts = len(differences), wins, losses
            rows.append((first, second, unit, *counts, differences.mean(), p))
    columns = ["first", "second", "paired by", "pairs", "wins", "losses", "difference", "p"]
    table = pd.DataFrame(rows, columns=columns)
    ascending = table["p"].sort_values().astype(float)
    table["p (Holm)"] = (ascending * np.arange(len(table), 0, -1)).cummax().clip(upper=1)
    return table
