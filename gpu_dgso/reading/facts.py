"""Finding constraints among what a reader has left over: columns, lists and matrices."""

import math
import re
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.reading.dates import to_moments
from gpu_dgso.reading.matrices import place_matrices
from gpu_dgso.reading.numerals import is_number, to_times
from gpu_dgso.reading.parts import Cell, Hints, Reading
from gpu_dgso.reading.vocabulary import Fact, fact_of

_BLANKS = {Fact.DUE: math.inf, Fact.RELEASE: 0, Fact.WEIGHT: 1}


def with_facts(reading: Reading, hints: Hints) -> Reading:
    """Use what names a constraint and is not to be ignored, and name all the rest in a note."""
    named = {name.casefold() for name in hints.ignore}
    # A name that is no column's, key's or sheet's stands for its whole kind.
    titles = {
        title.casefold() for title in (*reading.left_out, *(m.title for m in reading.matrices))
    }
    kinds = {fact_of(name) for name in named - titles}
    spare = {
        title: cells
        for title, cells in reading.spare.items()
        if title.casefold() not in named and fact_of(title) not in kinds - {None}
    }
    facts, notes, left_out = dict[str, Any](reading.facts), list[str](), list(reading.left_out)
    for title, cells in spare.items():
        fact = fact_of(title)
        if fact not in _BLANKS or fact.value in facts or set(cells) == {""}:
            continue
        try:
            facts[fact.value] = _numbers(fact, title, cells, hints, notes)
            left_out.remove(title)
        except InputError as error:
            # Only release dates change a makespan, so a fault in the others need stop nobody.
            if fact == Fact.RELEASE and any(map(is_number, cells)):
                raise InputError(f"{title}, {error}") from None
            left_out[left_out.index(title)] = f"{title} ({error})"
    unwanted = [m for m in reading.matrices if m.title.casefold() in named or Fact.SETUP in kinds]
    left_out += dict.fromkeys(matrix.title for matrix in unwanted)
    if matrices := [matrix for matrix in reading.matrices if matrix not in unwanted]:
        placed, column = place_matrices(matrices, replace(reading, spare=spare), notes)
        if both := placed.keys() & facts.keys():
            raise InputError(f"the {both.pop()} are given twice; leave one out with --ignore")
        facts, left_out = facts | placed, [title for title in left_out if title != column]
    notes += ["ignored: " + ", ".join(left_out)] * bool(left_out)
    return replace(reading, facts=facts, notes=(*reading.notes, *notes))


def _numbers(fact: Fact, title: str, cells: list[Cell], hints: Hints, notes: list[str]) -> Any:
    given = [cell for cell in cells if cell != "" and not re.fullmatch("[-–—]", str(cell))]
    values = _dates(fact, title, given, hints, notes) if fact != Fact.WEIGHT else None
    if values is None:
        rows = [[cell] for cell in given]
        values = (
            to_times(rows, lambda row, _: f"entry {row + 1}", hints.decimal, None).ravel().tolist()
        )
    known = dict(zip(given, values, strict=True))
    return np.array([known.get(cell, _BLANKS[fact]) for cell in cells])


def _dates(
    fact: Fact, title: str, cells: list[Cell], hints: Hints, notes: list[str]
) -> list[float] | None:
    """The times from the start, if the cells are calendar dates."""
    if (moments := to_moments(cells)) is None:
        return None
    if not hints.calendar.start:
        raise InputError("calendar dates need --start and --unit")
    if fact == Fact.DUE and not any(moment.hour or moment.minute for moment in moments):
        moments = [moment + timedelta(days=1) for moment in moments]
        notes.append(f"{title} means the end of that day")
    times = [hints.calendar.elapsed(moment) for moment in moments]
    if fact == Fact.DUE and (overdue := sum(time < 0 for time in times)):
        notes.append(f"{overdue} overdue at the start, and counted as late from then")
    return [max(0, time) for time in times]
