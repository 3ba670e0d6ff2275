"""Printing. A name is always shown as plain text, whatever it holds."""

import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from gpu_dgso.errors import InputError
from gpu_dgso.support.text import printable

if TYPE_CHECKING:
    from gpu_dgso.model.instance import Instance
    from gpu_dgso.studies.reports.report import Report

FAILED, REFUSED, INTERRUPTED = 1, 2, 130


def cause_of(error: Exception) -> str:
    """What went wrong, for people."""
    cause = error.strerror if isinstance(error, OSError) and not error.filename else str(error)
    return cause or "the machine ran out of memory"


def status_of(error: Exception) -> int:
    """The exit status that goes with it."""
    return REFUSED if isinstance(error, InputError) else FAILED


def complain(text: str) -> None:
    """A line for stderr."""
    print(printable(text), file=sys.stderr)


def note_instance(instance: "Instance") -> None:
    """What was understood, and each warning, for stderr."""
    complain(f"{instance.name}: {instance.description}")
    for text in instance.warnings:
        complain(f"Warning: {text}")


def introduce(instance: "Instance", as_json: bool) -> None:
    """What was understood. Beside JSON, that goes to stderr."""
    if as_json:
        return note_instance(instance)
    understood, ignored, names = instance.description.partition("; ignored: ")
    lines = [
        ("Instance", f"{instance.name}: {understood}"),
        *[("", f"ignored: {names}")] * bool(ignored),
    ]
    return show_lines(lines, width=13)


def show_lines(lines: Sequence[tuple[str, str]], width: int = 0) -> None:
    """Labels and values, in two columns."""
    width = max(width, *(len(label) + 2 for label, _ in lines))
    for label, value in lines:
        print(label.ljust(width) + printable(value), flush=True)


def show_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[str]], right: Sequence[bool]
) -> None:
    """A table that is never cut to the terminal's width, since a cut number would mislead."""
    from rich.cells import cell_len

    names = [printable(name) for name in header]
    broken = [name.split(" ", 1) if len(name) > 9 else [name] for name in names]
    top = [[own[0] * (len(own) > 1) for own in broken]] * any(len(own) > 1 for own in broken)
    lines = [*top, [own[-1] for own in broken], *rows]
    columns = []
    for cells, is_right in zip(zip(*lines, strict=True), right, strict=True):
        # A large table repeats few cells, so each is measured and padded once.
        texts = {cell: printable(cell) for cell in set(cells)}
        width = max(map(cell_len, texts.values()))
        for cell, text in texts.items():
            blanks = " " * (width - cell_len(text))
            texts[cell] = blanks + text if is_right else text + blanks
        columns.append(map(texts.__getitem__, cells))
    shown = list(map("  ".join, zip(*columns, strict=True)))
    shown.insert(len(top) + 1, "─" * cell_len(shown[0]))
    print(*[printable(title)] * bool(title), *map(str.rstrip, shown), "", sep="\n")


def show_report(report: "Report", titles: dict[str, str]) -> None:
    """Each table under its title, and then the notes."""
    from gpu_dgso.studies.reports.tables import cells, marked, numeric

    for name, table in report.tables.items():
        show_table(
            titles[name], list(table.columns), marked(table, cells(table), "{} *"), numeric(table)
        )
    for note in report.notes:
        print(printable(note))
