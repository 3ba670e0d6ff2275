"""Finding the table in a sheet: its header and body among titles, comments and footnotes."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import median_high

from gpu_dgso.errors import InputError
from gpu_dgso.formats.numerals import as_whole, is_number
from gpu_dgso.formats.reading import SPACE, Cell, Hints, Row, Sheet, quoted
from gpu_dgso.formats.vocabulary import Role, role_of
from gpu_dgso.limits import MAX_JOBS, MAX_MACHINES

_CORNERS = (Role.JOB, Role.MACHINE, Role.STEP)
_SAMPLE = 60
# Titles, totals and unused columns may come on top of the limits.
_SPARE = 100


@dataclass
class Table:
    """A rectangle of cells. `place(row, column)` names one by its indices in `rows`."""

    header: list[str] | None
    rows: list[list[Cell]]
    place: Callable[[int, int], str]
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
    claimed: tuple[int, ...] = ()
    """The sizes that a line above the table gives."""

    def column(self, index: int) -> list[Cell]:
        """One column's cells."""
        return [row[index] for row in self.rows]

    def label(self, index: int) -> str:
        """A column's header, which may be empty."""
        return self.header[index] if self.header else ""

    def title(self, index: int) -> str:
        """What to call a column in messages and flags."""
        return self.label(index) or str(index + 1)

    def find(self, name: str, flag: str) -> int:
        """The column with this header or, failing that, this 1-based number."""
        labels = [label.casefold() for label in self.header or []]
        if name.strip().casefold() in labels:
            return labels.index(name.strip().casefold())
        if 1 <= (number := as_whole(name.strip()) or 0) <= len(self.rows[0]):
            return number - 1
        known = ", ".join(map(self.title, range(min(30, len(self.rows[0])))))
        raise InputError(f"{flag} names the column {name!r}, but the columns are {known}")


def counts_up(cells: list[Cell], starts: tuple[int, ...] | None = None) -> bool:
    """Whether the cells are consecutive whole numbers, from one of `starts` if those are given."""
    first = as_whole(cells[0]) if cells else None
    if first is None or (starts is not None and first not in starts):
        return False
    return all(as_whole(cell) == first + index for index, cell in enumerate(cells))


def find_table(sheet: Sheet, hints: Hints) -> Table:
    """Take the rows of a sheet apart. A row that may hold times is never dropped unnamed."""
    everything = _collect(sheet, hints)
    rows = [row for row in everything if not row.comment]
    with_numbers = [row for row in rows[: _SAMPLE * 4] if _numbers(row)]
    if not with_numbers:
        raise InputError(
            "no table of times was found" + (_separator_advice(sheet) if rows else ": it is empty")
        )
    # The later rows are the surer guide, as titles and size lines come first.
    typical = with_numbers[len(with_numbers) // 2 :]
    filled, numbers = median_high(map(_filled, typical)), median_high(map(_numbers, typical))
    start = next(
        i
        for i, row in enumerate(rows)
        if _numbers(row) >= numbers or _is_data(row, filled, numbers)
    )
    above, body = rows[:start], rows[start:]
    notes: list[str] = []

    header, claimed = _header_above(above, filled, sheet, hints), ()
    if header is None and hints.header is not False:
        claimed = _size_in_first_row(body, sheet, hints)
        if claimed:
            body.pop(0)
        elif _is_numbered_header(body, sheet, hints):
            header = body.pop(0)
        else:
            header = _header_in_comment(everything, body[0])
    for row in reversed(above):
        bare = _numbers(row) == _filled(row)
        if (
            header
            and row.number > header.number
            and (_numbers(row) or _filled(row) > 1)
            and not _is_units(row)
        ):
            body.insert(0, row)
        elif (
            bare
            and _filled(row) <= 2
            and None not in (sizes := [as_whole(c) for c in row.cells if c != ""])
        ):
            claimed = (*(size or 0 for size in sizes), *claimed)
        elif header is None and (
            _holds_times(row, numbers)
            or (
                _numbers(row)
                and filled > numbers
                and sheet.separator != SPACE
                and _numbers(row) == _filled(row) - 1
                and _is_sibling(row, body[0])
            )
        ):
            body.insert(0, row)
    kept = []
    for row in body:
        if _is_remark(row, filled, numbers, sheet):
            notes.append(
                f"ignored: {quoted(' '.join(str(cell) for cell in row.cells if cell != ''))}"
            )
        else:
            kept.append(row)
    if not kept:
        raise InputError("no rows of times follow the header")
    hidden = [
        row
        for row in everything
        if row.comment and row.number > kept[0].number and _numbers(row) >= numbers
    ]
    notes += [f"ignored: the comment at line {row.number}" for row in hidden[:3]]
    table = _rectangle(header, kept, sheet, hints)
    table.notes, table.claimed = notes[:5], claimed if len(claimed) == 2 or header is None else ()
    return table


def _collect(sheet: Sheet, hints: Hints) -> list[Row]:
    rows: list[Row] = []
    cells, long = 0, hints.layout == "long"
    for row in sheet.rows:
        rows.append(row)
        cells += len(row.cells)
        if len(rows) <= _SAMPLE:
            long |= {Role.JOB, Role.TIME} <= {role_of(str(cell)) for cell in row.cells[:_SAMPLE]}
        if len(row.cells) > MAX_JOBS + _SPARE or (len(rows) > MAX_JOBS + _SPARE and not long):
            raise InputError(
                f"the table is past the limit of {MAX_JOBS:,} jobs × {MAX_MACHINES} machines"
            )
        if (
            min(len(rows), len(row.cells)) > MAX_MACHINES + _SPARE
            or cells > 4 * MAX_JOBS * MAX_MACHINES
        ):
            raise InputError(f"the table is past the limit of {MAX_MACHINES} machines")
    return rows


def _numbers(row: Row) -> int:
    return sum(map(is_number, row.cells))


def _filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _is_data(row: Row, filled: int, numbers: int) -> bool:
    """A full row, most of whose numbers are there."""
    return _filled(row) == filled and 2 * _numbers(row) > numbers


def _holds_times(row: Row, numbers: int) -> bool:
    """Whether a row that does not fit the table may yet be one of its rows, damaged."""
    text = " ".join(map(str, row.cells))
    groups = len(re.findall(r"(?<![^\W\d])\d+(?:\.\d+)?", text))
    words = len(re.findall(r"[^\W\d]{2,}", text))
    is_date = bool(re.search(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}", text))
    return (
        words <= 1
        and not is_date
        and (2 * groups > numbers or (groups > 0 and not re.search(r"[^\W\d]", text)))
    )


def _is_sibling(row: Row, other: Row) -> bool:
    """Whether two rows start with names that differ in their digits alone."""
    return len({re.sub(r"\d+", "", str(each.cells[0])) for each in (row, other)}) == 1


def _is_units(row: Row) -> bool:
    return (
        not _numbers(row)
        and len({cell for cell in row.cells[1:] if cell != ""}) <= 2
        and not any(re.search(r"\d", str(cell)) for cell in row.cells)
    )


def _is_remark(row: Row, filled: int, numbers: int, sheet: Sheet) -> bool:
    """A section label, a footnote or a labelled figure such as a bound."""
    count = _numbers(row)
    if count >= numbers:
        return False
    role = role_of(str(next(cell for cell in row.cells if cell != "")))
    if role in (Role.TOTAL, Role.OTHER) and (count <= 1 or role == Role.TOTAL):
        return True
    short = _filled(row) == 1 or (
        sheet.separator == SPACE and _filled(row) - count > max(1, count, filled - numbers)
    )
    return short and not _holds_times(row, numbers) and (count == 0 or _filled(row) != filled)


def _header_above(above: list[Row], filled: int, sheet: Sheet, hints: Hints) -> Row | None:
    def names_columns(row: Row) -> bool:
        if sheet.separator == SPACE:
            sentence = any(role_of(str(cell)) in (Role.JOB, Role.TIME) for cell in row.cells[2:])
            return (
                _filled(row) in (filled - 1, filled)
                and not _numbers(row)
                and not sentence
                and _filled(row) > (filled > 1)
            )
        return _filled(row) >= max(min(2, filled), filled / 2) and 2 * _numbers(row) < _filled(row)

    candidates = (
        [row for row in reversed(above) if names_columns(row)] if hints.header is not False else []
    )
    header = max(candidates, key=lambda row: len(set(row.cells) - {""}), default=None)
    if (
        header
        and sheet.separator == SPACE
        and _filled(header) < filled
        and len({re.sub(r"\d+", "", str(c)) for c in header.cells}) == _filled(header)
    ):
        header = None  # One word short of the columns, and no series of names: a title.
    if header is None and above and hints.header is None and sheet.separator == SPACE:
        roles = [role_of(str(cell)) for cell in above[-1].cells]
        if Role.ONE_MACHINE in roles and {Role.OTHER, Role.TOTAL} & set(roles):
            raise InputError(
                f"line {above[-1].number} has {len(roles)} names for {filled} columns; "
                "put names with blanks in quotes, or give --no-header and --ignore"
            )
    return header


def _header_in_comment(rows: list[Row], first: Row) -> Row | None:
    """NumPy, for one, writes its header as a comment."""
    before = [row for row in rows[: _SAMPLE * 4] if row.number < first.number][-1:]
    if (
        before
        and before[0].comment
        and len(before[0].cells) == len(first.cells)
        and not _numbers(before[0])
    ):
        roles = [role_of(str(cell)) for cell in before[0].cells]
        if Role.ONE_MACHINE in roles or roles[0] == Role.JOB or Role.OTHER in roles:
            return before[0]
    return None


def _size_in_first_row(body: list[Row], sheet: Sheet, hints: Hints) -> tuple[int, ...]:
    """Above two columns, a size line looks like a job."""
    sizes = tuple(as_whole(cell) or 0 for cell in body[0].cells)
    if len(sizes) != 2 or 2 not in sizes or len(body) < 2 or len(body[1].cells) < 2:
        return ()
    fits = sorted(sizes) == sorted((2, len(body) - 1))
    if fits and (hints.header or sheet.separator in (SPACE, "\t")):
        return sizes
    if fits or (sizes[1] == 2 and sheet.separator == SPACE and hints.header is None):
        raise InputError(
            f"line {body[0].number} may give the size or a job's times, and {len(body) - 1} rows follow; "
            "give --header if it is the size, or --no-header"
        )
    return ()


def _is_numbered_header(body: list[Row], sheet: Sheet, hints: Hints) -> bool:
    """Whether a first row full of numbers names the columns."""
    if hints.header or len(body) < 2:
        return bool(hints.header)
    indent = next(i for i in range(len(body[1].cells)) if body[1].cells[i] != "")
    corner, *rest = body[0].cells[indent:] or [""]
    texts = [cell for cell in rest if not is_number(cell)]
    rest = [cell for cell in rest if is_number(cell)]
    distinct = None not in (numbers := [as_whole(cell) for cell in rest]) and len(
        set(numbers)
    ) == len(rest)
    if not is_number(corner):
        named = role_of(str(corner)) in _CORNERS or bool(re.search(r"(?i)job.*[\\/]", str(corner)))
        if distinct and (
            named or (corner == "" and (counts_up(rest) or not is_number(body[1].cells[indent])))
        ):
            return True
        if counts_up(rest, (0, 1)) and is_number(body[1].cells[indent]):
            return True
        doubtful = counts_up(rest, (0, 1)) and len(rest) > 1 and not _is_sibling(body[0], body[1])
    else:
        rest = [corner, *rest]
        if counts_up(rest, (0, 1)) and (
            (len(rest) == len(body[1].cells) - 1 and not is_number(body[1].cells[0]))
            or any(role_of(str(t)) != Role.UNKNOWN for t in texts)
        ):
            return True
        doubtful = counts_up(rest, (0, 1)) and len(rest) > 2
    if doubtful:
        raise InputError(
            f"the row at {sheet.place(body[0].number, indent)} may number the columns or hold times; "
            "give --header or --no-header"
        )
    return False


def _rectangle(header: Row | None, body: list[Row], sheet: Sheet, hints: Hints) -> Table:
    width = max(len(row.cells) for row in body)
    labels = [str(cell) for cell in header.cells] if header else []
    if sheet.separator == SPACE:
        usual = median_high(len(row.cells) for row in body)
        for row in body:
            if len(row.cells) != usual:
                raise InputError(
                    f"line {row.number} has {len(row.cells)} entries where the others have {usual}"
                )
    first = [row.cells[0] for row in body]
    if len(labels) == width - 1 > 0 and labels[0] and role_of(labels[0]) not in _CORNERS:
        same_kind = (
            role_of(labels[0]) == role_of(labels[-1]) != Role.UNKNOWN
            or sheet.separator == SPACE
            or is_number(labels[0])
        )
        if same_kind and (not any(map(is_number, first)) or counts_up(first, (0, 1))):
            labels.insert(0, "")  # R, for one, writes no corner cell.
    width = max(width, len(labels))
    labels += [""] * (width - len(labels))
    rows = [row.cells + [""] * (width - len(row.cells)) for row in body]
    used = [
        index for index in range(width) if labels[index] or any(row[index] != "" for row in rows)
    ]
    if len(used) < width:
        rows = [[row[index] for index in used] for row in rows]
    return Table(
        [labels[index] for index in used] if header else None,
        rows,
        lambda row, column: sheet.place(body[row].number, used[column]),
        sheet.separator,
    )


def _separator_advice(sheet: Sheet) -> str:
    return (
        "" if sheet.separator is None else "; if there is one, name its separator with --separator"
    )
