"""`paper`: Table 1 and Figure 2 of Zhang and Yu (2016), rerun beside the printed values."""

from functools import partial
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from gpu_dgso.model.loading import load
from gpu_dgso.solving.settings import MAX_SEED
from gpu_dgso.solving.solver import solve
from gpu_dgso.studies.reports.report import Picture, Report
from gpu_dgso.studies.tasks import unbroken
from gpu_dgso.support import checks
from gpu_dgso.support.arrays import Floats
from gpu_dgso.support.bars import progress_bar

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ALGORITHMS = ("dgso", "gso", "ga")
# The paper's C*, then its best makespan, BRE and PRD for each of the algorithms.
_PRINTED = {
    "car1": (7038, (7038, 0, 0), (7038, 0, 1.80), (7038, 0, 0.52)),
    "car2": (7166, (7166, 0, 0), (7166, 0, 2.38), (7166, 0, 1.62)),
    "car3": (7312, (7312, 0, 0.24), (7376, 0.88, 3.61), (7312, 0, 2.68)),
    "car4": (8003, (8003, 0, 0.12), (8030, 0.34, 3.27), (8003, 0, 2.51)),
    "car5": (7720, (7720, 0, 0.44), (7736, 0.21, 3.60), (7720, 0, 2.33)),
    "car7": (6590, (6590, 0, 0), (6590, 0, 2.53), (6590, 0, 1.34)),
    "ta002": (1359, (1367, 0.59, 0.97), (1446, 6.40, 9.20), (1369, 0.74, 1.57)),
    "ta011": (1582, (1626, 2.78, 3.56), (1875, 18.52, 25.78), (1636, 3.41, 4.89)),
    "ta021": (2297, (2343, 2.00, 3.14), (2621, 14.11, 23.67), (2369, 3.13, 4.51)),
    "ta031": (2724, (2730, 0.22, 0.74), (2963, 8.77, 13.33), (2799, 2.75, 4.02)),
    "ta042": (3064, (3239, 5.71, 8.02), (3793, 23.79, 32.62), (3321, 8.39, 13.18)),
}
_MISPRINTED, _PLOTTED = "ta042", "car5"
_NOTES = [
    "The printed ta042 row cannot be about ta042: its C* is 3064, but that instance's optimum is "
    "2867 and NEH alone gives 3032. Our gaps there are to 2867, and the means leave the row out.",
    "The paper gives neither GSO's step nor the GA's settings, so those two are our own baselines "
    "and need not match the printed ones.",
]


def paper(
    *,
    runs: int = 20,
    seed: int = 1,
    backend: str = "auto",
    threads: int | None = None,
    progress: bool = False,
) -> Report:
    """Rerun the experiment of Zhang and Yu's paper, with the paper's parameters.

    It returns a `Report` with the table "table1" and the figure "figure2".

    Parameters
    ----------
    runs, seed
        How often each algorithm runs on each instance, and the first of the consecutive seeds.
    backend, threads, progress
        As for `solve`.
    """
    import pandas as pd

    first = checks.whole("seed", seed, 0, MAX_SEED // 2)
    seeds = range(first, first + checks.whole("runs", runs, 1))
    rows, curves, run = [], {}, partial(solve, backend=backend, threads=threads)
    grid = list(product(_PRINTED, enumerate(_ALGORITHMS)))
    for name, (place, algorithm) in progress_bar(iterable=grid, unit="row", disable=not progress):
        instance = load(name)
        results = [unbroken(run(instance, algorithm=algorithm, seed=each)) for each in seeds]
        gaps = np.array([result.gap for result in results])
        best, bre, prd = _PRINTED[name][1:][place]
        found = min(result.makespan for result in results)
        ours_and_printed = found, best, gaps.min(), bre, gaps.mean(), prd
        rows.append((name, algorithm, instance.best_known, *ours_and_printed))
        if name == _PLOTTED:
            curves[algorithm] = np.mean([result.history["best"] for result in results], axis=0)
    columns = ["instance", "algorithm", "optimum"]
    columns += [f"{whose}{name}" for name in ("best", "BRE", "PRD") for whose in ("", "printed ")]
    table = pd.DataFrame(rows, columns=columns)
    sound = table[table["instance"] != _MISPRINTED]
    means = sound.groupby("algorithm", sort=False)[columns[5:]].mean()
    table = pd.concat([table, means.reset_index().assign(instance="mean")], ignore_index=True)
    settings = f"{len(seeds)} runs each, with 50 glowworms or individuals and 50 iterations."
    figure = Picture((7, 4.2), partial(_figure2, curves))
    return Report({"table1": table}, [settings, *_NOTES], {"figure2": figure})


def _figure2(curves: dict[str, Floats], figure: "Figure") -> None:
    from gpu_dgso.plots.canvas import tidy

    ax = figure.subplots()
    for algorithm, curve in curves.items():
        ax.plot(curve, label=algorithm.upper())
    ax.axhline(_PRINTED[_PLOTTED][0], color="grey", linestyle="--", linewidth=1, label="optimum")
    tidy(ax, title="Convergence on Car5", xlabel="Iteration", ylabel="Mean best makespan")
    ax.legend(frameon=False)
