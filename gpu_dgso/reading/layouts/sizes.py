"""Telling a line that gives the size from a row of times."""

import re
from itertools import takewhile

from gpu_dgso.reading.blocks import SPACE, Row
from gpu_dgso.reading.cells.numerals import as_whole, is_number, is_time

_LONGEST_SIZE_LINE = 6
# Enough to see past the preamble of OR-Library's file.
_HEAD_ROWS = 200


def starts_with_size(rows: list[Row], separator: str | None) -> bool:
    """Whether the first numbers of some rows, without comments, give a size for bare numbers."""
    data = [index for index, row in enumerate(rows[:_HEAD_ROWS]) if is_data(row)]
    if not data or not (size := size_in(rows[data[0] : data[0] + 2])):
        return False
    (jobs, machines, lines), line = size, rows[data[0]].cells
    count = len(list(takewhile(is_number, line)))
    label = rows[data[0] - 1].text if data[0] else ""
    if re.search(r"(?i)(number|nb) of jobs.*machines", label) and count <= _LONGEST_SIZE_LINE:
        return True
    if len(data) <= lines:
        alone = len(line) <= 2 and separator == SPACE
        return alone or count - 2 in (jobs * machines, 2 * jobs * machines)
    body, between = rows[data[lines]], rows[data[lines - 1] + 1 : data[lines]]
    width = len(body.cells)
    if not all(map(is_time, body.cells)):
        return False
    if width == count == len(line):
        # Two stages may have their machines counted, and then a row each.
        if [len(row.cells) for row in rows[data[lines] + 1 :][:3]] == [jobs] * 2 and jobs > 2:
            return machines == width == 2
        # Above two columns, only an unbroken run of so many rows tells the size from a job.
        numbered = enumerate(rows[data[lines] :], body.number)
        run = takewhile(lambda at: is_data(at[1]) and at[1].number == at[0], numbered)
        spaced = separator in (SPACE, "\t")
        return width == 2 and spaced and sorted(size[:2]) == sorted([2, len([*run])])
    if any(len(row.cells) == width and "times" not in row.cells for row in between):
        return False  # A header follows the size, so the columns have names.
    fits = width in (jobs, machines, 2 * machines, jobs * machines) or is_flexible(body, machines)
    return len(line) <= 2 or (fits and count <= _LONGEST_SIZE_LINE)


def size_in(rows: list[Row]) -> tuple[int, int, int] | None:
    """The first two numbers, and whether they take one line or two."""
    lines = 2 if len(rows[0].cells) == 1 else 1
    numbers = [as_whole(cell) for row in rows[:lines] for cell in row.cells[:2]]
    if len(numbers) != 2 or numbers[0] is None or numbers[1] is None:
        return None
    return numbers[0], numbers[1], lines


def is_flexible(row: Row, machines: int) -> bool:
    """Whether a line counts its operations, and before each one the pairs of machine and time."""
    numbers, at = [as_whole(cell) or 0 for cell in row.cells], 1
    for _ in range(numbers[0]):
        if at >= len(numbers) or not 0 < numbers[at] <= machines:
            return False
        at += 1 + 2 * numbers[at]
    return at == len(numbers) > 3


def is_data(row: Row) -> bool:
    """Whether most of a row's cells are times."""
    return any(map(is_number, row.cells)) and 2 * sum(map(is_time, row.cells)) > len(row.cells)
