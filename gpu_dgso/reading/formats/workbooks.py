"""Workbooks: which sheet holds the times, and what the others are for."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Protocol

from openpyxl.utils import get_column_letter

from gpu_dgso.errors import InputError
from gpu_dgso.problem.time_axis import moment_of
from gpu_dgso.reading.blocks import Block, Entry, Reading, ReadOptions, Row
from gpu_dgso.reading.cells.numerals import is_time
from gpu_dgso.reading.cells.units import per_of
from gpu_dgso.reading.layouts.sheets import collected, likeness_to_times, read_sheet
from gpu_dgso.reading.roles import registry
from gpu_dgso.reading.roles.joins import SHEET
from gpu_dgso.reading.roles.matrices import has_same_labels, lists_pairs
from gpu_dgso.reading.roles.problems import ROUTES, names_a_problem
from gpu_dgso.reading.roles.registry import CHANGEOVERS, DELAYS, MACHINE, OTHER, TIME
from gpu_dgso.reading.roles.verdicts import OPEN, Verdict, verdict_of
from gpu_dgso.reading.words import key_of

_HEAD_ROWS = 200
_NO_TIMES = registry.MONEY, registry.RATE, registry.MEASURE, registry.CALENDAR, registry.LAG


class Book(Protocol):
    """The cells of a workbook in any format."""

    is_visible: dict[str, bool]
    """By title, for each sheet."""

    def rows(self, title: str) -> Iterator[Row]:
        """Those that are not empty."""

    def hidden(self, title: str) -> list[str]:
        """A sheet's hidden rows and columns, in words."""


def read_workbook(book: Book, options: ReadOptions) -> list[Entry]:
    """One entry per visible sheet that may have a table of times. The others stand beside each."""
    sheets = {title: _head(book, title, options) for title in book.is_visible}
    if not (visible := [title for title in sheets if book.is_visible[title]]):
        raise InputError("the workbook has no visible sheet")
    options, stated = _with_start([sheets[title] for title in visible], options)
    # A cover sheet may hold a date or two; a table has several rows with several numbers.
    counts = {t: sum(sum(map(is_time, row.cells)) > 1 for row in sheets[t].rows) for t in visible}
    likeness = {title: _likeness(sheets[title], options) for title in visible}
    tables = [title for title in visible if counts[title] > 1 and sheets[title].axis == SHEET]
    if best := max(likeness.values()):
        tables += [t for t in visible if likeness[t] == best and t not in tables and best > 1]
    if not any(likeness[title] == best for title in tables):
        tables.append(
            max(
                visible,
                key=lambda t: (bool(sheets[t].rows), likeness[t], sheets[t].axis, counts[t]),
            )
        )
    others = {title for title in tables if likeness[title] == best}

    def whole(title: str) -> Block:
        rows = (row for row in book.rows(title) if (title, row.number) != stated)
        return replace(sheets[title], rows=collected(rows, options))

    def read(title: str) -> Reading:
        around = []
        for other, head in sheets.items():
            if other != title and head.rows:
                if other in others and head.verdict is None:
                    verdict = Verdict(OTHER, "it holds times too, and --select picks it")
                    head = replace(
                        head, axis="", verdict=verdict._replace(matters=not options.selects)
                    )
                is_calendar = head.own_verdict.kind is registry.CALENDAR
                is_read = head.axis == SHEET or head.role is not OTHER or is_calendar
                around.append(whole(other) if is_read else replace(head))
        own = replace(options, per=options.per or per_of(title))
        first, *more = read_sheet(
            replace(whole(title), title="", axis="", verdict=None), own, around
        )
        if more:
            raise InputError(
                f"the sheet {title!r} holds several instances; put each on a sheet of its own"
            )
        reading, hidden = first.read(), book.hidden(title)
        reading.notes += [f"hidden, and read like the others: {', '.join(hidden)}"] * bool(hidden)
        return reading

    return [Entry(partial(read, t), t, is_sheet=True, is_likely=t in others) for t in tables]


def _with_start(heads: list[Block], options: ReadOptions) -> tuple[ReadOptions, object]:
    """A row "Plan start" stands for --start. Returns its sheet and number too, and takes it out."""
    for head in options.wanted(heads):
        for row in (own for own in head.rows if len(own.cells) == 2):
            if key_of(str(row.cells[0])) == "planstart":
                head.rows.remove(row)
                start = options.time_axis.start or moment_of("Plan start", row.cells[1])
                axis = replace(options.time_axis, start=start)
                return replace(options, time_axis=axis), (head.title, row.number)
    return options, None


def _head(book: Book, title: str, options: ReadOptions) -> Block:
    """A sheet's first rows, with its role as far as its title and its labels tell.

    One that may hold times, or facts to be joined with them, has the axis `SHEET`.
    """
    rows, is_visible = [*islice(book.rows(title), _HEAD_ROWS)], book.is_visible[title]
    name = f"the {'hidden ' * (not is_visible)}sheet {title}"
    head, named = Block(rows, partial(_place, title), title=title, name=name), verdict_of(title)
    if given := options.role_of(title):
        return replace(head, verdict=given, axis=SHEET * (given.role in (MACHINE, TIME)))
    if not is_visible:
        is_rule = bool(named and named.role is not OTHER)
        return replace(head, verdict=Verdict(OTHER, "it is hidden", matters=is_rule))
    is_narrow = all(len(row.cells) < 3 for row in rows)
    is_rule = head.role is not OTHER or names_a_problem(title)
    is_open = bool(named and named.certainty == OPEN and named.guess in DELAYS)
    if head.role in DELAYS or is_open or ROUTES.fullmatch(key_of(title)) or (is_narrow and is_rule):
        # A sheet called Machines may list routes, or hold facts about the machines.
        return replace(
            head, axis=SHEET * (head.role is OTHER and not is_open and _has_header(rows))
        )
    if has_same_labels(rows) or lists_pairs(rows):
        is_other = named and named.kind in _NO_TIMES
        return replace(
            head,
            verdict=named
            if is_other
            else Verdict(CHANGEOVERS, "it goes from one label to another"),
        )
    return replace(head, axis=SHEET)


def _has_header(rows: list[Row]) -> bool:
    return bool(rows) and len(rows[0].cells) > 1 and not any(map(is_time, rows[0].cells))


def _likeness(head: Block, options: ReadOptions) -> int:
    """How much a sheet is like a table of times, from 0 on."""
    if head.verdict and head.verdict.role in (MACHINE, TIME):
        return 9
    # "Routing" is what planners call the times, but "Machines" may give a job shop's routes.
    key = key_of(head.title)
    lists_machines = ROUTES.fullmatch(key) and not key.startswith("rout")
    if head.axis != SHEET or head.own_verdict.kind in _NO_TIMES or lists_machines:
        return 0
    return likeness_to_times(head, options)


def _place(title: str, row: int, column: int) -> str:
    return f"sheet {title!r}, cell {get_column_letter(min(column + 1, 18278))}{row}"
