"""Dividing the rows around a table into titled sections, labelled figures and lines of text."""

import re
from dataclasses import replace
from itertools import takewhile

from gpu_dgso.problem.time_axis import UNITS
from gpu_dgso.reading.blocks import SPACE, Block, Row, has_number, quoted
from gpu_dgso.reading.cells.numerals import is_number, is_time
from gpu_dgso.reading.cells.units import per_of
from gpu_dgso.reading.roles.problems import PER_KEY, names_a_problem
from gpu_dgso.reading.roles.registry import DELAYS, FAMILY, NAME, OTHER
from gpu_dgso.reading.roles.verdicts import Verdict, constraint_of
from gpu_dgso.reading.vocabulary import Heading, heading_of


def opens_section(row: Row, below: Row, sheet: Block) -> bool:
    """Whether a line is a heading such as "Changeovers", and no sentence or row of a table."""
    words = [cell for cell in row.cells if cell != ""]
    if row.comment or len(words) > (3 if sheet.separator == SPACE else 1) or is_time(words[-1]):
        return False
    constraint = constraint_of(row.text) if len(row.text.split()) < 4 else None
    known = constraint not in (None, FAMILY) or names_a_problem(row.text)
    return constraint in DELAYS or (known and all(map(is_number, below.cells)))


def sections(sheet: Block, rows: list[Row], since: float = float("inf")) -> list[Block]:
    """All the rows that hold a number, and all that come after line `since`."""
    found: list[Block] = []
    title, body = "", list[Row]()
    for row, below in zip(rows, [*rows[1:], Row(0, [""])], strict=False):
        cells = [cell for cell in row.cells if cell != ""]
        label = Row(0, list(takewhile(lambda cell: not is_time(cell), cells))).text
        numeric = not label and not row.comment
        # Matrices have labels and headings of their own, so only a known word ends them.
        kind, of_setups = constraint_of(label), constraint_of(title) in DELAYS
        closes = kind not in (None, FAMILY) or heading_of(label) == Heading.OTHER
        inside = of_setups and (len(cells) > 2 or row.comment or not closes)
        if title and (numeric or (inside and not opens_section(row, below, sheet))):
            body.append(row)
            continue
        heads = not below.comment and below.number > row.number and all(map(is_time, below.cells))
        title, body = "", []
        if (unit := re.search(r"\btimes (?:are )?in (\w+)", row.text.lower())) and unit[1] in UNITS:
            found.append(Block([Row(row.number, [unit[1]])], title="unit"))
        if re.search(r"(?i)times?\b|\b(min|sec|hour)", row.text) and per_of(row.text) and not title:
            found.append(Block([Row(row.number, [row.text])], title=PER_KEY, name=quoted(row.text)))
        if (label == row.text and heads and not row.comment) or opens_section(row, below, sheet):
            title = row.text.strip(" :=")
            found.append(replace(sheet, rows=body, title=title, name=quoted(title)))
        elif has_number(row.text) or (row.number > since and not row.comment):
            figures = [cell for cell in cells if is_time(cell)]
            labelled = not row.comment and Row(0, [label, *figures]).text == row.text != label
            own = Row(row.number, figures if labelled else cells)
            title_of_row = label.strip(" :=") if labelled and len(label.split()) < 5 else ""
            found.append(replace(sheet, rows=[own], title=title_of_row, name=quoted(row.text)))
            if (
                row.mark
                and len(figures) > 1
                and 2 * len(figures) >= len(cells)
                and row.number > since
            ):
                found[-1].title = f"{row.mark} {row.cells[0]}"
                found[-1].verdict = Verdict(OTHER, "it is marked as a comment", guess=NAME)
    return found
