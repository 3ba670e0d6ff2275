"""Finding the table in a sheet, among titles, comments and footnotes.

A row that may hold times is never dropped: if it does not fit, it stays and causes an error.
"""

import re
from statistics import median_high

from gpu_dgso.errors import InputError
from gpu_dgso.reading import headers
from gpu_dgso.reading.headers import Shape, shape_of, stems
from gpu_dgso.reading.numerals import as_whole
from gpu_dgso.reading.parts import SPACE, Hints, Row, Sheet, quoted
from gpu_dgso.reading.table import Table
from gpu_dgso.reading.vocabulary import Role, role_of
from gpu_dgso.support.limits import MAX_JOBS, MAX_MACHINES

_SAMPLE = 240
# Titles, totals and unused columns may come on top of the limits.
_SPARE = 100
_MOST_NOTES = 5
_UNIT = re.compile(r"(?i)\W*(m?s|sec(ond)?s?|min(ute)?s?|h|hrs?|hours?|d|days?|date)\W*")


def find_table(sheet: Sheet, hints: Hints) -> Table:
    """The header and body, with a note for each row that is left out below the header."""
    everything = _collect(sheet, hints)
    rows = [row for row in everything if not row.comment]
    typical = _typical_shape(rows, sheet)
    start = next(index for index, row in enumerate(rows) if _is_data(row, typical))
    above, body = rows[:start], rows[start:]

    header, claimed = None, tuple[int, ...]()
    if hints.header is not False:
        header = headers.worded_header(above, typical, sheet, hints)
    if header is None and hints.header is not False:
        claimed = headers.size_above_two_columns(body, sheet, hints)
        header = None if claimed else _other_header(everything, above, body, sheet, hints)
        body = body[1:] if claimed or header is body[0] else body
    for row in reversed(above):
        if header and row.number > header.number:
            body = body if _is_units(row) else [row, *body]
        elif row is not header and (sizes := _sizes(row)):
            claimed = (*sizes, *claimed)
        elif header is None and _may_be_a_job(row, body[0], typical):
            body = [row, *body]

    remarks = {row.number: row for row in body if _is_remark(row, typical, sheet)}
    body = [row for row in body if row.number not in remarks]
    if not body:
        raise InputError("no rows of times follow the header")
    for row in everything:
        if row.comment and row.number > body[0].number and _is_data(row, typical):
            remarks[row.number] = row
    table = _rectangle(header, body, sheet)
    table.notes = [f"ignored: {quoted(_text(row))}" for row in [*remarks.values()][:_MOST_NOTES]]
    # Above a header, a lone number is more likely a year than a size.
    table.claimed = claimed if len(claimed) == 2 or header is None else ()
    return table


def _collect(sheet: Sheet, hints: Hints) -> list[Row]:
    rows: list[Row] = []
    cells, long = 0, hints.layout == "long"
    for row in sheet.rows:
        rows.append(row)
        cells += len(row.cells)
        if len(rows) <= _SPARE and len(row.cells) <= _SPARE:
            long |= {Role.JOB, Role.TIME} <= {role_of(str(cell)) for cell in row.cells}
        short_side, long_side = sorted((len(row.cells), 0 if long else len(rows)))
        too_large = long_side > MAX_JOBS + _SPARE or short_side > MAX_MACHINES + _SPARE
        if too_large or cells > 4 * MAX_JOBS * MAX_MACHINES:
            raise InputError(
                f"the table is past the limit of {MAX_JOBS:,} jobs × {MAX_MACHINES} machines"
            )
    return rows


def _typical_shape(rows: list[Row], sheet: Sheet) -> Shape:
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
    everything: list[Row], above: list[Row], body: list[Row], sheet: Sheet, hints: Hints
) -> Row | None:
    """A header of numbers, or one in a comment."""
    if above and shape_of(above[-1]).numbers > 1 and not _sizes(above[-1]):
        if hints.header or headers.numbers_the_columns(above[-1], body[0], sheet):
            return above[-1]
    elif hints.header or (len(body) > 1 and headers.numbers_the_columns(body[0], body[1], sheet)):
        return body[0]
    comments = [row for row in everything[:_SAMPLE] if row.number < body[0].number][-1:]
    return next((c for c in comments if c.comment and headers.header_in_comment(c, body[0])), None)


def _text(row: Row) -> str:
    return " ".join(str(cell) for cell in row.cells if cell != "")


def _sizes(row: Row) -> list[int]:
    """The numbers of a row that holds only one or two whole ones."""
    numbers = [as_whole(cell) for cell in row.cells if cell != ""]
    return [] if len(numbers) > 2 or None in numbers else [number or 0 for number in numbers]


def _is_data(row: Row, typical: Shape) -> bool:
    own = shape_of(row)
    mostly_numbers = own.filled == typical.filled and 2 * own.numbers > typical.numbers
    return own.numbers >= typical.numbers or mostly_numbers


def _is_units(row: Row) -> bool:
    cells = [str(cell) for cell in row.cells[1:] if cell != ""]
    return bool(cells) and all(map(_UNIT.fullmatch, cells))


def _holds_times(row: Row, typical: Shape) -> bool:
    """Whether a row that does not fit may yet be a job's, damaged: much number and little prose."""
    text = _text(row)
    if re.search(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}", text):
        return False
    numbers = len(re.findall(r"(?<![^\W\d])\d+(?:\.\d+)?", text))
    words = len(re.findall(r"[^\W\d]{2,}", text))
    bare = numbers > 0 and not re.search(r"[^\W\d]", text)
    return bare or (words <= typical.filled - typical.numbers + 1 and 2 * numbers > typical.numbers)


def _may_be_a_job(row: Row, first: Row, typical: Shape) -> bool:
    named_alike = len(stems([row.cells[0], first.cells[0]])) == 1
    return _holds_times(row, typical) or (named_alike and shape_of(row).numbers > 0)


def _is_remark(row: Row, typical: Shape, sheet: Sheet) -> bool:
    """A section label, a footnote, or a labelled figure such as a bound."""
    own = shape_of(row)
    if own.numbers >= typical.numbers:
        return False
    role = role_of(str(next(cell for cell in row.cells if cell != "")))
    if role == Role.TOTAL or (role == Role.OTHER and own.numbers <= 1):
        return True
    words = own.filled - own.numbers
    prose = sheet.separator == SPACE and words > max(
        1, own.numbers, typical.filled - typical.numbers
    )
    fits_the_columns = own.numbers and own.filled == typical.filled
    return (own.filled == 1 or prose) and not fits_the_columns and not _holds_times(row, typical)


def _rectangle(header: Row | None, body: list[Row], sheet: Sheet) -> Table:
    if sheet.separator == SPACE:
        usual = median_high(len(row.cells) for row in body)
        for row in body:
            if len(row.cells) != usual:
                raise InputError(
                    f"line {row.number} has {len(row.cells)} entries where the others have {usual}"
                )
    width = max(len(row.cells) for row in body)
    labels = [str(cell) for cell in header.cells] if header else []
    if 0 < len(labels) == width - 1:
        labels = headers.with_corner(labels, body, sheet)
    width = max(width, len(labels))
    labels += [""] * (width - len(labels))
    rows = [row.cells + [""] * (width - len(row.cells)) for row in body]
    used = [k for k in range(width) if labels[k] or any(row[k] != "" for row in rows)]
    if len(used) < width:
        rows = [[row[index] for index in used] for row in rows]
    return Table(
        [labels[index] for index in used] if header else None,
        rows,
        lambda row, column: sheet.place(body[row].number, used[column]),
        sheet.separator,
    )
