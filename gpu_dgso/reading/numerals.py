"""Numbers as people write them: with decimal commas, grouped thousands or full-width digits."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.reading.parts import Cell, quoted
from gpu_dgso.shop.ticks import MAX_TOTAL
from gpu_dgso.support.arrays import Array


def _spelling(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}([{group} '’])[0-9]{{3}}(?:\1[0-9]{{3}})*"
    return re.compile(
        rf"[+-]?(?:(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?"
    )


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_LONGEST = 60


def _plain(text: str) -> str:
    """Without the wrappings that keep a spreadsheet from converting a number."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").removeprefix("'")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def _marks_that_fit(text: str) -> list[str]:
    plain = _plain(text) if len(text) <= _LONGEST else ""
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(plain)]


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number with either decimal mark."""
    if not isinstance(cell, str):
        return True
    return (cell.isascii() and cell.isdigit()) or bool(cell and _marks_that_fit(cell))


def as_whole(cell: Cell) -> int | None:
    """A count or an id written as plain digits, perhaps with a zero fraction."""
    if not isinstance(cell, str):
        return int(cell) if math.isfinite(cell) and cell == int(cell) else None
    match = re.fullmatch(r"\+?([0-9]{1,30})(?:[.,]0{1,2}|[.,]0{4,})?", _plain(cell))
    return int(match[1]) if match else None


def counts_up(cells: Sequence[Cell], starts: tuple[int, ...] | None = None) -> bool:
    """Whether the cells are consecutive whole numbers, from one of `starts` if those are given."""
    first = as_whole(cells[0]) if cells else None
    if first is None or (starts is not None and first not in starts):
        return False
    return all(as_whole(cell) == first + index for index, cell in enumerate(cells))


def to_times(
    rows: Sequence[Sequence[Cell]],
    place: Callable[[int, int], str],
    decimal: str | None,
    separator: str | None,
) -> Array:
    """Equally long rows of cells as a matrix; `place` names a cell by its indices."""
    # A table repeats few distinct cells, so each is parsed once, at its first place.
    firsts: dict[Cell, tuple[int, int]] = {}
    for index, row in enumerate(rows):
        for cell in set(row).difference(firsts):
            firsts[cell] = (index, row.index(cell))
    cells = sorted(firsts, key=firsts.__getitem__)

    def where(cell: Cell) -> str:
        return place(*firsts[cell])

    mark = decimal or _decimal_mark([c for c in cells if isinstance(c, str)], where, separator)
    values: dict[Cell, float] = {}
    for cell in cells:
        try:
            values[cell] = _value(cell, mark)
        except InputError as error:
            raise InputError(f"{where(cell)}: {error}") from None
    whole = all(isinstance(value, int) for value in values.values())
    return np.array(
        [[values[cell] for cell in row] for row in rows], np.int64 if whole else np.float64
    )


def _decimal_mark(texts: list[str], where: Callable[[Cell], str], separator: str | None) -> str:
    evidence: dict[str, str] = {}
    doubtful, marked = [], [text for text in texts if not text.isdigit()]
    for text in marked:
        marks = _marks_that_fit(text)
        if len(marks) == 1:
            evidence.setdefault(marks[0], text)
        elif marks and re.search("[.,]", _plain(text)):
            doubtful.append(text)
    if len(evidence) == 2:
        point, comma = evidence["."], evidence[","]
        raise InputError(
            f"{where(point)} has {quoted(point)} but {where(comma)} has {quoted(comma)}; "
            "use one decimal mark throughout"
        )
    if evidence or not doubtful:
        return next(iter(evidence), ".")
    # Where commas separate cells, or every number has three decimals, a point groups no thousands.
    points_only = not any("," in _plain(text) for text in doubtful)
    if points_only and (separator == "," or (separator != ";" and len(marked) == len(texts))):
        return "."
    raise InputError(
        f"{where(doubtful[0])}: {quoted(doubtful[0])} may be a decimal or thousands; "
        "name the decimal mark with --decimal . or --decimal ,"
    )


def _value(cell: Cell, mark: str) -> float:
    value = cell
    if isinstance(value, str):
        if not value:
            raise InputError("the time is missing; write 0 where a job skips a machine")
        if mark not in _marks_that_fit(value):
            raise InputError(_why_not(value, mark))
        digits = re.sub(rf"[^0-9eE+\-{mark}]", "", _plain(value)).replace(",", ".")
        value = int(digits) if digits.lstrip("+-").isdigit() else float(digits)
    if not 0 <= value < MAX_TOTAL:
        fault = "negative" if value < 0 else "too large" if value > 0 else "not a number"
        raise InputError(f"the time {quoted(cell)} is {fault}")
    return value


def _why_not(text: str, mark: str) -> str:
    if text.startswith("="):
        return (
            f"the formula {quoted(text)} has no saved value; "
            "save the file from a spreadsheet program"
        )
    if _marks_that_fit(text):
        return f"{quoted(text)} is not a number with the decimal mark {mark!r}"
    return f"{quoted(text)} is not a number (--ignore leaves out a column that holds no times)"
