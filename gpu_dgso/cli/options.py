"""The flags that several commands share."""

import csv
import functools
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any

import typer

from gpu_dgso.errors import InputError


def flag(metavar: str, text: str, *names: str) -> Any:
    """An option that takes a value."""
    return typer.Option(*names, metavar=metavar, help=text)


def switch(name: str, text: str) -> Any:
    """An option that is on, off or left open."""
    return typer.Option(f"--{name}/--no-{name}", help=text, show_default=False)


Source = Annotated[
    str,
    typer.Argument(
        metavar="INSTANCE", help="ta001 to ta120, car1 to car8, or a workbook, CSV, text or JSON."
    ),
]
Iterations = Annotated[int | None, flag("N", "Stop after this many iterations.")]
Evaluations = Annotated[
    int | None, flag("N", "Stop after this many evaluated orders. Not for hybrid, exact or beam.")
]
TimeLimit = Annotated[float | None, flag("SECONDS", "Stop after this long.")]
Target = Annotated[float | None, flag("VALUE", "Stop at this value of the objective or below.")]
Objective = Annotated[str, flag("NAME", "What to minimise: makespan, flowtime or tardiness.")]
Backend = Annotated[str, flag("NAME", "cpu, cuda, or auto for a working GPU if there is one.")]
Devices = Annotated[
    str | None, flag("N,N", "The GPUs to use: all, or their numbers from 0.  [default: the first]")
]
Threads = Annotated[int | None, flag("N", "CPU threads for one run.  [default: all cores]")]
_PARAM_HELP = "Set one of the parameters that `solve --help` lists; may be repeated."
Params = Annotated[list[str] | None, flag("NAME=VALUE", _PARAM_HELP, "--param")]
Runs = Annotated[int, flag("N", "Runs of each kind, with consecutive seeds.")]
FirstSeed = Annotated[int, flag("N", "The first run's seed.")]
FigureFormat = Annotated[str, flag("TYPE", "png, svg or pdf.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
ShowProgress = Annotated[
    bool | None, switch("progress", "Show a progress bar.  [default: in a terminal]")
]

_ROLE_HELP = (
    "What a column, row, key or sheet is for: machine, time, setup, changeovers, due, release, "
    "weight, quantity, family, parallel, shifts, closed, name, step or other. May be repeated."
)
_BY_MACHINE = "MACHINE= in front is for one machine or stage. May be repeated."
# For each of `load`'s keywords, what its value is called and its help. A switch has no value.
_READING = {
    "select": ("NAME", "Which of a file's instances or sheets: a name, or a number from 1."),
    "rows": ("WHAT", "What a row of the file holds: jobs or machines."),
    "header": ("", "Whether the first row is a header."),
    "machines": ("A,B", "The columns that are the machines, in order."),
    "ignore": ("A,B", "Columns, jobs, sheets or rules to leave out: names, or numbers from 1."),
    "roles": ("NAME=ROLE", _ROLE_HELP),
    "totals": ("", "Whether a row or column of sums is a total."),
    "layout": ("WHAT", "wide for a row per job, long for a row per operation."),
    "decimal": ("MARK", "The decimal mark: . or ,"),
    "separator": ("MARK", "What separates cells: a character, tab or space."),
    "encoding": ("NAME", "The text's encoding, such as cp1250 or gbk."),
    "flow": ("RULE", "Between machines: buffered, blocking or no-wait."),
    "blanks": ("WHAT", "For an empty cell: skip that machine, or refuse.  [default: refuse]"),
    "unit": ("UNIT", "That of the report, and of plain numbers: ms, s, min, h, d or wk."),
    "start": ("MOMENT", 'When the line starts, such as "2027-01-04 06:00".'),
    "parallel": ("STAGE=N", "A stage has N machines, of which a job takes one. May be repeated."),
    "shifts": ("HOURS", f'When machines work, such as "Mon-Fri 06:00-22:00". {_BY_MACHINE}'),
    "closed": ("PERIOD", f'A day off, or "2027-03-24 10:00 to 14:00". {_BY_MACHINE}'),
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
    metavar, text = _READING[name]
    if name in _REPEATABLE:
        return Annotated[list[str] | None, flag(metavar, text, _REPEATABLE[name])]
    kind, option = (str, flag(metavar, text)) if metavar else (bool, switch(name, text))
    return Annotated[kind | None, option]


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
