"""A schedule as a table of operations, in CSV or in a workbook."""

import csv
import io
import re
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from gpu_dgso.support.arrays import Array

# A sheet has 2**20 rows, of which the header takes one.
_SHEET_ROWS = 2**20 - 1


def inert(text: str) -> str:
    """`text` for a CSV file: a spreadsheet would run it as a formula without the apostrophe."""
    return "'" + text if re.match(r"\s*[=+\-@]|[\t\r]", text) else text


def write_csv(columns: dict[str, Array], file: BinaryIO) -> None:
    """UTF-8; with a byte-order mark only if Excel needs one to show the names."""
    plain = all(name.isascii() for name in {*columns["job"], *columns["machine"]})
    text = io.TextIOWrapper(file, "utf-8" if plain else "utf-8-sig", "replace", newline="")
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows((inert(job), inert(machine), *span) for job, machine, *span in _rows(columns))
    text.detach()


def write_xlsx(columns: dict[str, Array], file: BinaryIO) -> None:
    """One sheet, or several if the operations overflow it."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook(write_only=True)
    for index, (job, machine, *times) in enumerate(_rows(columns)):
        if index % _SHEET_ROWS == 0:
            sheet = book.create_sheet("Schedule" + f" {index // _SHEET_ROWS + 1}" * (index > 0))
            sheet.freeze_panes = "A2"
            sheet.column_dimensions["A"].width = sheet.column_dimensions["B"].width = 22
            for letter, column in zip("CDEFGH", list(columns.values())[2:], strict=False):
                sheet.column_dimensions[letter].width = 20 if column.dtype.kind == "M" else 12
            sheet.append(list(columns))
        names = [WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("?", n)) for n in (job, machine)]
        for cell in names:
            cell.data_type = "s"  # Otherwise a leading "=" makes a formula.
        sheet.append([*names, *times])
    # If the disk fills up under openpyxl, its archive prints a traceback as it is collected.
    book.save(content := io.BytesIO())
    file.write(content.getbuffer())


def _rows(columns: dict[str, Array]) -> Iterator[tuple[Any, ...]]:
    """A due date that is infinite leaves its cell empty."""
    cells = (np.where(np.isinf(c), None, c) if c.dtype.kind == "f" else c for c in columns.values())  # type: ignore[call-overload]
    return zip(*(column.tolist() for column in cells), strict=True)
