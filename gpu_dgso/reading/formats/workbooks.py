"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.utils import get_column_letter

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import Block, Entry, Reading, ReadOptions, Row, trimmed
from gpu_dgso.reading.cells.numerals import is_time
from gpu_dgso.reading.formats.frames import as_cell
from gpu_dgso.reading.layouts.sheets import collected, read_sheet
from gpu_dgso.reading.roles.matrices import has_same_labels
from gpu_dgso.reading.roles.problems import ROUTES, names_a_problem
from gpu_dgso.reading.vocabulary import Constraint, constraint_of, key_of
from gpu_dgso.support.limits import MAX_FILE_BYTES

_LAST_ROW, _HEAD_ROWS = 2**20, 200
_HIDDEN = re.compile(rb"""<(?:\w+:)?(row|col) (?=[^>]*hidden=["'](?:1|true))([^>]*)>""")


def read_workbook(content: bytes, options: ReadOptions) -> list[Entry]:
    """One entry per visible sheet that has a table of times. The others stand beside each."""
    with _reporting_damage():
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(f"it unpacks past the limit of {MAX_FILE_BYTES // 10**6} MB")
        load = partial(openpyxl.load_workbook, read_only=True)
        books: list[Any] = [load(io.BytesIO(content), data_only=only) for only in (True, False)]
        titles = [sheet.title for sheet in books[0].worksheets]
        heads = {title: [*islice(_rows(books, title), _HEAD_ROWS)] for title in titles}
    visible = [title for title in heads if books[0][title].sheet_state == "visible"]
    if not visible:
        raise InputError("the workbook has no visible sheet")
    # A cover sheet may hold a date or two; a table has several rows with several numbers.
    counts = {t: sum(sum(map(is_time, row.cells)) > 1 for row in heads[t]) for t in visible}
    meanings = {title: _meaning(title, heads[title]) for title in visible}
    tables = [title for title in visible if counts[title] > 1 and not meanings[title]]
    tables = tables or [max(visible, key=lambda t: (bool(heads[t]), not meanings[t], counts[t]))]

    def sheet(title: str, whole: bool) -> Block:
        rows = collected(_rows(books, title), options) if whole else heads[title]
        name = f"the {'hidden ' * (title not in visible)}sheet {title}"
        return Block(rows, partial(_place, title), name=name)

    def read(title: str) -> Reading:
        around = {t: sheet(t, bool(meanings.get(t))) for t in heads if t != title and heads[t]}
        for own, part in around.items():
            unwanted = own.casefold() in map(str.casefold, options.ignore)
            part.title = own if unwanted else meanings.get(own, "")
        first, *others = read_sheet(sheet(title, True), options, around.values())
        if others:
            raise InputError(f"the sheet {title!r} holds several instances; give each its own")
        reading = first.read()
        with _reporting_damage():
            hidden = _hidden(archive.read(books[0][title]._worksheet_path))
        reading.notes += [f"hidden, and read like the others: {', '.join(hidden)}"] * bool(hidden)
        return reading

    return [Entry(partial(read, title), title, is_sheet=True) for title in tables]


def _meaning(title: str, head: list[Row]) -> str:
    """The title of a sheet that says something about another's jobs; otherwise nothing."""
    routes = ROUTES.fullmatch(key_of(title))
    meaningful = constraint_of(title) or names_a_problem(title)
    narrow = all(len(row.cells) < 3 for row in head) and meaningful
    if constraint_of(title) == Constraint.SETUP or routes or narrow:
        return title
    return f"{title} changeovers" * has_same_labels(head)


def _place(title: str, row: int, column: int) -> str:
    return f"sheet {title!r}, cell {get_column_letter(min(column + 1, 18278))}{row}"


def _hidden(xml: bytes) -> list[str]:
    """The read-only mode of openpyxl does not tell, and the other takes ten times the memory."""
    found = []
    for kind, rest in _HIDDEN.findall(xml):
        numbers = [int(n) for n in re.findall(rb"""\b(?:r|min|max)=["'](\d+)""", rest)]
        names = map(str if kind == b"row" else get_column_letter, sorted(set(numbers)))
        found.append(("row " if kind == b"row" else "column ") + "-".join(names))
    return found[:20] + [f"and {len(found) - 20} more"] * (len(found) > 20)


def _rows(books: list[Any], title: str) -> Iterator[Row]:
    """A formula that was never calculated has no value, and would otherwise pass as empty."""
    with _reporting_damage():
        sheets = [book[title] for book in books]
        for sheet in sheets:
            sheet.reset_dimensions()  # The size that a sheet claims is often wrong.
        values, formulas = (sheet.iter_rows(values_only=True) for sheet in sheets)
    read = 0
    for number in range(1, _LAST_ROW + 1):
        with _reporting_damage():
            row = next(values, None)
            if row and None in row:
                written = next(islice(formulas, number - read - 1, None))
                row = [w if v is None else v for v, w in zip(row, written, strict=True)]
                read = number
        if row is None:
            return
        if cells := trimmed([as_cell(value) for value in row]):
            yield Row(number, cells)


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, never values
            yield
    except InputError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each have their own.
        raise InputError(
            f"it is damaged, or is no .xlsx workbook ({type(error).__name__})"
        ) from None
