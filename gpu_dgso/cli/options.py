"""The flags that several commands share."""

import csv
import functools
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any

import typer

from gpu_dgso.cli.sections import HARDWARE, OUTPUTS, READING, SHOP, STOPPING
from gpu_dgso.errors import InputError


def flag(metavar: str, text: str, *names: str, section: str | None = None) -> Any:
    """An option that takes a value."""
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=section)


def switch(name: str, text: str, section: str | None = None) -> Any:
    """An option that is on, off or left open."""
    names = f"--{name}/--no-{name}"
    return typer.Option(names, help=text, show_default=False, rich_help_panel=section)


stop_flag = functools.partial(flag, section=STOPPING)
hardware_flag = functools.partial(flag, section=HARDWARE)
output_flag = functools.partial(flag, section=OUTPUTS)

_SOURCE_HELP = (
    "A bundled instance (ta001 to ta120, car1 to car8), or a workbook, CSV, text or JSON file."
)
Source = Annotated[str, typer.Argument(metavar="INSTANCE", help=_SOURCE_HELP)]
OptionalSource = Annotated[str, typer.Argument(metavar="[INSTANCE]", help=_SOURCE_HELP)]
Iterations = Annotated[int | None, stop_flag("N", "Stop after this many iterations.")]
_EVALUATIONS_HELP = "Stop after evaluating this many orders. hybrid, exact and beam refuse it."
Evaluations = Annotated[int | None, stop_flag("N", _EVALUATIONS_HELP)]
TimeLimit = Annotated[float | None, stop_flag("SECONDS", "Stop after this many seconds.")]
Target = Annotated[
    float | None, stop_flag("VALUE", "Stop as soon as the objective is at or below this value.")
]
Objective = Annotated[str, flag("NAME", "What to minimise: makespan, flowtime or tardiness.")]
Backend = Annotated[
    str, hardware_flag("NAME", "cpu, cuda for a GPU, or auto to use a GPU if one works.")
]
Backends = Annotated[
    str, hardware_flag("NAME", "cpu, cuda for a GPU, or auto to measure both if a GPU works.")
]
_DEVICES_HELP = "The GPUs to use: all, or their numbers, counted from 0.  [default: the first]"
Devices = Annotated[str | None, hardware_flag("N,N", _DEVICES_HELP)]
Threads = Annotated[
    int | None, hardware_flag("N", "How many CPU threads to use.  [default: one per core]")
]
_PARAM_HELP = "Set a parameter of the algorithm; `solve --help` lists them. May be repeated."
Params = Annotated[list[str] | None, flag("NAME=VALUE", _PARAM_HELP, "--param")]
Runs = Annotated[int, flag("N", "How often to run each combination, with consecutive seeds.")]
FirstSeed = Annotated[int, flag("N", "The seed of the first run.")]
FigureFormat = Annotated[str, output_flag("TYPE", "The file type of figures: png, svg or pdf.")]
_JSON_HELP = "Print the result as one JSON object, in place of the summary."
Json = Annotated[bool, typer.Option("--json", help=_JSON_HELP, rich_help_panel=OUTPUTS)]
ShowProgress = Annotated[
    bool | None, switch("progress", "Show a progress bar.  [default: only in a terminal]", OUTPUTS)
]

_ROLE_HELP = (
    'Say what a column, row, key or sheet holds, as in "Need by=due". The roles are machine, time, '
    "setup, changeovers, due, release, weight, quantity, family, parallel, shifts, closed, name, "
    "step and other. May be repeated."
)
_IGNORE_HELP = (
    "Leave out these columns, jobs or sheets, or a whole rule such as changeovers. A column may be "
    "given by its number, counted from 1."
)
_FLOW_HELP = (
    "What a job does between machines: it waits in a buffer (buffered), holds its machine until "
    "the next is free (blocking), or never waits (no-wait).  [default: as in the file, or buffered]"
)
_UNIT_HELP = (
    "The unit of numbers that state none, which is also the unit of the results: ms, s, min, h, d "
    "or wk."
)
_BLANKS_HELP = (
    "With skip, an empty cell means that the job skips that machine. With refuse, it is an error."
    "  [default: refuse]"
)
_ENDING = "Put MACHINE= in front to mean one machine or stage. May be repeated."
# For each of `load`'s keywords, what its value is called and its help. A switch has no value.
_SHOP = {
    "flow": ("RULE", _FLOW_HELP),
    "unit": ("NAME", _UNIT_HELP),
    "start": ("MOMENT", 'When the plan starts, such as "2027-01-04 06:00". Dates need it.'),
    "parallel": ("STAGE=N", "This stage has N machines, and a job takes one. May be repeated."),
    "shifts": ("HOURS", f'When the machines work, such as "Mon-Fri 06:00-22:00". {_ENDING}'),
    "closed": ("PERIOD", f'No work on "2027-03-26", or in "2027-03-24 10:00 to 14:00". {_ENDING}'),
}
_READING = _SHOP | {
    "select": ("NAME", "The instance or sheet to read: its name, or its number, counted from 1."),
    "rows": ("WHAT", "Whether the file's rows are jobs or machines."),
    "header": ("", "Whether the first row is a header, and holds no times."),
    "machines": ("A,B", "The columns that are machines, in the order in which jobs visit them."),
    "ignore": ("A,B", _IGNORE_HELP),
    "roles": ("NAME=ROLE", _ROLE_HELP),
    "totals": ("", "Whether a row or column that is the sum of the others is a total."),
    "layout": ("WHAT", "wide if each row is a job, or long if each row is one operation."),
    "blanks": ("WHAT", _BLANKS_HELP),
    "decimal": ("MARK", "The decimal mark, which is a point or a comma."),
    "separator": ("MARK", "What separates the cells: one character, or the word tab or space."),
    "encoding": ("NAME", "The encoding of a text file, such as cp1250 or gbk."),
}
_REPEATABLE = {
    "roles": "--role",
    "parallel": "--parallel",
    "shifts": "--shifts",
    "closed": "--closed",
}


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Add the flags for reading files. They reach the command as `load`'s keywords in `reading`."""

    @functools.wraps(command)
    def gathering(**given: Any) -> None:
        reading = {name: given.pop(name) for name in _READING}
        for name in ("machines", "ignore"):
            reading[name] = None if reading[name] is None else listed(reading[name])
        reading |= {name: reading[name] or None for name in _REPEATABLE}
        reading["roles"] = reading["roles"] and _roles(reading["roles"])
        command(reading=reading, **given)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    keyword = functools.partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
    added = [keyword(name, default=None, annotation=_reading_flag(name)) for name in _READING]
    gathering.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    gathering.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
    return gathering


def _reading_flag(name: str) -> Any:
    (metavar, text), section = _READING[name], SHOP if name in _SHOP else READING
    if name in _REPEATABLE:
        return Annotated[list[str] | None, flag(metavar, text, _REPEATABLE[name], section=section)]
    if metavar:
        return Annotated[str | None, flag(metavar, text, section=section)]
    return Annotated[bool | None, switch(name, text, section)]


def _roles(texts: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts:
        name, _, role = (part.strip() for part in text.rpartition("="))
        if not name or found.setdefault(name.casefold(), role) != role:
            raise InputError(
                f'--role takes NAME=ROLE, such as "Need by=due", once for each name; not {text!r}'
            )
    return found


def listed(text: str) -> list[str]:
    """Comma-separated names; one with a comma in it goes in double quotes."""
    rows = csv.reader(text.splitlines(), skipinitialspace=True)
    return [name.strip() for row in rows for name in row if name.strip()]


def whole_numbers(name: str, text: str | None) -> list[int] | None:
    """A comma-separated list of integers."""
    try:
        return None if text is None else [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{name} takes whole numbers separated by commas, not {text!r}") from None


def assignments(params: list[str] | None, sweeps: bool = False) -> dict[str, Any]:
    """The values of --param, by name. With `sweeps`, commas make a list of them."""
    found: dict[str, Any] = {}
    for text in params or []:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals or name in found:
            raise InputError(f"--param takes NAME=VALUE, once for each name; not {text!r}")
        several = sweeps and "," in value
        found[name] = [_typed(part) for part in listed(value)] if several else _typed(value)
    return found


def _typed(text: str) -> Any:
    """A user's algorithm declares no types, so a number or a truth value must arrive as one."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def wants_bar(progress: bool | None) -> bool:
    """A bar would only litter a log file."""
    return sys.stderr.isatty() if progress is None else progress
