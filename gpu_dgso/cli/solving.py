"""The commands about one instance: solve, evaluate and show, and the list of instances."""

import json
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gpu_dgso.cli import options
from gpu_dgso.cli.options import flag, hardware_flag, output_flag, reads_files, switch
from gpu_dgso.cli.outputs import check_paths, write_output
from gpu_dgso.cli.sections import OUTPUTS
from gpu_dgso.cli.terminal import FAILED, INTERRUPTED, introduce, show_lines, show_table
from gpu_dgso.errors import InputError

if TYPE_CHECKING:
    from gpu_dgso.model.instance import Instance
    from gpu_dgso.model.result import Result
    from gpu_dgso.support.arrays import Orders

_ORDER = "Give job names separated by commas, or a result that was saved as JSON."
_ALGORITHM_HELP = (
    "hybrid gives the best schedule in the time, exact proves the optimum, and dgso is the paper's "
    "algorithm. The others are ig, beam, neh, gso and ga, or your own as FILE.py:NAME or "
    "MODULE:NAME."
)
_SEED_HELP = (
    "The seed of the random choices. With --iterations or --evaluations, the same seed gives the "
    "same order.  [default: a random one, which is reported]"
)
_POPULATION_HELP = "How many glowworms search.  [default: suits the algorithm and the hardware]"
_SCHEDULER_HELP = "Spread this run of hybrid or exact over the workers of a Dask scheduler."
_PREVIOUS_HELP = "Re-plan this saved result. Operations that started before --now stay as they are."
_NOW_HELP = 'The present time, for --previous: a number, or a date such as "2027-03-23 10:00".'
_CHECKPOINT_HELP = "Save the run to this file every 5 s. If the file exists, resume that run."
_CERTIFICATE_HELP = "Write the proof of the lower bound to a JSON file, which `verify` can check."
_OUTPUT_HELP = (
    "Write the whole result (.json), the timetable (.csv) or a workbook (.xlsx). May be repeated."
)
_GANTT_HELP = "Draw a Gantt chart as .png, .svg or .pdf, or as an .html page that can be zoomed."
_CONVERGENCE_HELP = "Plot the best value and the lower bound by iteration, as .png, .svg or .pdf."
_PROGRESS_HELP = "Show the progress.  [default: in a terminal, and always for exact]"


@reads_files
def solve(
    source: options.Source,
    reading: dict[str, Any],
    objective: options.Objective = "makespan",
    algorithm: Annotated[str, flag("NAME", _ALGORITHM_HELP)] = "hybrid",
    seed: Annotated[int | None, flag("N", _SEED_HELP)] = None,
    population: Annotated[int | None, flag("N", _POPULATION_HELP)] = None,
    iterations: options.Iterations = None,
    evaluations: options.Evaluations = None,
    time_limit: options.TimeLimit = None,
    target: options.Target = None,
    backend: options.Backend = "auto",
    devices: options.Devices = None,
    threads: options.Threads = None,
    scheduler: Annotated[str | None, hardware_flag("ADDRESS", _SCHEDULER_HELP)] = None,
    params: options.Params = None,
    initial: Annotated[str | None, flag("ORDER", f"Start from this order. {_ORDER}")] = None,
    previous: Annotated[Path | None, flag("FILE", _PREVIOUS_HELP)] = None,
    now: Annotated[str | None, flag("TIME", _NOW_HELP)] = None,
    checkpoint: Annotated[Path | None, output_flag("FILE", _CHECKPOINT_HELP)] = None,
    certificate: Annotated[Path | None, output_flag("FILE", _CERTIFICATE_HELP)] = None,
    output: Annotated[list[Path] | None, output_flag("FILE", _OUTPUT_HELP)] = None,
    gantt: Annotated[Path | None, output_flag("FILE", _GANTT_HELP)] = None,
    convergence: Annotated[Path | None, output_flag("FILE", _CONVERGENCE_HELP)] = None,
    as_json: options.Json = False,
    progress: Annotated[bool | None, switch("progress", _PROGRESS_HELP, OUTPUTS)] = None,
) -> None:
    """Search for the best job order.

    The run ends at the first limit that it meets, and Ctrl-C ends it with the best order so far.
    If you give no limit, or only --target, it lasts jobs × machines milliseconds, but at least 1 s
    and at most 60 s. dgso, gso and ga run 50 iterations instead, and exact runs until it has a
    proof.

    \b
    The parameters for --param are explained in docs/reference/algorithms.md:
      hybrid, exact: rho, gamma, beta, l0, r_s, n_t, roulette, range_cap, beam, insertion,
          lean, move, p_c, removed, temperature, partial_search, memory_mb
      dgso: rho, gamma, beta, l0, r_s, n_t, roulette, range_cap, p_c, c, swaps
      gso: rho, gamma, beta, l0, r_s, n_t, roulette, range_cap, step
      ga: p_c, p_m, tournament, elite, neh_start
      ig: removed, temperature, partial_search
      beam: guide, memory_mb
    """
    from gpu_dgso.model import loading
    from gpu_dgso.model.result import summary, to_record
    from gpu_dgso.solving import solver
    from gpu_dgso.writing.outputs import PICTURE_SUFFIXES, RESULT_SUFFIXES

    earlier = loading.load_result(previous) if previous else None
    instance = loading.load(source, **_with_time_axis(reading, earlier))
    check_paths(
        instance,
        [
            *((path, RESULT_SUFFIXES) for path in output or []),
            (gantt, (*PICTURE_SUFFIXES, ".html")),
            (convergence, PICTURE_SUFFIXES),
            (checkpoint, ()),
            (certificate, ()),
        ],
    )
    introduce(instance, as_json)
    result = solver.solve(
        instance,
        objective=objective,
        algorithm=algorithm,
        seed=seed,
        population=population,
        iterations=iterations,
        evaluations=evaluations,
        time_limit=time_limit,
        target=target,
        backend=backend,
        devices=devices,
        threads=threads,
        scheduler=scheduler,
        params=options.assignments(params),
        initial=None if initial is None else _order(instance, initial),
        previous=earlier,
        now=now,
        progress=options.wants_bar(progress) or (progress is None and algorithm.lower() == "exact"),
        checkpoint=checkpoint,
        certificate=certificate,
    )
    writers: dict[Path, Callable[[Path], None]] = dict.fromkeys(output or [], result.save)
    for path, kind in (gantt, "gantt"), (convergence, "convergence"):
        writers |= {path: partial(_draw, result, kind)} if path else {}
    # Neither a file that cannot be written nor a closed pipe may lose the order.
    try:
        if as_json:
            print(json.dumps(to_record(result)), flush=True)
        else:
            show_lines(summary(result), width=13)
    finally:
        statuses = [write_output(path, writer) for path, writer in writers.items()]
    raise typer.Exit(
        max(INTERRUPTED * result.interrupted, FAILED * bool(result.failure), *statuses)
    )


@reads_files
def evaluate(
    source: options.Source,
    reading: dict[str, Any],
    order: Annotated[
        str | None, flag("ORDER", f"The order. {_ORDER}  [default: as in the file]", "--order")
    ] = None,
    objective: options.Objective = "makespan",
    as_json: options.Json = False,
) -> None:
    """Give the makespan, flow time or tardiness of one job order."""
    import numpy as np

    from gpu_dgso.model.instance import problem_of
    from gpu_dgso.model.loading import load
    from gpu_dgso.model.plans import Plan
    from gpu_dgso.model.records import instance_record
    from gpu_dgso.model.result import figures, gap_of
    from gpu_dgso.solving.replanning import warm_start

    instance = load(source, **reading)
    problem = problem_of(instance, objective)
    given = np.arange(instance.jobs) if order is None else _order(instance, order)
    jobs, ranks = warm_start(instance, problem, given)
    introduce(instance, as_json)
    objective, value = problem.objective.name, problem.value_of(jobs, ranks)
    if as_json:
        scores = {
            "objective": objective,
            "value": value,
            "makespan": problem.makespan_of(jobs, ranks),
        }
        rest = {"order": jobs.tolist(), "gap": gap_of(instance, objective, value)}
        no_search = {"algorithm": None, "backend": "cpu", "seed": None, "seconds": 0.0}
        print(json.dumps(instance_record(instance, objective) | scores | rest | no_search))
    else:
        bound = problem.objective_scale.value(problem.lower_bound())
        show_lines(figures(Plan(instance, problem, jobs, ranks), value, bound), width=13)


@reads_files
def show(source: options.Source, reading: dict[str, Any]) -> None:
    """Show how a file was understood.

    It prints the table of jobs, the role of each column and sheet with the reason for it, and
    whatever was left out.
    """
    from gpu_dgso.model.instance import tables_of
    from gpu_dgso.model.loading import load

    instance = load(source, **reading)
    introduce(instance, as_json=False)
    for listing in tables_of(instance):
        show_table(*listing)
    if instance.warnings:
        show_lines([("Warning", text) for text in instance.warnings], width=13)


def template(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The name of a new .xlsx file.")],
) -> None:
    """Write an example workbook to fill in with your own shop.

    The workbook states what each of its columns holds, so nothing has to be guessed from names.
    """
    from gpu_dgso.writing.outputs import check_output, writing
    from gpu_dgso.writing.template import write_template

    check_output(file, (".xlsx",))
    if file.exists():
        raise InputError(f"{file} exists already, and was left as it is; name a new file")
    with writing(file) as content:
        write_template(content)
    show_lines(
        [("Wrote", str(file)), ("Next", f"fill it in, and check it with: gpu-dgso show {file}")]
    )


def instances(
    groups: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[GROUP]...",
            help="List only a range (ta051-ta060), a size (50x20), taillard or carlier.",
        ),
    ] = None,
    only_open: Annotated[
        bool,
        typer.Option(
            "--open", help="List only those with no published optimum, and add their bounds."
        ),
    ] = False,
) -> None:
    """List the bundled instances and their best-known makespans."""
    from gpu_dgso import catalog

    names = []
    for group in groups or ["taillard", "carlier"]:
        members = catalog.bundled_group(group)
        if members is None:
            raise InputError(
                f"{group!r} is no bundled instance, range (ta051-ta060) or size (50x20)"
            )
        names += members
    header = ["name", "jobs", "machines", "best known"]
    rows = {name: [name, *map(str, catalog.BEST_KNOWN[name])] for name in names}
    if only_open:
        header.append("lower bound")
        bounds = catalog.OPEN_BOUNDS
        rows = {name: [*row, str(bounds[name])] for name, row in rows.items() if name in bounds}
    show_table("", header, rows.values(), [name != "name" for name in header])


def _order(instance: "Instance", text: str) -> "Orders | Result":
    from gpu_dgso.model.loading import load_result
    from gpu_dgso.model.orders import order_from_names

    if text not in instance.job_names and (text.lower().endswith(".json") or os.path.isfile(text)):  # noqa: PTH113
        return load_result(text)
    names = options.listed(text)
    return order_from_names(instance, text.split() if len(names) == 1 < instance.jobs else names)


def _with_time_axis(reading: dict[str, Any], earlier: "Result | None") -> dict[str, Any]:
    """A new plan has the unit and the start of the earlier one, unless they are given."""
    from gpu_dgso.model.instance import origin_of

    known = origin_of(earlier.instance).time_axis.record() if earlier else {}
    return reading | {name: value for name, value in known.items() if reading[name] is None}


def _draw(result: "Result", kind: str, path: Path) -> None:
    if path.suffix.lower() == ".html":
        from gpu_dgso.plots.gantt_page import gantt_page
        from gpu_dgso.writing.outputs import writing

        with writing(path) as file:
            file.write(gantt_page(result).encode(errors="replace"))
        return
    from gpu_dgso.plots.canvas import offscreen, save
    from gpu_dgso.plots.convergence import CONVERGENCE_SIZE, plot_convergence
    from gpu_dgso.plots.gantt import gantt_size, plot_gantt

    figure = offscreen(gantt_size(result.instance) if kind == "gantt" else CONVERGENCE_SIZE)
    (plot_gantt if kind == "gantt" else plot_convergence)(result, ax=figure.subplots())
    save(figure, path)
