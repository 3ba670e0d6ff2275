"""Printing. A name is always shown as plain text, whatever it holds."""

import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from gpu_dgso.errors import InputError

if TYPE_CHECKING:
    from gpu_dgso.studies.reports.report import Report

FAILED, REFUSED, INTERRUPTED = 1, 2, 130


def cause_of(error: Exception) -> str:
    """What went wrong, for people."""
    cause = error.strerror if isinstance(error, OSError) and not error.filename else str(error)
    return cause or "the machine ran out of memory"


def status_of(error: Exception) -> int:
    """The exit status that goes with it."""
    return REFUSED if isinstance(error, InputError) else FAILED


def plain(text: str) -> str:
    """Without the control characters that would move the cursor or change colours."""
    return "".join(" " if letter < " " or "\x7f" <= letter < "\xa0" else letter for letter in text)


def complain(text: str) -> None:
    """A line for stderr."""
    print(plain(text), file=sys.stderr)


def show_lines(lines: Sequence[tuple[str, str]], width: int = 0) -> None:
    """Labels and values, in two columns."""
    width = max(width, *(len(label) + 2 for label, _ in lines))
    for label, value in lines:
        print(label.ljust(width) + plain(value), flush=True)


def show_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[str]], right: Sequence[bool]
) -> None:
    """A table that is never cut to the terminal's width, since a cut number would mislead."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, is_right in zip(header, right, strict=True):
        broken = name.replace(" ", "\n", 1) if len(name) > 9 else name
        table.add_column(Text(broken), justify="right" if is_right else "left", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(plain(cell)) for cell in row))
    if title:
        print(plain(title))
    Console(width=10_000).print(table)
    print()


def show_report(report: "Report", titles: dict[str, str]) -> None:
    """Each table under its title, and then the notes."""
    from gpu_dgso.studies.reports.tables import cells, numeric

    for name, table in report.tables.items():
        show_table(titles[name], list(table.columns), cells(table), numeric(table))
    for note in report.notes:
        print(plain(note))
