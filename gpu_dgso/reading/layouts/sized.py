"""Benchmark files: a line with the size, then bare numbers, perhaps for several instances."""

import re
from bisect import bisect
from dataclasses import replace
from itertools import takewhile

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import Block, Cell, Entry, Reading, ReadOptions, Row
from gpu_dgso.reading.cells.numerals import as_whole, counts_up, is_number, is_time, roughly
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.layouts.bare import cut_into_rows, read_bare, read_pairs
from gpu_dgso.reading.layouts.sections import sections
from gpu_dgso.reading.layouts.sizes import is_data, is_flexible, size_in, starts_with_size
from gpu_dgso.reading.roles.problems import FACTORIES, FLEXIBLE_JOB_SHOP, is_route, names_a_problem
from gpu_dgso.reading.roles.verdicts import constraint_of
from gpu_dgso.support.limits import check_size

_MOST_PARALLEL = 10


def read_blocks(sheet: Block, options: ReadOptions) -> list[Entry]:
    """Every instance of a file that starts with a size line; none for any other file."""
    # Tabs may only align the numbers, and the size shows whether one is missing.
    packed = (row._replace(cells=[c for c in row.cells if c != ""]) for row in sheet.rows)
    everything = list(packed) if sheet.separator == "\t" else sheet.rows
    rows, entries = [row for row in everything if not row.comment], list[Entry]()
    if not starts_with_size(rows, sheet.separator):
        return []
    begin, end, at = 0, 0, next(index for index, row in enumerate(rows) if is_data(row))
    while at < len(rows):
        heading, instance = rows[end:at], _SizedInstance(sheet, rows, at)
        reading = instance.read(options)
        end, at = instance.extent(heading)
        stop = bisect(everything, rows[end - 1].number, key=lambda row: row.number)
        own, begin = everything[begin : stop if at < len(rows) else None], stop
        unused = [row for row in own if row.comment or row.number not in instance.used]
        reading.unparsed += sections(sheet, unused)
        titles = {block.title.casefold() for block in reading.unparsed}
        unknown = set(map(str.casefold, options.ignore)) - titles
        if options.machines or not all(map(constraint_of, unknown)):
            raise InputError("--machines and --ignore name columns; this file has a size line")
        entries.append(Entry(lambda reading=reading: reading, _name(heading)))  # type: ignore[misc]
    return entries


class _SizedInstance:
    """One instance. `at` is the next row, and `used` has the numbers of those taken."""

    def __init__(self, sheet: Block, rows: list[Row], at: int) -> None:
        self.sheet, self.rows, self.at, self.line = sheet, rows, at, rows[at].number
        self.used, self.unparsed = set[int](), list[Block]()
        if not (size := size_in(rows[at : at + 2])):
            raise InputError(f"line {self.line} should give the numbers of jobs and machines")
        self.jobs, self.machines, lines = size
        self.size_lines = lines
        try:
            check_size(max(size[:2]), min(size[:2]))
        except InputError as error:
            raise self.fault(str(error)) from None
        last = self.take(lines)[-1]
        more, self.taillard = Row(last.number, last.cells[3 - lines :]), len(last.cells) == 5
        if self.at == len(rows) and len(more.cells) >= self.jobs * self.machines:
            self.taillard = False
            rows.append(more)
        elif more.cells:
            name = f"the rest of line {last.number}"
            self.unparsed.append(replace(sheet, rows=[more], name=name))
        while self.at < len(rows) and not is_data(rows[self.at]):
            self.at += 1

    def fault(self, found: str) -> InputError:
        size = f"{self.jobs} jobs × {self.machines} machines"
        return InputError(f"line {self.line} announces {size}, but {found}")

    def peek(self, count: int) -> list[Row]:
        return list(takewhile(is_data, self.rows[self.at : self.at + count]))

    def take(self, count: int) -> list[Row]:
        taken, self.at = self.rows[self.at : self.at + count], self.at + count
        self.used.update(row.number for row in taken)
        return taken

    def table(self, count: int, width: int) -> Table:
        body = list(takewhile(lambda row: any(map(is_time, row.cells)), self.take(count)))
        if odd := next((row for row in body if len(row.cells) != width), None):
            raise self.fault(f"line {odd.number} has {len(odd.cells)} numbers instead of {width}")
        if len(body) < count:
            raise self.fault(f"the times end at line {body[-1].number}, after {len(body)} rows")
        return replace(Table.of(self.sheet, body), unparsed=self.unparsed)

    def read(self, options: ReadOptions) -> Reading:
        has_stages = self.take_extra_line()
        jobs, machines, body = self.jobs, self.machines, [row.cells for row in self.peek(self.jobs)]
        if not body:
            raise self.fault("no times follow")
        width = len(body[0])
        if width == 2 * machines and (width != jobs or all(is_route(row[::2]) for row in body)):
            return read_pairs(self.table(jobs, width), options)
        if (width, len(body)) == (machines + 1, jobs) and counts_up([r[0] for r in body], (0, 1)):
            table = self.table(jobs, width)
            table.part(None, [0]).set_aside("", "the job numbers in column 1")
            return read_bare(table.part(None, range(1, width)), options, "jobs")
        if has_stages and jobs == machines:
            # Carlier and Néron (2000) have a row per stage. Pan et al. (2017), whose size takes
            # two lines, have one per job.
            rows = "jobs" if self.size_lines == 2 else "machines"
            return read_bare(self.table(jobs, width), options, rows, sure=False)
        if width in (jobs, machines):
            by_machine = width == jobs and (self.taillard or width not in (machines, 2))
            table = self.table(jobs * machines // width, width)
            return read_bare(table, options, "machines" if by_machine else "jobs", self.taillard)
        if all(is_flexible(row, machines) for row in self.peek(jobs)):
            raise InputError(FLEXIBLE_JOB_SHOP)
        return self.wrapped(options)

    def take_extra_line(self) -> bool:
        """One may give due dates (Vallada, Ruiz and Minella 2008). True if it counts machines."""
        jobs, machines = self.jobs, self.machines
        first, *body = self.peek(jobs + machines + 1) or [Row(0, [])]
        widths, numbers = [len(row.cells) for row in body], [as_whole(c) or 0 for c in first.cells]
        by_job = widths[:jobs] in ([machines] * jobs, [2 * machines] * jobs)
        if not by_job and widths[:machines] != [jobs] * machines:
            return False
        longest = max(sum(as_whole(cell) or 0 for cell in row.cells) for row in body[:jobs])
        # Where jobs and machines are as many, only its size tells the line from the others.
        distinct = widths[0] != jobs or sum(numbers) > 2 * longest
        wanted = jobs if by_job else machines
        counts = 0 < min(numbers) <= max(numbers) <= _MOST_PARALLEL and len(body) == wanted
        if counts and len(numbers) == machines > 1:
            # Above rows of its own length, it could also be a job that the size does not count.
            times = [roughly(cell) for row in body for cell in row.cells]
            if widths[0] == machines and sum(times) < 2 * sum(numbers) * len(body):
                raise self.fault(f"one more row follows, or line {first.number} counts machines")
            own = replace(self.sheet, rows=self.take(1), title="machines per stage")
            self.unparsed.append(own)
            return True
        if len(numbers) == 1 < min(jobs, machines, numbers[0]):
            raise InputError(f"line {first.number} may count factories, and {FACTORIES}")
        if by_job and distinct and len(numbers) == jobs > 1:
            self.unparsed.append(replace(self.sheet, rows=self.take(1), title="due dates"))
        return False

    def wrapped(self, options: ReadOptions) -> Reading:
        """Numbers whose line breaks mean nothing."""
        first, cells, count = self.rows[self.at], list[Cell](), self.jobs * self.machines
        while self.peek(1) and len(cells) <= 2 * count:
            cells += self.take(1)[0].cells
        if len(cells) not in (count, 2 * count):
            raise self.fault(f"line {first.number} has {len(first.cells)} numbers")
        pairs = len(cells) // count
        rows = "jobs" if pairs == 2 else options.rows or ("machines" if self.taillard else None)
        size = {"jobs": self.jobs, "machines": pairs * self.machines}
        body = cut_into_rows(cells, replace(options, rows=rows, size=size))

        def place(row: int, column: int) -> str:
            return f"number {row * len(body[0]) + column + 1} from line {first.number} on"

        table = Table(None, body, place, self.sheet.separator, self.unparsed)
        return read_pairs(table, options) if pairs == 2 else read_bare(table, options, rows)

    def extent(self, earlier: list[Row]) -> tuple[int, int]:
        """Where its last section ends, and where the next size line is."""
        # Without a title, only a whole matrix for each machine is sure to be changeovers.
        stacked = [self.jobs] * self.jobs * self.machines
        if self.jobs > 2 and [len(row.cells) for row in self.peek(len(stacked) + 1)] == stacked:
            matrices = self.take(len(stacked))
            self.unparsed.append(replace(self.sheet, rows=matrices, title="changeovers"))
        rows, end, titled = self.rows, self.at, False
        for at in (at for at in range(self.at, len(rows)) if is_data(rows[at])):
            row, heading = rows[at], rows[end:at]
            alike = len(row.cells) == len(rows[end - 1].cells)
            if (heading or not titled or not alike) and self.begins_block(at, heading, earlier):
                return end, at
            titled |= bool(heading) and all(map(is_time, row.cells))
            if not titled and (not heading or is_number(row.cells[0]) or alike):
                raise self.fault(f"more numbers follow at line {row.number}")
            end = at + 1
        return len(rows), len(rows)

    def begins_block(self, at: int, heading: list[Row], earlier: list[Row]) -> bool:
        label, rows = heading[-1].text if heading else "", self.rows[at : at + 5]
        if _name(heading) or (label and earlier and earlier[-1].text == label):
            return True
        if len(rows) < 2 or constraint_of(label) or names_a_problem(label):
            return False
        two_columns = not heading and self.machines == 2 and rows[0].cells[1:] == ["2"]
        return two_columns or starts_with_size(heading[-1:] + rows, None)


def _name(heading: list[Row]) -> str | None:
    matches = [re.fullmatch(r"(?i)instance:? (\S+)", row.text) for row in heading]
    return next((match[1] for match in reversed(matches) if match), None)
