"""The command `tradeoff`."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gpu_dgso.cli import options
from gpu_dgso.cli.options import flag, output_flag, reads_files, stop_flag
from gpu_dgso.cli.outputs import check_paths, write_output
from gpu_dgso.cli.terminal import INTERRUPTED, introduce, show_lines, show_table
from gpu_dgso.errors import InputError

if TYPE_CHECKING:
    from gpu_dgso.solving.tradeoff import Tradeoff

_TIME_HELP = "The time for all plans together.  [default: five times the default of solve]"
_OUTPUT_HELP = (
    "Save every plan as .json, .csv or .xlsx. The name plan.json gives plan-1.json, plan-2.json "
    "and so on. May be repeated."
)


@reads_files
def tradeoff(
    source: options.Source,
    reading: dict[str, Any],
    objectives: Annotated[
        str, flag("A,B", "Two of tardiness, makespan and flowtime.")
    ] = "tardiness,makespan",
    time_limit: Annotated[float | None, stop_flag("SECONDS", _TIME_HELP)] = None,
    seed: Annotated[
        int | None, flag("N", "The seed of the random choices.  [default: a random one]")
    ] = None,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    output: Annotated[list[Path] | None, output_flag("FILE", _OUTPUT_HELP)] = None,
    table: Annotated[Path | None, output_flag("FILE", "Write the table of plans as .csv.")] = None,
    plot: Annotated[
        Path | None, output_flag("FILE", "Plot the plans as .png, .svg or .pdf.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the best compromises between two objectives.

    No plan in the list is beaten by another in both objectives.
    """
    from gpu_dgso.model.loading import load
    from gpu_dgso.model.result import to_record
    from gpu_dgso.solving import tradeoff as solving
    from gpu_dgso.writing.outputs import PICTURE_SUFFIXES, RESULT_SUFFIXES

    instance, outputs = load(source, **reading), output or []
    firsts = [(_numbered(path, 1), RESULT_SUFFIXES) for path in outputs]
    check_paths(instance, [*firsts, (table, (".csv",)), (plot, PICTURE_SUFFIXES)])
    # Plans that are left over from an earlier run could pass for this one's.
    if earlier := next((path for path, _ in firsts if path.exists()), None):
        raise InputError(f"{earlier} exists already; move the earlier plans, or give another name")
    introduce(instance, as_json)
    given: dict[str, Any] = {"time_limit": time_limit, "seed": seed, "threads": threads}
    plans = solving.tradeoff(
        instance, objectives=options.listed(objectives), backend=backend, **given
    )
    writers: dict[Path, Callable[[Path], None]] = {
        _numbered(path, n): plan.save for path in outputs for n, plan in enumerate(plans, 1)
    }
    for path, write in (table, _write_table), (plot, _draw):
        writers |= {path: partial(write, plans)} if path else {}
    try:
        rows = plans.table().reset_index().to_dict("records")
        if as_json:
            records = [to_record(plan) | row for plan, row in zip(plans, rows, strict=True)]
            print(json.dumps({"objectives": plans.objectives, "plans": records}), flush=True)
        else:
            cells = [list(map(str, row.values())) for row in rows]
            show_table(
                "", [str(name).capitalize() for name in rows[0]], cells, [True] * len(rows[0])
            )
            if instance.warnings:
                show_lines([("Warning", text) for text in instance.warnings], width=13)
    finally:
        statuses = [write_output(path, writer) for path, writer in writers.items()]
    raise typer.Exit(max([INTERRUPTED * plans[0].interrupted, *statuses]))


def _numbered(path: Path, number: int) -> Path:
    return path.parent / f"{path.stem}-{number}{path.suffix}"


def _write_table(plans: "Tradeoff", path: Path) -> None:
    from gpu_dgso.writing.outputs import writing

    with writing(path) as file:
        file.write(plans.table().to_csv().encode())


def _draw(plans: "Tradeoff", path: Path) -> None:
    from gpu_dgso.plots.canvas import offscreen, save
    from gpu_dgso.plots.tradeoff import TRADEOFF_SIZE, plot_tradeoff

    figure = offscreen(TRADEOFF_SIZE)
    plot_tradeoff(plans, ax=figure.subplots())
    save(figure, path)
