"""The cells of an .xlsx workbook. openpyxl also tells of hidden rows, and of unsaved formulas."""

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
from gpu_dgso.reading.blocks import Row, trimmed
from gpu_dgso.reading.formats.frames import as_cell

_LAST_ROW = 2**20
_HIDDEN = re.compile(rb"""<(?:\w+:)?(row|col) (?=[^>]*hidden=["'](?:1|true))([^>]*)>""")


class XlsxBook:
    """See `Book`."""

    def __init__(self, content: bytes) -> None:
        with _reporting_damage():
            self._archive = zipfile.ZipFile(io.BytesIO(content))
            load = partial(openpyxl.load_workbook, read_only=True)
            self._books: list[Any] = [
                load(io.BytesIO(content), data_only=only) for only in (True, False)
            ]
            self.is_visible = {
                s.title: s.sheet_state == "visible" for s in self._books[0].worksheets
            }

    def hidden(self, title: str) -> list[str]:
        """openpyxl's read-only mode does not tell, and the other takes ten times the memory."""
        with _reporting_damage():
            xml, found = self._archive.read(self._books[0][title]._worksheet_path), []
        for kind, rest in _HIDDEN.findall(xml):
            numbers = [int(n) for n in re.findall(rb"""\b(?:r|min|max)=["'](\d+)""", rest)]
            names = map(str if kind == b"row" else get_column_letter, sorted(set(numbers)))
            found.append(("row " if kind == b"row" else "column ") + "-".join(names))
        return found[:20] + [f"and {len(found) - 20} more"] * (len(found) > 20)

    def rows(self, title: str) -> Iterator[Row]:
        """A formula that was never calculated has no value, and would otherwise pass as empty."""
        with _reporting_damage():
            sheets = [book[title] for book in self._books]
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
