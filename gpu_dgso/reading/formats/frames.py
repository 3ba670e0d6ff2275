"""DataFrames, and other tables whose header is known."""

import math
from datetime import datetime, timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import Cell, Reading, ReadOptions
from gpu_dgso.reading.cells.numerals import counts_up
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.layouts.sheets import read_table
from gpu_dgso.reading.vocabulary import Heading, heading_of
from gpu_dgso.support.limits import MAX_JOBS, MAX_MACHINES, check_size


def as_cell(value: object) -> Cell:
    """A value from a workbook, a DataFrame or JSON as a number or as text."""
    if isinstance(value, datetime) and value.year <= 1900:  # Excel's clock, past 24 hours
        value = value.replace(tzinfo=None) - datetime(1899, 12, 31)
    if isinstance(value, timedelta) and value >= timedelta(0):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    if isinstance(value, bool | np.bool_) or not isinstance(value, Real | Decimal):
        return "" if value is None else str(value).strip()
    if isinstance(value, Integral):
        return int(value) if abs(int(value)) < 2**70 else math.inf
    return float(str(value)) if isinstance(value, np.float32) else float(value)


def read_frame(frame: Any, options: ReadOptions | None = None) -> Reading:
    """Read a DataFrame like a sheet. Its index names the jobs, unless it merely counts them."""
    options = options or ReadOptions()
    if frame.empty:
        raise InputError("there are no times: the DataFrame is empty")
    too_long = len(frame) > 2 * MAX_JOBS and frame.shape[1] > 20
    if too_long or frame.size > 4 * MAX_JOBS * MAX_MACHINES:
        check_size(*frame.shape)
    header = [str(own[-1] if isinstance(own, tuple) else own).strip() for own in frame.columns]
    if counts_up([*header], (0,)):
        header = [
            f"{'J' if options.rows == 'machines' else 'M'}{k + 1}" for k in range(len(header))
        ]
    gaps = frame.isna().to_numpy()
    columns = []
    for k in range(len(header)):
        cells = zip(_values(frame.iloc[:, k]), gaps[:, k], strict=True)
        columns.append(["" if gap else as_cell(value) for value, gap in cells])
    index = frame.index
    counts = index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"
    if not counts or (index.min() > 0 and Heading.JOB not in map(heading_of, header)):
        for level in reversed(range(index.nlevels)):
            name = str(index.names[level] or "")
            header.insert(
                0, name if heading_of(name) != Heading.UNKNOWN else "" if level == 0 else "id"
            )
            columns.insert(0, [as_cell(value) for value in index.get_level_values(level)])
    rows = [(at, own) for at, *own in zip(index, *columns, strict=True) if set(own) != {""}]
    unnamed = [label.startswith("Unnamed") for label in header]
    used = [k for k in range(len(header)) if not unnamed[k] or set(columns[k]) != {""}]
    if not rows:
        raise InputError("there are no times: the DataFrame is empty")
    table = Table(
        [header[k] if k == 0 or not header[k].startswith("Unnamed") else "" for k in used],
        [[cells[k] for k in used] for _, cells in rows],
        lambda row, column: f"row {rows[row][0]!r}, column {header[used[column]]!r}",
    )
    return read_table(table, options)


def _values(column: Any) -> Any:
    # Iterating a column would widen its 32-bit floats, and 0.1 would gain digits.
    return column.to_numpy() if column.dtype == np.float32 else column
