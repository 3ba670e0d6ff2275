"""The `gpu-dgso` command. Its modules import the solver inside functions, to keep --help quick."""

import atexit
import gc
import os
import sys
import warnings
from typing import Annotated

import typer

from gpu_dgso.cli import machine, proofs, solving, studies, tradeoff
from gpu_dgso.cli.sections import SectionedCommand
from gpu_dgso.cli.terminal import INTERRUPTED, cause_of, complain, status_of
from gpu_dgso.errors import BackendError, InputError
from gpu_dgso.support.interrupts import terminate_as_interrupt
from gpu_dgso.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    *(solving.solve, tradeoff.tradeoff, solving.evaluate, solving.show, solving.template),
    proofs.verify,
    *(studies.study, studies.report, studies.paper, studies.scaling),
    *(machine.speed, machine.doctor, solving.instances),
):
    app.command(cls=SectionedCommand)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"gpu-dgso {__version__}")
        raise typer.Exit


_FLAG = typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")


@app.callback()
def _program(version: Annotated[bool, _FLAG] = False) -> None:
    """Schedule a flow shop: find the job order with the smallest makespan, flow time or tardiness.

    To try it on a bundled instance, run `gpu-dgso solve ta051`. To plan your own shop, start with
    `gpu-dgso template shop.xlsx`. Each command has its own --help.
    """


def main() -> None:
    """Run the command line. Exit status: 0 done, 2 bad input, 1 other failure, 130 interrupted."""
    # Starting BLAS's threads takes a tenth of a second, and nothing here uses them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing Numba makes many objects that live to the end. Collecting among them, then and at
    # exit, only slows a short command down.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    warnings.showwarning = lambda message, *_, **__: complain(f"Warning: {message}")
    try:
        with terminate_as_interrupt():
            app(prog_name="gpu-dgso")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except (InputError, BackendError, OSError, MemoryError) as error:
        complain(f"Error: {cause_of(error)}")
        sys.exit(status_of(error))
