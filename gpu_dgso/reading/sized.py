"""Benchmark files: one or more blocks, each a size line followed by times or machine-time pairs."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from gpu_dgso.errors import InputError
from gpu_dgso.reading.matrices import announces_matrices, read_matrices
from gpu_dgso.reading.numerals import as_whole, counts_up, is_number, to_times
from gpu_dgso.reading.parts import (
    SPACE,
    Cell,
    Entry,
    Hints,
    Reading,
    Row,
    Sheet,
    orientation_note,
)
from gpu_dgso.reading.vocabulary import Fact, fact_of
from gpu_dgso.support.limits import check_size

JOB_SHOP = "this is a job shop, and a flow shop's jobs all visit the machines in one order"

_LONGEST_SIZE_LINE = 6


def starts_with_size(head: list[Row], separator: str | None) -> bool:
    """Whether the first numbers of a file give its size, and bare numbers follow."""
    rows = [_packed(row, separator) for row in head if not row.comment]
    data = [i for i, row in enumerate(rows) if 2 * sum(map(is_number, row.cells)) > len(row.cells)]
    if not data or not _is_numeric(rows[data[0]]):
        return False
    size = _size(rows[data[0] :])
    if size is None:
        return False
    (jobs, machines), lines = size
    first = rows[data[0]].cells
    if data[0] and _is_taillard_label(rows[data[0] - 1]) and len(first) <= _LONGEST_SIZE_LINE:
        return True
    if len(data) <= lines:
        return len(first) - 2 in (jobs * machines, 2 * jobs * machines) or (
            len(first) <= 2 and separator == SPACE
        )
    body, between = rows[data[lines]], rows[data[lines - 1] + 1 : data[lines]]
    if not _is_numeric(body) or len(body.cells) == len(first):
        return False
    if any(len(row.cells) == len(body.cells) and "times" not in row.cells for row in between):
        return False  # A header follows the size, so the columns have names.
    fits = len(body.cells) in (jobs, machines, 2 * machines)
    return len(first) <= 2 or (fits and len(first) <= _LONGEST_SIZE_LINE)


def read_blocks(sheet: Sheet, hints: Hints) -> list[Entry]:
    """Every instance of a file for which `starts_with_size` holds."""
    if hints.machines or not all(map(fact_of, hints.ignore)):
        raise InputError(
            "--machines and --ignore name a table's columns; this file has a size line instead"
        )
    rows = _Rows(_packed(row, sheet.separator) for row in sheet.rows if not row.comment)
    entries: list[Entry] = []
    heading = rows.take_text()
    while rows.peek():
        block = _Block.open(rows, heading)
        dues, name = block.take_due_dates(rows), _name(heading)
        reading = replace(block.read(rows, sheet, hints), left_out=tuple(dues), spare=dues)
        heading, reading = _with_extras(rows, block, heading, reading, sheet, hints)
        entries.append(Entry(lambda reading=reading: reading, name))  # type: ignore[misc]
    return entries


class _Rows:
    def __init__(self, rows: Iterator[Row]) -> None:
        self._rows = rows
        self.ahead: list[Row] = []

    def peek(self, count: int = 1) -> list[Row]:
        while len(self.ahead) < count and (row := next(self._rows, None)):
            self.ahead.append(row)
        return self.ahead[:count]

    def take(self) -> Row:
        return self.ahead.pop(0)

    def take_text(self) -> list[Row]:
        text = []
        while self.peek() and not _is_numeric(self.ahead[0]):
            text.append(self.take())
        return text


@dataclass(frozen=True)
class _Block:
    line: int
    jobs: int
    machines: int
    taillard: bool

    @classmethod
    def open(cls, rows: _Rows, heading: list[Row]) -> "_Block":
        size, first = _size(rows.peek(2)), rows.ahead[0]
        if size is None:
            raise InputError(f"line {first.number} should give the numbers of jobs and machines")
        (jobs, machines), lines = size
        try:
            check_size(max(jobs, machines), min(jobs, machines))
        except InputError as error:
            cause = error if min(jobs, machines) else "there are no times"
            raise InputError(
                f"line {first.number} announces {jobs} × {machines}: {cause}"
            ) from None
        for _ in range(lines):
            rows.take()
        labelled = bool(heading) and _is_taillard_label(heading[-1])
        if not labelled and not rows.peek() and len(first.cells) > 2:
            rows.ahead.append(Row(first.number, first.cells[2:]))
            return cls(first.number, jobs, machines, False)
        return cls(first.number, jobs, machines, len(first.cells) == 5)

    def fault(self, found: str) -> InputError:
        return InputError(
            f"line {self.line} announces {self.jobs} jobs × {self.machines} machines, but {found}"
        )

    def take_due_dates(self, rows: _Rows) -> dict[str, list[Cell]]:
        """A line with a number per job before the times (Vallada, Ruiz and Minella 2008)."""
        first, *body = rows.peek(self.jobs + 1) or [Row(0, [])]
        shaped = len(first.cells) == len(body) == self.jobs > 1
        if not shaped or {len(row.cells) for row in body} != {self.machines}:
            return {}
        sums = [sum(as_whole(cell) or 0 for cell in row.cells) for row in (first, *body)]
        # Where jobs and machines are as many, only its size tells the line from the others.
        if not _is_numeric(first) or (self.jobs == self.machines and sums[0] <= 2 * max(sums[1:])):
            return {}
        return {"due dates": rows.take().cells}

    def take_matrices(self, rows: _Rows) -> list[Row]:
        """Lines with a number per job, and the short headings between them."""
        taken: list[Row] = []
        while numeric := [row for row in rows.peek(2) if _is_numeric(row)]:
            other = fact_of(_text(rows.ahead[0])) not in (None, Fact.SETUP)
            if other or len(numeric[0].cells) != self.jobs:
                break
            row = rows.take()
            taken.append(row._replace(comment=not _is_numeric(row)))
        return taken

    def read(self, rows: _Rows, sheet: Sheet, hints: Hints) -> Reading:
        jobs, machines = self.jobs, self.machines
        while rows.peek() and 2 * sum(map(is_number, rows.ahead[0].cells)) <= len(
            rows.ahead[0].cells
        ):
            rows.take()
        if not rows.peek():
            raise self.fault("no times follow")
        width = len(rows.ahead[0].cells)
        paired = all(_visits(row.cells, machines) for row in rows.peek(min(jobs, 3)))
        if paired or (width == 2 * machines != jobs):
            return self._pairs(self._take(rows, jobs, width), sheet, hints)
        ids = [row.cells[0] for row in rows.peek(jobs)] if width == machines + 1 else []
        if len(ids) == jobs and counts_up(ids, (0, 1)):
            body = self._take(rows, jobs, width)
            reading = _matrix(body, range(1, width), hints.rows == "machines", True, sheet, hints)
            return replace(reading, notes=(*reading.notes, "ignored: the job numbers in column 1"))
        if width not in (jobs, machines):
            return self._wrapped(rows, sheet, hints)
        body = self._take(rows, jobs * machines // width, width)
        evident = width != machines or (self.taillard and width == jobs)
        machine_rows = hints.rows == "machines" if hints.rows else evident
        return _matrix(
            body, range(width), machine_rows, bool(hints.rows) or self.taillard, sheet, hints
        )

    def _take(self, rows: _Rows, count: int, width: int) -> list[Row]:
        body: list[Row] = []
        while len(body) < count:
            if not rows.peek() or not any(map(is_number, rows.ahead[0].cells)):
                raise self.fault(
                    f"the times end at line {body[-1].number}, after {len(body)} of {count} rows"
                )
            row = rows.take()
            if len(row.cells) != width:
                raise self.fault(
                    f"line {row.number} has {len(row.cells)} numbers instead of {width}"
                )
            body.append(row)
        return body

    def _pairs(self, body: list[Row], sheet: Sheet, hints: Hints) -> Reading:
        route = _visits(body[0].cells, self.machines)
        for row in body:
            if not (visits := _visits(row.cells, self.machines)):
                raise self.fault(
                    f"line {row.number} does not pair each machine's number with a time"
                )
            if visits != route:
                raise InputError(
                    f"lines {body[0].number} and {row.number} visit the machines in different "
                    f"orders: {JOB_SHOP}"
                )
        if hints.rows == "machines":
            raise InputError(
                "each line of machine-time pairs is a job, so --rows machines does not apply"
            )
        reading = _matrix(body, range(1, 2 * self.machines, 2), False, True, sheet, hints)
        names = [f"M{machine + 1 - min(route)}" for machine in route]
        return Reading(reading.times, ("one job per row, as machine-time pairs",), None, names)

    def _wrapped(self, rows: _Rows, sheet: Sheet, hints: Hints) -> Reading:
        """Numbers whose line breaks mean nothing."""
        first, cells, lines = rows.ahead[0], list[Cell](), list[int]()
        while (
            rows.peek()
            and _is_numeric(rows.ahead[0])
            and len(cells) <= 2 * self.jobs * self.machines
        ):
            cells += (row := rows.take()).cells
            lines += [row.number] * len(row.cells)
        paired = len(cells) == 2 * self.jobs * self.machines
        if not paired and len(cells) != self.jobs * self.machines:
            raise self.fault(f"line {first.number} has {len(first.cells)} numbers")
        if not (paired or hints.rows or self.taillard):
            raise self.fault(
                "the lines do not show whether the times run job by job or machine by machine; "
                "give --rows jobs or --rows machines"
            )
        machine_rows = not paired and hints.rows != "jobs"
        width = len(cells) // (self.machines if machine_rows else self.jobs)
        body = [
            Row(lines[start], cells[start : start + width]) for start in range(0, len(cells), width)
        ]
        sheet = replace(sheet, place=lambda line, column: f"time {column + 1} from line {line} on")
        return (
            self._pairs(body, sheet, hints)
            if paired
            else _matrix(body, range(width), machine_rows, True, sheet, hints)
        )


def _matrix(
    body: list[Row], columns: range, machine_rows: bool, settled: bool, sheet: Sheet, hints: Hints
) -> Reading:
    times = to_times(
        [row.cells[columns.start :: columns.step] for row in body],
        lambda row, column: sheet.place(body[row].number, columns[column]),
        hints.decimal,
        sheet.separator,
    )
    return Reading(times.T if machine_rows else times, (orientation_note(machine_rows, settled),))


def _with_extras(
    rows: _Rows, block: _Block, earlier: list[Row], reading: Reading, sheet: Sheet, hints: Hints
) -> tuple[list[Row], Reading]:
    """Take in the sections after the times, and return the next block's heading."""
    while True:
        heading = rows.take_text()
        for row in heading:
            if (
                len(row.cells) > 2
                and sum(map(is_number, row.cells)) >= len(row.cells) - 1
                and is_number(row.cells[0])
            ):
                raise block.fault(f"more follow at line {row.number}")
        if not rows.peek():
            return heading, reading
        first, label = rows.ahead[0], _text(heading[-1]) if heading else ""
        titles = [_text(row).strip(" :=") for row in heading if announces_matrices(row)]
        # Without a title, only a whole matrix for each machine is sure to be changeovers.
        stacked = block.jobs * block.machines
        bare = (
            not heading
            and block.jobs > 2
            and [len(row.cells) for row in rows.peek(stacked + 1)] == [block.jobs] * stacked
        )
        if (titles or bare) and (section := block.take_matrices(rows)):
            section = [*(row._replace(comment=True) for row in heading), *section]
            found = read_matrices([*titles, "changeovers"][0], replace(sheet, rows=section), hints)
            reading = replace(reading, matrices=(*reading.matrices, *found))
            continue
        repeated = heading and earlier and _text(earlier[-1]) == label
        if (
            repeated
            or _name(heading)
            or (not fact_of(label) and starts_with_size(heading[-1:] + rows.peek(5), None))
        ):
            return heading, reading
        if not heading:
            if len(rows.peek(2)) > 1 and len(first.cells) == 2 == block.machines == as_whole(
                first.cells[1]
            ):
                return heading, reading
            raise block.fault(f"more numbers follow at line {first.number}")
        cells: list[Cell] = []
        while rows.peek() and _is_numeric(rows.ahead[0]):
            cells += (last := rows.take()).cells
            if label.lower().startswith("machine") and last.cells != first.cells:
                raise InputError(
                    f"lines {first.number} and {last.number} give different machine orders: "
                    f"{JOB_SHOP}"
                )
        title = f"{label[:40]} (lines {heading[-1].number}-{last.number})"
        spare = {title: cells} if len(cells) == len(reading.times) else {}
        reading = replace(reading, left_out=(*reading.left_out, title), spare=reading.spare | spare)


def _size(rows: list[Row]) -> tuple[tuple[int, int], int] | None:
    """The first two numbers, and whether they take one line or two."""
    lines = 2 if len(rows[0].cells) == 1 else 1
    numbers = [as_whole(cell) for row in rows[:lines] for cell in row.cells[:2]]
    if len(numbers) != 2 or numbers[0] is None or numbers[1] is None:
        return None
    return (numbers[0], numbers[1]), lines


def _visits(cells: list[Cell], machines: int) -> list[int]:
    """The machines of a line of pairs, in order; empty if it is no such line."""
    if len(cells) != 2 * machines:
        return []
    route = [-1 if (number := as_whole(cell)) is None else number for cell in cells[::2]]
    return route if sorted(route) in ([*range(machines)], [*range(1, machines + 1)]) else []


def _packed(row: Row, separator: str | None) -> Row:
    """Tabs may only align the numbers; the size line shows whether one is missing."""
    return row._replace(cells=[c for c in row.cells if c != ""]) if separator == "\t" else row


def _is_numeric(row: Row) -> bool:
    return all(map(is_number, row.cells))


def _text(row: Row) -> str:
    return " ".join(map(str, row.cells))


def _is_taillard_label(row: Row) -> bool:
    return bool(re.search(r"(?i)(number|nb) of jobs.*machines", _text(row)))


def _name(heading: list[Row]) -> str | None:
    matches = [re.fullmatch(r"(?i)instance:? (\S+)", _text(row)) for row in heading]
    return next((match[1] for match in reversed(matches) if match), None)
