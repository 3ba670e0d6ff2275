"""Numbers as people write them: with decimal commas, grouped thousands or full-width digits."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache

from gpu_dgso.errors import InputError
from gpu_dgso.problem.ticks import MAX_TOTAL
from gpu_dgso.problem.time_axis import SECONDS
from gpu_dgso.reading.blocks import Cell, quoted
from gpu_dgso.reading.cells.units import is_skip, terms_of


def _spelling(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}([{group} '’])[0-9]{{3}}(?:\1[0-9]{{3}})*"
    exponent = "(?:[eE][+-]?[0-9]{1,3})?"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+){exponent}")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_LONGEST = 60
# A shortcut for most decimals: no grouping of thousands looks like these.
_USUAL = re.compile(r"[0-9]{1,20}([.,])(?![0-9]{3}$)[0-9]{1,30}")


def _plain(text: str) -> str:
    """Without the wrappings that keep a spreadsheet from converting a number."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").removeprefix("'")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def _marks_that_fit(text: str) -> list[str]:
    if usual := _USUAL.fullmatch(text):
        return [usual[1]]
    plain = _plain(text) if len(text) <= _LONGEST else ""
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(plain)]


@lru_cache(maxsize=2**14)
def is_number(cell: Cell) -> bool:
    """Whether a cell is a number with either decimal mark."""
    if not isinstance(cell, str):
        return True
    return (cell.isascii() and cell.isdigit()) or bool(cell and _marks_that_fit(cell))


@lru_cache(maxsize=2**14)
def is_time(cell: Cell) -> bool:
    """Whether a cell is a number, a duration, or the mark of a skipped machine."""
    return is_number(cell) or is_skip(cell) or bool(terms_of(str(cell)[:_LONGEST]))


def as_whole(cell: Cell) -> int | None:
    """A count or an id written as plain digits, perhaps with a zero fraction."""
    if not isinstance(cell, str):
        return int(cell) if math.isfinite(cell) and cell == int(cell) else None
    match = re.fullmatch(r"\+?([0-9]{1,30})(?:[.,]0{1,2}|[.,]0{4,})?", _plain(cell))
    return int(match[1]) if match else None


def roughly(cell: Cell) -> float:
    """A cell's number or seconds, for a quick look that needs no decimal mark; else NaN."""
    if not isinstance(cell, str):
        return cell
    terms = [(cell, "s")] if is_number(cell) else terms_of(cell[:_LONGEST])
    try:
        return (
            sum(value_of(n, _marks_that_fit(n)[0]) * SECONDS[u] for n, u in terms)
            if terms
            else math.nan
        )
    except (InputError, LookupError):
        return math.nan


def counts_up(cells: Sequence[Cell], starts: tuple[int, ...] | None = None) -> bool:
    """Whether the cells are consecutive whole numbers, from one of `starts` if those are given."""
    first = as_whole(cells[0]) if cells else None
    if first is None or (starts is not None and first not in starts):
        return False
    return all(as_whole(cell) == first + index for index, cell in enumerate(cells))


def decimal_mark(texts: Collection[str], where: Callable[[str], str], separator: str | None) -> str:
    """The one that all the numbers agree on."""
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
        f"{where(doubtful[0])}: {quoted(doubtful[0])} may have a decimal mark or a thousands mark; "
        "name the decimal mark with --decimal . or --decimal ,"
    )


def value_of(cell: Cell, mark: str) -> float:
    """The time that a cell holds, with this decimal mark."""
    value = cell
    if isinstance(value, str):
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
        return f"the formula {quoted(text)} has no saved value; save it from a spreadsheet program"
    marked = f" with the decimal mark {mark!r}" * bool(_marks_that_fit(text))
    return f"{quoted(text)} is not a number{marked}" if text else "the time is missing"
