"""Excel workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.utils import get_column_letter

from gpu_dgso.errors import InputError
from gpu_dgso.reading.frames import as_cell
from gpu_dgso.reading.matrices import has_same_labels, read_matrices
from gpu_dgso.reading.numerals import is_number
from gpu_dgso.reading.parts import Entry, Hints, Reading, Row, Sheet, trimmed
from gpu_dgso.reading.sheets import read_sheet
from gpu_dgso.reading.vocabulary import Fact, fact_of
from gpu_dgso.support.limits import MAX_FILE_BYTES

_LAST_ROW = 2**20


def read_workbook(content: bytes, hints: Hints) -> list[Entry]:
    """One entry per visible sheet that has a table of numbers."""
    with _reporting_damage():
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_FILE_BYTES:
            raise InputError(
                f"it unpacks to {unpacked // 10**6:,} MB, past the limit of "
                f"{MAX_FILE_BYTES // 10**6} MB"
            )
        books = [
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only)
            for only in (True, False)
        ]
        titles = [sheet.title for sheet in books[0].worksheets if sheet.sheet_state == "visible"]
    changes = [title for title in titles if _holds_matrices(books, title)]
    changes = changes if len(changes) < len(titles) else []
    titles = [title for title in titles if title not in changes]
    counts = {title: _rows_with_numbers(books, title) for title in titles}
    # A cover sheet may hold a date or two; a table has several rows with several numbers.
    tables = [title for title in titles if counts[title] > 1] or sorted(
        titles, key=lambda t: -counts[t]
    )[:1]
    if not tables:
        raise InputError("the workbook has no visible sheet")
    return [
        Entry(partial(_read, books, title, changes, hints), title, is_sheet=True)
        for title in tables
    ]


def _rows_with_numbers(books: list[Any], title: str) -> int:
    return sum(sum(map(is_number, row.cells)) > 1 for row in islice(_rows(books, title), 50))


def _holds_matrices(books: list[Any], title: str) -> bool:
    return fact_of(title) == Fact.SETUP or has_same_labels(islice(_rows(books, title), 50))


def _sheet(books: list[Any], title: str) -> Sheet:
    def place(row: int, column: int) -> str:
        return f"sheet {title!r}, cell {get_column_letter(min(column + 1, 18278))}{row}"

    return Sheet(_rows(books, title), place)


def _read(books: list[Any], title: str, changes: list[str], hints: Hints) -> Reading:
    sheets = {name.casefold() for name in changes}
    columns = tuple(name for name in hints.ignore if name.casefold() not in sheets)
    first, *others = read_sheet(_sheet(books, title), replace(hints, ignore=columns))
    if others:
        raise InputError(f"the sheet {title!r} holds several instances; give each its own sheet")
    reading, unwanted = first.read(), {name.casefold() for name in hints.ignore}
    for name in changes:
        if name.casefold() in unwanted:
            reading = replace(reading, left_out=(*reading.left_out, name))
        else:
            found = read_matrices(name, _sheet(books, name), hints)
            reading = replace(reading, matrices=(*reading.matrices, *found))
    return reading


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
                read, row = (
                    number,
                    [w if v is None else v for v, w in zip(row, written, strict=True)],
                )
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
