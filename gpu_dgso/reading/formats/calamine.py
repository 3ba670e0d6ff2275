"""The cells of an OpenDocument or old Excel workbook."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import Row, trimmed
from gpu_dgso.reading.formats.frames import as_cell


class CalamineBook:
    """See `Book`. The library does not tell which rows are hidden."""

    def __init__(self, content: bytes) -> None:
        with _reporting_damage():
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = (own for own in self._book.sheets_metadata if own.typ == SheetTypeEnum.WorkSheet)
        self.is_visible = {own.name: own.visible == SheetVisibleEnum.Visible for own in sheets}

    def hidden(self, title: str) -> list[str]:
        return []

    def rows(self, title: str) -> Iterator[Row]:
        with _reporting_damage():
            rows = self._book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        for number, row in enumerate(rows, 1):
            # These formats store every number as a float.
            values = (int(v) if isinstance(v, float) and v.is_integer() else v for v in row)
            if cells := trimmed(list(map(as_cell, values))):
                yield Row(number, cells)


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # A panic of the library's is no `Exception`.
        raise InputError(
            "it is damaged, has a password, or is no workbook; save it as .xlsx or .csv"
        ) from None
