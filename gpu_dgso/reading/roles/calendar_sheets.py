"""The columns and rows of a sheet of shifts or of closed periods."""

from collections.abc import Iterator
from datetime import timedelta

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import Block, Cell, Reading, as_name
from gpu_dgso.reading.cells import periods
from gpu_dgso.reading.cells.dates import is_clock, is_date, to_moments, with_clocks, without_serials
from gpu_dgso.reading.cells.numerals import is_number, roughly
from gpu_dgso.reading.cells.periods import Period, Shift
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.cells.units import is_skip
from gpu_dgso.reading.roles.joins import table_of
from gpu_dgso.reading.roles.verdicts import Verdict
from gpu_dgso.reading.vocabulary import Heading, heading_of
from gpu_dgso.reading.words import word_set, words_of

_FROM = word_set("from start starts begin opens open von beginn")
_TO = word_set("to end ends until till closes close finish bis ende")
_ABOUT = word_set("reason shift name why cause holiday type grund schicht")
_EVERY_MACHINE = word_set("all * everything shop plant factory alle") | {"", "all machines"}
_HOLIDAYS = word_set("holiday holidays feiertage ferien")
_OFF = word_set("closed off no n false 0 frei") | {""}


class CalendarSheet:
    """Its attributes list the indices of the columns that have each meaning."""

    def __init__(self, table: Table) -> None:
        self._table = table
        words = [set(words_of(table.label(k))) for k in table.columns]
        cells = [[str(own) for own in table.column(k) if own != ""] for k in table.columns]
        self.firsts, self.lasts = (
            [k for k in table.columns if words[k] & own] for own in (_FROM, _TO)
        )
        self.firsts = [k for k in self.firsts if cells[k]]
        self.marks = {k: days for k in table.columns if (days := periods.weekdays(table.label(k)))}
        free = [k for k in table.columns if cells[k] and k not in (*self.firsts, *self.lasts)]
        self.dates = [k for k in free if all(map(is_date, cells[k]))][:1]
        self.days = [
            k
            for k in free
            if words[k] & {"day", "days", "weekday", "tag"} or all(map(periods.weekdays, cells[k]))
        ]
        self.days = [k for k in self.days if k not in self.dates and k not in self.marks][:1]
        names = Heading.MACHINE, Heading.STEP
        self.who = [k for k in free if heading_of(table.label(k)) in names and k not in self.days]
        # A list of orders may have a day and two times of day too.
        self.are_weekdays = any(all(map(periods.weekdays, cells[k])) for k in self.days) and all(
            heading_of(table.label(k)) is not Heading.JOB for k in table.columns
        )
        clocks = [own for k in self.firsts for own in cells[k] if not _is_off(own)]
        self.are_weekly = bool(clocks) and not self.dates and len(self.firsts) == len(self.lasts)
        self.are_weekly &= all(
            is_clock(own) or (is_number(own) and bool(self.days)) for own in clocks
        )
        self.firsts = self.dates + self.firsts

    def are_numbers(self, reading: Reading) -> bool:
        """Whether the periods are plain times."""
        cells = self._cells(self.firsts[0], reading)
        return bool(self.lasts) and all(is_number(own) for own in cells if own != "")

    def shifts(self) -> Iterator[tuple[str | None, list[Shift]]]:
        """For each row."""
        for row in self._table.rows:
            marked = (self._table.label(k) for k in self.marks if not _is_off(row[k]))
            days = " ".join([*(str(row[k]) for k in self.days), *marked])
            pairs = [(row[a], row[b]) for a, b in zip(self.firsts, self.lasts, strict=True)]
            hours = [
                f"{as_name(a)}-{as_name(b)}" for a, b in pairs if not (_is_off(a) and _is_off(b))
            ]
            if odd := [c for pair in pairs for c in pair if is_number(c) and roughly(c) % 1]:
                raise InputError(f"{odd[0]} is no clear time of day; write it like 06:15")
            if hours and self.days and not days:
                raise InputError(f"the shift {hours[0]} has no day")
            works = hours and (days or not self.marks)
            yield self._who(row), periods.read_shifts(f"{days} {' '.join(hours)}") if works else []

    def dated(self, sheet: Block, reading: Reading) -> Iterator[tuple[str | None, list[Period]]]:
        """For each row. If none has a time of day, the last day is closed too."""
        axis, firsts = reading.options.time_axis, self._joined(self.firsts, reading)
        lasts = self._joined(self.lasts, reading) if self.lasts else [""] * len(firsts)
        rows = [own for own in zip(self._table.rows, firsts, lasts, strict=True) if any(own[1:])]
        if self.are_numbers(reading):
            for row, first, last in rows:
                yield self._who(row), [(roughly(first), roughly(last))]
            return
        assert axis.start
        texts = list(dict.fromkeys(str(c) for own in rows for c in own[1:] if is_date(c)))
        moments = dict(zip(texts, to_moments(texts, axis.start), strict=True))
        are_days = not any(own.hour or own.minute for own in moments.values())
        for row, first, last in rows:
            start, end = moments.get(str(first)), moments.get(str(last or first))
            if start is None or (end is None and not is_clock(last)):
                raise InputError(f"from {first!r} to {last!r} is no period with dates")
            if end is None:
                yield self._who(row), periods.read_period((start, last), axis)
                continue
            is_whole = not (end.hour or end.minute) and (
                are_days or end == start or ":" not in str(last)
            )
            if are_days and end > start and ":" in str(last):
                # A workbook stores a day and its midnight alike.
                said = reading.notes if _HOLIDAYS & set(words_of(sheet.title)) else reading.warnings
                said.append(f"{sheet.title} includes all of {end:%Y-%m-%d}")
            yield self._who(row), periods.between(start, end + timedelta(days=is_whole), axis)

    def unused(self) -> list[str]:
        """The headers of any other columns, but for remarks."""
        table, used = self._table, {*self.firsts, *self.lasts, *self.days, *self.marks, *self.who}
        labels = (table.label(k) for k in table.columns if k not in used)
        free = (own for own in labels if not _ABOUT.intersection(words_of(own)))
        return [own or "a column" for own in free if Verdict.unused(own, "").matters]

    def _cells(self, index: int, reading: Reading) -> list[Cell]:
        return without_serials(self._table.label(index), self._table.column(index), reading)

    def _joined(self, indices: list[int], reading: Reading) -> list[Cell]:
        """A date may have its time of day in the next such column."""
        cells = [self._cells(index, reading) for index in indices]
        if len(cells) > 2 or (
            cells[1:] and not all(is_clock(own) for own in cells[1] if own != "")
        ):
            raise InputError(f"it has several columns like {self._table.label(indices[-1])}")
        return with_clocks(*cells) if cells[1:] else cells[0]

    def _who(self, row: list[Cell]) -> str | None:
        """With both a stage and a machine, the machine."""
        by_detail = sorted(self.who, key=lambda k: "machine" not in words_of(self._table.label(k)))
        names = (as_name(row[k]) for k in by_detail)
        return next((own for own in names if own.casefold() not in _EVERY_MACHINE), None)


def _is_off(cell: Cell) -> bool:
    return is_skip(cell) or as_name(cell).casefold() in _OFF


def calendar_table(sheet: Block) -> Table | None:
    """A list of holidays may be a single column, with or without a header."""
    if sheet.rows[1:] and (table := table_of(sheet)) and not any(map(is_date, table.header or [])):
        return table
    if not (dated := [row for row in sheet.rows if row.cells and is_date(row.cells[0])]):
        return None
    table = Table.of(sheet, dated)
    table.header = ["Date", *["Name"] * (len(table.columns) - 1)]
    is_plain = not any(is_date(cell) or is_clock(cell) for row in dated for cell in row.cells[1:])
    return table if is_plain and len(dated) >= len(sheet.rows) - 1 else None
