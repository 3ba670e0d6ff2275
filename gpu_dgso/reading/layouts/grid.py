"""Finding the table in a sheet, among titles, comments and footnotes.

A row that may hold times is never set aside: if it does not fit, it stays and causes an error.
"""

import re
from dataclasses import replace
from itertools import pairwise
from statistics import median_high

from gpu_dgso.errors import InputError
from gpu_dgso.problem.time_axis import SECONDS
from gpu_dgso.reading.blocks import SPACE, Block, ReadOptions, Row
from gpu_dgso.reading.cells.numerals import as_whole, is_number
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.cells.units import unit_of
from gpu_dgso.reading.layouts import headers
from gpu_dgso.reading.layouts.headers import Shape, shape_of, stems
from gpu_dgso.reading.layouts.sections import opens_section, sections
from gpu_dgso.reading.roles.registry import NAME
from gpu_dgso.reading.vocabulary import Heading, heading_of

_SAMPLE = 240


def find_table(sheet: Block, options: ReadOptions) -> Table:
    """The header and body. All other rows go to its `unparsed`."""
    sheet = replace(sheet, rows=_with_marked_jobs(sheet.rows, options))
    rows = [row for row in sheet.rows if not row.comment]
    first = next((k for k, row in enumerate(rows) if shape_of(row).numbers), len(rows))
    ends = (k for k in range(first, len(rows) - 1) if opens_section(rows[k], rows[k + 1], sheet))
    rows = rows[: next(ends, None)]
    typical = _typical_shape(rows, sheet)
    start = next(index for index, row in enumerate(rows) if _is_data(row, typical))
    above, body = rows[:start], rows[start:]

    header, claimed, used = None, tuple[int, ...](), list[Row]()
    if options.header is not False:
        header = headers.worded_header(above, typical, sheet, options)
    if header is None and options.header is not False:
        claimed = headers.size_in_first_row(body, sheet, options)
        header = None if claimed else _other_header(sheet.rows, above, body, sheet, options)
        used, body = (body[:1], body[1:]) if claimed or header is body[0] else ([], body)
    tiers = headers.tiers(header, above, sheet) if header else []
    for row in reversed([row for row in above if row not in tiers]):
        if header and row.number > header.number:
            body = [row, *body]
        elif sizes := _sizes(row):
            claimed, used = (*sizes, *claimed), [*used, row]
        elif header is None and _may_be_a_job(row, body[0], typical):
            body = [row, *body]
    # Above a header, a lone number is more likely a year than a size.
    claimed, used = (claimed, used) if len(claimed) == 2 or header is None else ((), [])

    since, body = body[0].number if body else 0, _without_remarks(body, typical, sheet)
    if not body:
        raise InputError("no rows of times follow the header")
    table = _rectangle(headers.joined(tiers), body, sheet)
    taken = set(map(id, [*used, *tiers[-1:], *body]))
    table.unparsed = sections(sheet, [row for row in sheet.rows if id(row) not in taken], since - 1)
    table.claimed = claimed
    return table


def _with_marked_jobs(rows: list[Row], options: ReadOptions) -> list[Row]:
    """A job may be called "# 7" or "% cocoa". Such a line is no comment if it fits the table."""
    plain = [row for row in rows if not row.comment]
    if not any(row.mark for row in rows) or len(plain) < 2:
        return rows
    width = median_high(len(row.cells) for row in plain)
    is_numbered = all(is_number(row.cells[0]) for row in plain[1:])

    def as_job(row: Row) -> Row:
        name = f"{row.mark} {row.cells[0]}"
        fits = row.number > plain[0].number and len(row.cells) == width and shape_of(row).numbers
        is_name = not is_numbered and (
            row.mark == "%" or (row.mark == "#" and is_number(row.cells[0]))
        )
        given = options.role_of(name) if fits else None
        is_job = given.role is NAME if given else fits and is_name
        return Row(row.number, [name, *row.cells[1:]]) if is_job else row

    return [as_job(row) if row.mark else row for row in rows]


def _without_remarks(body: list[Row], typical: Shape, sheet: Block) -> list[Row]:
    """Short rows after the last full one are notes, if a wider gap than usual comes between."""
    steps = [two.number - one.number for one, two in pairwise(body)]
    upwards = reversed(range(len(body)))
    full = (k for k in upwards if 3 * shape_of(body[k]).filled > 2 * typical.filled)
    last = next(full, len(body))
    gaps = (k + 1 for k in range(last, len(steps)) if steps[k] > min(steps[:last], default=1))
    return [row for row in body[: next(gaps, None)] if not _is_remark(row, typical, sheet)]


def _typical_shape(rows: list[Row], sheet: Block) -> Shape:
    if not rows:
        raise InputError("no table of times was found: it is empty")
    shapes = [shape for shape in map(shape_of, rows[:_SAMPLE]) if shape.numbers]
    if not shapes:
        advice = "; if there is one, name its separator with --separator"
        raise InputError("no table of times was found" + advice * bool(sheet.separator))
    # Titles, size lines and footnotes have fewer numbers than the rows of a table.
    most = max(shape.numbers for shape in shapes)
    shapes = [shape for shape in shapes if 2 * shape.numbers > most or len(shapes) > 20]
    return Shape(median_high(s.filled for s in shapes), median_high(s.numbers for s in shapes))


def _other_header(
    everything: list[Row], above: list[Row], body: list[Row], sheet: Block, options: ReadOptions
) -> Row | None:
    """A header of numbers, or one in a comment."""
    if above and shape_of(above[-1]).numbers > 1 and not _sizes(above[-1]):
        if options.header or headers.numbers_the_columns(above[-1], body[0], sheet):
            return above[-1]
    elif options.header or (len(body) > 1 and headers.numbers_the_columns(body[0], body[1], sheet)):
        return body[0]
    comments = [row for row in everything[:_SAMPLE] if row.number < body[0].number][-1:]
    return next((c for c in comments if c.comment and headers.header_in_comment(c, body[0])), None)


def _sizes(row: Row) -> list[int]:
    """The numbers of a row that holds only one or two whole ones."""
    numbers = [as_whole(cell) for cell in row.cells if cell != ""]
    return [] if len(numbers) > 2 or None in numbers else [number or 0 for number in numbers]


def _is_data(row: Row, typical: Shape) -> bool:
    own = shape_of(row)
    mostly_numbers = own.filled == typical.filled and 2 * own.numbers > typical.numbers
    return own.numbers >= typical.numbers or mostly_numbers


def _holds_times(row: Row, typical: Shape) -> bool:
    """Whether a row that does not fit may yet be a job's, damaged: much number and little prose."""
    text = row.text
    if re.search(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}", text):
        return False
    numbers = len(re.findall(r"(?<![^\W\d])\d+(?:\.\d+)?", text))
    words = len(re.findall(r"[^\W\d]{2,}", text))
    bare = numbers > 0 and not re.search(r"[^\W\d]", text)
    return bare or (words <= typical.filled - typical.numbers + 1 and 2 * numbers > typical.numbers)


def _may_be_a_job(row: Row, first: Row, typical: Shape) -> bool:
    named_alike = len(stems([row.cells[0], first.cells[0]])) == 1
    return _holds_times(row, typical) or (named_alike and shape_of(row).numbers > 0)


def _is_remark(row: Row, typical: Shape, sheet: Block) -> bool:
    """A section label, a footnote, or a labelled figure such as a bound."""
    own = shape_of(row)
    if own.numbers >= typical.numbers:
        return False
    role = heading_of(str(next(cell for cell in row.cells if cell != "")))
    units = any(unit_of(f"({cell})") in SECONDS for cell in row.cells) and not own.numbers
    if role == Heading.TOTAL or (role == Heading.OTHER and own.numbers <= 1 and not units):
        return True
    words = own.filled - own.numbers
    usual = typical.filled - typical.numbers
    prose = sheet.separator == SPACE and words > max(1, own.numbers, usual)
    fits_the_columns = own.numbers and own.filled == typical.filled
    return (own.filled == 1 or prose) and not fits_the_columns and not _holds_times(row, typical)


def _rectangle(labels: list[str], body: list[Row], sheet: Block) -> Table:
    if sheet.separator == SPACE:
        usual = median_high(len(row.cells) for row in body)
        for row in body:
            if len(row.cells) != usual:
                raise InputError(
                    f"line {row.number} has {len(row.cells)} entries where the others have {usual}"
                )
    if 0 < len(labels) == max(len(row.cells) for row in body) - 1:
        labels = headers.with_corner(labels, body, sheet)
    whole = Table.of(sheet, [*body, Row(0, [*labels])])
    whole.header = list(map(str, whole.rows[-1])) if labels else None
    filled = [k for k in whole.columns if any(row[k] != "" for row in whole.rows)]
    return whole.part(range(len(body)), filled)
