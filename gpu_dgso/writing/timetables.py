"""A schedule as a table of operations, in CSV or in a workbook."""

import csv
import io
import math
import re
from typing import Any, BinaryIO

from gpu_dgso.support.arrays import Array
from gpu_dgso.support.text import printable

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
    rows = zip(*map(_cells, columns.values()), strict=True)
    writer.writerows((inert(job), inert(machine), *span) for job, machine, *span in rows)
    text.detach()


def write_xlsx(columns: dict[str, Array], file: BinaryIO) -> None:
    """One sheet, or several if the operations overflow it."""
    import xlsxwriter

    # In memory it needs no temporary files, so only our own write can meet a full disk.
    book = xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True})
    moment = book.add_format({"num_format": "yyyy-mm-dd h:mm:ss"})
    names = {name: printable(name, "?") for name in {*columns["job"], *columns["machine"]}}
    for first in range(0, len(columns["job"]), _SHEET_ROWS):
        sheet = book.add_worksheet("Schedule" + f" {first // _SHEET_ROWS + 1}" * (first > 0))
        sheet.freeze_panes(1, 0)
        for k, (title, column) in enumerate(columns.items()):
            sheet.set_column(k, k, {"O": 22, "M": 20}.get(column.dtype.kind, 12))
            sheet.write_string(0, k, title)
            cells = enumerate(_cells(column[first : first + _SHEET_ROWS]), 1)
            for row, cell in (own for own in cells if own[1] is not None):
                if column.dtype.kind == "O":
                    sheet.write_string(row, k, names[cell])
                elif column.dtype.kind == "M":
                    sheet.write_datetime(row, k, cell, moment)
                else:
                    sheet.write_number(row, k, cell)
    book.close()
    file.write(content.getbuffer())


def _cells(column: Array) -> list[Any]:
    """A due date that is infinite leaves its cell empty."""
    cells: list[Any] = column.tolist()
    return (
        [None if math.isinf(cell) else cell for cell in cells]
        if column.dtype.kind == "f"
        else cells
    )
