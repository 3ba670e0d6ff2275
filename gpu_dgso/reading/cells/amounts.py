"""From a table's cells to numbers in one unit."""

from dataclasses import replace
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.problem.shop import SKIPPED
from gpu_dgso.problem.time_axis import SECONDS
from gpu_dgso.reading.blocks import Cell, ReadOptions, quoted
from gpu_dgso.reading.cells.numerals import decimal_mark, is_number, is_time, value_of
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.cells.units import UNSURE, is_skip, terms_of
from gpu_dgso.support.arrays import Array

_Key: TypeAlias = tuple[Cell, str | None]
"""A cell, and its column's unit."""


def to_times(table: Table, options: ReadOptions) -> tuple[Array, ReadOptions]:
    """Processing times, and the hints with the units that the file's other numbers must follow."""
    cells = _Cells(table, options, SKIPPED, SKIPPED if options.blanks == "skip" else None)
    unit = options.time_axis.unit or min(cells.units, key=_seconds, default=options.plain)
    sole = len(cells.units) == 1 and not any(":" in str(cell) for cell, _ in cells.places)
    # "Saw (min), Drill" means minutes throughout, but "Saw, Dry (h)" does not mean hours.
    leading = sole and table.unit(0) in ("s", "min")
    times = cells.array(unit, options.plain or (unit if leading else None))
    plain = options.plain or (unit if sole else None)
    return times, replace(options, time_axis=replace(options.time_axis, unit=unit), plain=plain)


def to_amounts(table: Table, options: ReadOptions, gap: float | None = None) -> Array:
    """Other durations, in the unit of the times. An empty cell or a dash is `gap`, if given."""
    return _Cells(table, options, gap, gap).array(options.time_axis.unit, options.plain)


class _Cells:
    """A table repeats few distinct cells, so each is parsed once, at its first column."""

    def __init__(
        self, table: Table, options: ReadOptions, dash: float | None, blank: float | None
    ) -> None:
        units = (unit if unit in SECONDS else None for unit in map(table.unit, table.columns))
        self.table = table
        self.columns = list(zip(zip(*table.rows, strict=True), units, strict=True))
        self.places: dict[_Key, int] = {}
        for index, (column, unit) in enumerate(self.columns):
            for cell in dict.fromkeys(column):
                self.places.setdefault((cell, unit), index)
        gaps = {k: blank if k[0] == "" else dash if is_skip(k[0]) else None for k in self.places}
        self.gaps = {key: gap for key, gap in gaps.items() if gap is not None}
        self.terms = {key: _terms(*key) for key in self.places if key not in self.gaps}
        texts = {n: key for key, own in self.terms.items() for n, _ in own if isinstance(n, str)}
        self.mark = options.decimal or decimal_mark(
            texts, lambda n: self.where(texts[n]), table.separator
        )
        self.units = {unit for own in self.terms.values() for _, unit in own if unit in SECONDS}
        self.skips = dash == SKIPPED

    def where(self, key: _Key) -> str:
        return self.table.place(self.columns[self.places[key]][0].index(key[0]), self.places[key])

    def array(self, unit: str | None, plain: str | None) -> Array:
        values = dict(self.gaps)
        for key in self.terms:
            try:
                values[key] = self.value(key, unit, plain)
            except InputError as error:
                raise InputError(f"{self.where(key)}: {error}{self.advice(key)}") from None
        whole = all(isinstance(value, int) and value < 2**63 for value in values.values())
        by_unit = {own: dict[Cell, float]() for _, own in self.columns}
        for (cell, own), value in values.items():
            by_unit[own][cell] = value
        numbers = [[*map(by_unit[own].__getitem__, column)] for column, own in self.columns]
        return np.array(numbers, np.int64 if whole else np.float64).T.copy()

    def value(self, key: _Key, unit: str | None, plain: str | None) -> float:
        terms = [(value_of(number, self.mark), own or plain) for number, own in self.terms[key]]
        if terms[0][1] == UNSURE and not self.units & {"h", "s"}:
            raise InputError(f"{quoted(key[0])} may be minutes or metres; write min for minutes")
        if len(terms) == 1 and (terms[0][0] == 0 or terms[0][1] == unit):
            return terms[0][0]
        if not unit or not terms[0][1]:
            lacks = "no unit, and other times have" if unit else "a unit, and no time has"
            raise InputError(
                f"{quoted(key[0])} has {lacks}; give the unit of the plain numbers with --unit"
            )
        exact = sum(Fraction(str(number)) * _seconds(own) for number, own in terms) / _seconds(unit)
        return int(exact) if exact.denominator == 1 else float(exact)

    def advice(self, key: _Key) -> str:
        column = self.columns[self.places[key]][0]
        if key[0] == "":
            hint = "; if the job skips that machine, write a dash or give --blanks skip"
            return hint * self.skips
        wordy = 2 * sum(map(is_time, column)) < len(column) and self.skips
        return " (--ignore leaves out a column that holds no times)" * wordy


def _terms(cell: Cell, unit: str | None) -> list[tuple[Cell, str | None]]:
    return [*([] if is_number(cell) else terms_of(str(cell), unit))] or [(cell, unit)]


def _seconds(unit: str | None) -> Fraction:
    return Fraction(str(SECONDS["min" if unit == UNSURE else str(unit)]))
