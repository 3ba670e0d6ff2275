"""A schedule as a table of operations, in CSV."""

import csv
import io
import math
import re
from typing import Any, BinaryIO

from gpu_dgso.support.arrays import Array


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


def _cells(column: Array) -> list[Any]:
    """A due date that is infinite leaves its cell empty."""
    cells: list[Any] = column.tolist()
    return (
        [None if math.isinf(cell) else cell for cell in cells]
        if column.dtype.kind == "f"
        else cells
    )
