"""Which row, if any, names a table's columns."""

import re
from collections.abc import Iterable
from itertools import pairwise, zip_longest
from typing import NamedTuple

from gpu_dgso.errors import InputError
from gpu_dgso.problem.time_axis import SECONDS
from gpu_dgso.reading.blocks import SPACE, Block, Cell, ReadOptions, Row
from gpu_dgso.reading.cells.numerals import as_whole, counts_up, is_number, is_time
from gpu_dgso.reading.cells.units import is_skip, per_of, unit_of
from gpu_dgso.reading.roles.registry import DELAYS, OTHER
from gpu_dgso.reading.roles.verdicts import constraint_of, subject_of, verdict_of
from gpu_dgso.reading.vocabulary import Heading, heading_of

CORNERS = (Heading.JOB, Heading.MACHINE, Heading.STEP)


class Shape(NamedTuple):
    """How many cells of a row are filled, and how many of those are numbers."""

    filled: int
    numbers: int


def shape_of(row: Row) -> Shape:
    """The shape of one row."""
    filled, times = len(row.cells) - row.cells.count(""), sum(map(is_time, row.cells))
    # Among words, a dash is only a dash.
    return Shape(filled, times - (sum(map(is_skip, row.cells)) if 2 * times <= filled else 0))


def stems(cells: Iterable[Cell]) -> set[str]:
    """The cells without their digits, so that a series such as J1, J2 has one stem."""
    return {re.sub(r"\d+", "", str(cell)) for cell in cells}


def worded_header(
    above: list[Row], typical: Shape, sheet: Block, options: ReadOptions
) -> Row | None:
    """The row above the body with the most names, as opposed to a title or a row of units."""
    fits = _names_between_blanks if sheet.separator == SPACE else _names_in_cells
    candidates = [row for row in above if fits(row, typical)]
    if not candidates and above and options.header is None and sheet.separator == SPACE:
        roles = {heading_of(str(cell)) for cell in above[-1].cells}
        if Heading.ONE_MACHINE in roles and {Heading.OTHER, Heading.TOTAL} & roles:
            raise InputError(
                f"line {above[-1].number} has {len(above[-1].cells)} names for {typical.filled} "
                "columns; put names with blanks in quotes, or give --no-header and --ignore"
            )
    # Of equals the first wins, so that a job with words for times is an error and not the header.
    return max(
        candidates, key=lambda r: (len({*r.cells} - {""}), -shape_of(r).numbers), default=None
    )


def tiers(header: Row, above: list[Row], sheet: Block) -> list[Row]:
    """The header, and the row that it makes two tiers with, as merged cells leave them."""
    for upper, lower in pairwise(above if sheet.separator != SPACE else []):
        worded = not shape_of(upper).numbers + shape_of(lower).numbers
        units = any(unit_of(f"({cell})") for cell in lower.cells)
        spans = "" in upper.cells or len(upper.cells) < len(lower.cells)
        wide = len(upper.cells) > 1 < shape_of(lower).filled and lower.number == upper.number + 1
        joins = header is lower or (header is upper and lower.cells[0] == "")
        if joins and worded and spans and wide and not units:
            return [upper, lower]
    return [header]


def joined(rows: list[Row]) -> list[str]:
    """The labels of some tiers. The upper one counts where the lower does not say enough."""
    if len(rows) < 2:
        return [str(cell) for row in rows for cell in row.cells]
    labels, group = [], ""
    pairs = zip_longest(*(map(str, row.cells) for row in rows), fillvalue="")
    for index, (top, own) in enumerate(pairs):
        group = top if index == 0 else top or group * (index > 1)
        if not own:
            own = top if index or heading_of(top) != Heading.UNKNOWN else ""
        elif index and (named := verdict_of(group)) and named.role is OTHER and not verdict_of(own):
            own = f"{own} {group}"  # A label is about its last word, as in "Saw cost".
        elif index and (
            rows[1].cells.count(own) > 1
            or (constraint_of(group) and not constraint_of(own))
            or (constraint_of(own) in DELAYS and not subject_of(own))
        ):
            own = f"{group} {own}".strip()
        unit = unit_of(group) if unit_of(group) in SECONDS and not unit_of(own) else ""
        per = per_of(group) if not per_of(own) and not constraint_of(own) else None
        each = f"/{f'{per.size} ' * (per.size > 1)}{per.noun or 'pc'}" if per else ""
        labels.append(f"{own} ({unit or 'time'}{each})" if own and (unit or per) else own)
    return labels


def _names_in_cells(row: Row, typical: Shape) -> bool:
    own = shape_of(row)
    wide_enough = own.filled >= max(min(2, typical.filled), typical.filled / 2)
    return wide_enough and 2 * own.numbers < own.filled


def _names_between_blanks(row: Row, typical: Shape) -> bool:
    """Here any title is a row of words, so the count must fit and the words be no sentence."""
    own = shape_of(row)
    if own.numbers or any(
        heading_of(str(cell)) in (Heading.JOB, Heading.TIME) for cell in row.cells[2:]
    ):
        return False
    lacks_corner = own.filled == typical.filled - 1 and len(stems(row.cells)) < own.filled
    return lacks_corner or own.filled == typical.filled


def header_in_comment(comment: Row, first: Row) -> bool:
    """Whether a comment just above the body is its header, as NumPy writes one."""
    if len(comment.cells) != len(first.cells) or shape_of(comment).numbers:
        return False
    roles = [heading_of(str(cell)) for cell in comment.cells]
    return roles[0] == Heading.JOB or bool({Heading.ONE_MACHINE, Heading.OTHER} & set(roles))


def numbers_the_columns(row: Row, below: Row, sheet: Block) -> bool:
    """Whether a row that is mostly numbers is a header, such as "Job, 1, 2, 3"."""
    indent = next(index for index, cell in enumerate(below.cells) if cell != "")
    corner, *rest = row.cells[indent:] or [""]
    numbers = [cell for cell in (corner, *rest) if is_number(cell)]
    counting, named_rows = counts_up(numbers, (0, 1)), not is_number(below.cells[indent])
    if is_number(corner):
        known_words = any(heading_of(str(cell)) != Heading.UNKNOWN for cell in rest)
        lacks_corner = named_rows and len(row.cells) == len(below.cells) - 1
        sure, doubtful = counting and (known_words or lacks_corner), counting and len(numbers) > 2
    else:
        wholes = {as_whole(cell) for cell in numbers}
        distinct = None not in wholes and len(wholes) == len(numbers) > 1
        heading = heading_of(re.split(r"[\\/]", str(corner))[0]) in CORNERS
        blank = corner == "" and (named_rows or counts_up(numbers))
        sure = (distinct and (heading or blank)) or (counting and not named_rows)
        doubtful = counting and len(numbers) > 1 and len(stems([corner, below.cells[indent]])) > 1
    if doubtful and not sure:
        raise InputError(
            f"the row at {sheet.place(row.number, indent)} may number the columns or hold times; "
            "give --header or --no-header"
        )
    return sure


def size_in_first_row(body: list[Row], sheet: Block, options: ReadOptions) -> tuple[int, ...]:
    """The size that the first row gives, where it looks like any job's times; else nothing."""
    sizes, blanks = tuple(as_whole(c) or 0 for c in body[0].cells), sheet.separator in (SPACE, "\t")
    if len(body) < 2 or len(sizes) < 2 or len(body[1].cells) < 2:
        return ()
    fits = len(sizes) == 2 and sorted(sizes) == sorted((2, len(body) - 1))
    if fits and (options.header or blanks):
        return sizes
    nearly = sizes[1] == len(sizes) and (sizes[0] == len(body) - 1 or len(sizes) == 2)
    if fits or (nearly and sheet.separator == SPACE and options.header is None):
        raise InputError(
            f"line {body[0].number} may give the size or a job's times, and {len(body) - 1} rows "
            "follow; give --header if it is the size, or --no-header"
        )
    return ()


def with_corner(labels: list[str], body: list[Row], sheet: Block) -> list[str]:
    """R, for one, writes no header cell over the column of names."""
    first = [row.cells[0] for row in body]
    if not labels[0] or heading_of(labels[0]) in CORNERS:
        return labels
    series = sheet.separator == SPACE or len(stems(labels)) == 1
    names = not any(map(is_number, first)) or counts_up(first, (0, 1))
    return ["", *labels] if series and names else labels
