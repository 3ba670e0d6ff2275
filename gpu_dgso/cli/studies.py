"""The commands about many runs: study, report, paper and scaling."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gpu_dgso.cli import options
from gpu_dgso.cli.options import flag, hardware_flag, output_flag, reads_files, stop_flag
from gpu_dgso.cli.terminal import FAILED, INTERRUPTED, complain, note_instance, show_report
from gpu_dgso.errors import BackendError, SchedulerLostError

if TYPE_CHECKING:
    from gpu_dgso.studies.reports.report import Report

_KEPT = "Finished runs and checkpoints are kept, and the same command resumes."
_TITLES = {
    "instances": "Per instance: the best run's gap (BRE) and the mean gap (PRD)",
    "groups": "Per size: the mean gap (ARPD) with its 95% confidence interval",
    "tests": "Wilcoxon signed-rank tests; a win is a lower gap for the first",
    "ranks": "Mean ranks from 1 for the best, Nemenyi's critical difference, and Friedman's test",
    "comparison": "Mean ± standard deviation of the values; * marks each instance's best",
    "table1": "Table 1: the best run's gap (BRE) and the mean gap (PRD), in percent",
    "scaling": "The cost of one iteration, and the mean result at equal budgets",
}
_ALGORITHMS_HELP = (
    "Any of hybrid, exact, dgso, ig, beam, neh, gso, ga, and your own as FILE.py:NAME."
)
_DEVICES_HELP = "The GPUs to share among the workers: all, or their numbers.  [default: one each]"
_THREADS_HELP = "How many CPU threads each run uses.  [default: a worker's share of the cores]"
_REDO_HELP = "Run this algorithm again, and move its old runs to DIR/set-aside. May be repeated."
_CONTROL_HELP = "Compare the other methods with this one: + is better, = no different, and − worse."
_POPULATIONS_HELP = "The sizes to try.  [default: 32, 64 and so on; for hybrid 2, 4 and so on]"
_ITERATIONS_HELP = "Compare the results after this many iterations.  [default: 20; for hybrid 3]"


@reads_files
def study(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="INSTANCE...",
            help="Names, ranges (ta051-ta060), sizes (50x20), taillard, carlier, files or folders.",
        ),
    ],
    reading: dict[str, Any],
    out: Annotated[Path, output_flag("DIR", "The folder in which the runs are kept.")],
    objective: options.Objective = "makespan",
    algorithms: Annotated[str, flag("A,B", _ALGORITHMS_HELP)] = "hybrid",
    populations: Annotated[
        str | None, flag("N,N", "The population sizes to run.  [default: each algorithm's own]")
    ] = None,
    runs: options.Runs = 1,
    seed: options.FirstSeed = 1,
    iterations: options.Iterations = None,
    evaluations: options.Evaluations = None,
    time_limit: options.TimeLimit = None,
    ms_per_cell: Annotated[
        float | None, stop_flag("MS", "Stop after jobs × machines × MS milliseconds.")
    ] = None,
    target: options.Target = None,
    params: options.Params = None,
    backend: options.Backend = "auto",
    devices: Annotated[str | None, hardware_flag("N,N", _DEVICES_HELP)] = None,
    threads: Annotated[int | None, hardware_flag("N", _THREADS_HELP)] = None,
    workers: Annotated[
        int | None, hardware_flag("N", "How many runs to do at once on this machine.  [default: 1]")
    ] = None,
    scheduler: Annotated[
        str | None, hardware_flag("ADDRESS", "Give the runs to the workers of a Dask scheduler.")
    ] = None,
    redo: Annotated[list[str] | None, flag("NAME", _REDO_HELP)] = None,
    progress: options.ShowProgress = None,
) -> None:
    """Run several algorithms on many instances, and keep each result.

    It runs every combination of instance, algorithm, population and seed, and adds each finished
    run to DIR/runs.jsonl. Give the same command again to resume, or a larger one to add runs. To
    compare values of a parameter, list them, as in --param p_c=0.5,0.75.
    """
    from gpu_dgso.model.instance import origin_of
    from gpu_dgso.reading.blocks import ReadOptions
    from gpu_dgso.studies.instances import expand
    from gpu_dgso.studies.study import study as run_study

    instances = expand(sources, reading.pop("select"), ReadOptions.parse(**reading))
    for instance in instances:
        if origin_of(instance).source:
            note_instance(instance)
    with _resumable(_KEPT + " Leave --redo out then." * bool(redo)):
        table = run_study(
            instances,
            out=out,
            objective=objective,
            algorithms=algorithms,
            populations=options.whole_numbers("--populations", populations),
            runs=runs,
            seed=seed,
            iterations=iterations,
            evaluations=evaluations,
            time_limit=time_limit,
            ms_per_cell=ms_per_cell,
            target=target,
            params=options.assignments(params, sweeps=True),
            backend=backend,
            devices=devices,
            threads=threads,
            workers=workers,
            scheduler=scheduler,
            redo=[name for text in redo or [] for name in options.listed(text)],
            progress=options.wants_bar(progress),
        )
    failed = len(table.attrs["failures"])
    print(f"{len(table)} of {len(table) + failed} runs are finished.", end=" ")
    print(f"Next: gpu-dgso report {shlex.quote(str(out))}")
    if failed:
        complain(f"{failed} failed; the same command tries them again.")
        raise typer.Exit(FAILED)


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A study's folder, finished or not.")
    ],
    out: Annotated[
        Path | None, output_flag("DIR", "Where the tables and figures go.  [default: DIR/report]")
    ] = None,
    control: Annotated[str | None, flag("METHOD", _CONTROL_HELP)] = None,
    figure_format: options.FigureFormat = "png",
) -> None:
    """Turn a study into tables and figures.

    The tables are printed, and written as Markdown, CSV and LaTeX.
    """
    from gpu_dgso.studies.reports import study_report

    _check_outputs(out, figure_format)
    _deliver(study_report.report(folder, control=control), out or folder / "report", figure_format)


def paper(
    out: Annotated[Path, output_flag("DIR", "Where the table and figure go.")] = Path(
        "paper-report"
    ),
    runs: options.Runs = 20,
    seed: options.FirstSeed = 1,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    figure_format: options.FigureFormat = "png",
    progress: options.ShowProgress = None,
) -> None:
    """Rerun Table 1 and Figure 2 of Zhang and Yu's paper."""
    from gpu_dgso.studies.presets.paper import paper as rerun

    _check_outputs(out, figure_format)
    bar = options.wants_bar(progress)
    found = rerun(runs=runs, seed=seed, backend=backend, threads=threads, progress=bar)
    _deliver(found, out, figure_format)


@reads_files
def scaling(
    source: options.Source,
    reading: dict[str, Any],
    out: Annotated[
        Path | None, output_flag("DIR", "The folder for the results.  [default: scaling-INSTANCE]")
    ] = None,
    algorithm: Annotated[
        str, flag("NAME", "Any algorithm with a population, or your own as FILE.py:NAME.")
    ] = "dgso",
    params: options.Params = None,
    objective: options.Objective = "makespan",
    populations: Annotated[str | None, flag("N,N", _POPULATIONS_HELP)] = None,
    budget: Annotated[float, stop_flag("SECONDS", "The time for all sizes together.")] = 120,
    iterations: Annotated[int | None, stop_flag("N", _ITERATIONS_HELP)] = None,
    evaluations: Annotated[
        int, stop_flag("N", "Compare the results after this many evaluations.")
    ] = 200_000,
    time_limit: Annotated[
        float, stop_flag("SECONDS", "Compare the results after this many seconds.")
    ] = 0.5,
    runs: Annotated[int | None, flag("N", "How many runs each size gets.  [default: 10]")] = None,
    seed: options.FirstSeed = 1,
    backend: options.Backends = "auto",
    devices: options.Devices = None,
    threads: options.Threads = None,
    figure_format: options.FigureFormat = "png",
    progress: options.ShowProgress = None,
) -> None:
    """Measure what a larger population costs and what it gains.

    It tries ever larger populations until --budget is spent. Give the same command again to
    resume, or a larger budget to add larger populations.
    """
    import re

    from gpu_dgso.model.loading import load
    from gpu_dgso.studies.presets.scaling import scaling as sweep

    instance = load(source, **reading)
    note_instance(instance)
    name = instance.name + f"-{algorithm}" * (algorithm != "dgso")
    out = out or Path("scaling-" + re.sub(r"[^\w.-]", "_", name))
    _check_outputs(None, figure_format)
    with _resumable():
        found = sweep(
            instance,
            out=out,
            algorithm=algorithm,
            params=options.assignments(params),
            objective=objective,
            populations=options.whole_numbers("--populations", populations),
            budget=budget,
            iterations=iterations,
            evaluations=evaluations,
            time_limit=time_limit,
            runs=runs,
            seed=seed,
            backend=backend,
            devices=devices,
            threads=threads,
            progress=options.wants_bar(progress),
        )
    _deliver(found, out / "report", figure_format)


@contextmanager
def _resumable(kept: str = _KEPT) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        complain(f"Interrupted. {kept}")
        raise typer.Exit(INTERRUPTED) from None
    except SchedulerLostError as error:
        raise BackendError(f"{error}. {kept}") from None


def _check_outputs(out: Path | None, figure_format: str) -> None:
    from gpu_dgso.studies.reports.report import figure_suffix, output_folder
    from gpu_dgso.support.files import check_writable

    suffix = figure_suffix(figure_format)
    if out is not None:
        check_writable(output_folder(out) / f"figure{suffix}")


def _deliver(found: "Report", out: Path, figure_format: str) -> None:
    show_report(found, _TITLES)
    paths = found.save(out, figure_format=figure_format)
    complain(f"Wrote {', '.join(path.name for path in paths)} to {out}")
