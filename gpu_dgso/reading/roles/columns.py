"""The role of each column of a wide table, by its header and the kind of its cells."""

import re
from dataclasses import dataclass

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import ReadOptions, quoted
from gpu_dgso.reading.cells.dates import is_clock, is_date, is_serial
from gpu_dgso.reading.cells.numerals import is_number, is_time
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.cells.units import FOREIGN, UNSURE, is_measure, is_skip
from gpu_dgso.reading.roles import registry
from gpu_dgso.reading.roles.processes import is_process, names_process
from gpu_dgso.reading.roles.registry import DATES, MACHINE, NAME, NUMBERS, OTHER, TEXT, TIME
from gpu_dgso.reading.roles.verdicts import (
    GIVEN,
    LEFT_OUT,
    LIKELY,
    OPEN,
    TEMPLATE,
    Verdict,
    flag,
    symbol_of,
    verdict_of,
)
from gpu_dgso.reading.vocabulary import Heading, heading_of
from gpu_dgso.reading.words import key_of, words_of

_NO_TIMES = {
    Heading.JOB: "it names or numbers the jobs",
    Heading.MACHINE: "it names machines",
    Heading.STEP: "it numbers steps",
    Heading.TOTAL: "it is a total",
    Heading.STATISTIC: "it sums the others up",
}
TIME_SYMBOLS = ("p", "t", "pt", "pj")


@dataclass
class Columns:
    """A verdict for each column, and the indices of those that are the times and the names."""

    verdicts: dict[int, Verdict]
    machines: list[int]
    names: int | None


def sort_columns(table: Table, options: ReadOptions, ignore: list[str]) -> Columns:
    """What the user said comes first. The machines have yet to be compared with one another."""
    listed = [table.find(name, "--machines") for name in options.machines]
    if len(set(listed)) < len(listed):
        raise InputError("--machines names a column twice")
    verdicts = {index: own_verdict(table, index) for index in table.columns}
    _read_neighbours(table, verdicts)
    if listed:
        unlisted = (
            k for k, own in verdicts.items() if own.role is MACHINE or own.certainty == OPEN
        )
        verdicts |= dict.fromkeys(list(unlisted), LEFT_OUT)
    verdicts |= dict.fromkeys(listed, Verdict(MACHINE, "you gave it", GIVEN))
    verdicts |= table.given_roles(options) | dict.fromkeys(table.unwanted(ignore), LEFT_OUT)
    machines = [
        k for k in dict.fromkeys([*listed, *verdicts]) if verdicts[k].role in (MACHINE, TIME)
    ]
    for index, own in verdicts.items():
        inside = bool(machines) and not listed and machines[0] < index < machines[-1]
        is_asked = own.certainty == OPEN or (own.certainty == LIKELY and inside)
        if is_asked and cell_kind(table, index) == NUMBERS:
            doubt = (
                own.reason if own.certainty == OPEN else "lies between two machines, and may be one"
            )
            raise table.question(index, doubt.removeprefix("it "), own.guess or OTHER, MACHINE)
    if not machines:
        why = (f"{table.title(k)}: {own.reason}" for k, own in verdicts.items() if own.kind)
        raise InputError(
            f"no column holds times{f' ({cause})' if (cause := next(why, '')) else ''}; name those "
            f"that do with --machines, or each with {flag('COLUMN', MACHINE)}. {TEMPLATE}"
        )
    others = (index for index in table.columns if index not in machines)
    ranks = {k: rank for k in others if (rank := _naming_rank(table, k, verdicts[k]))}
    names = max(ranks, key=ranks.__getitem__, default=None)
    if names is not None and not listed and verdicts[names].certainty != GIVEN:
        _refuse_times_in_names(table, names)
    return Columns(verdicts, machines, names)


def cell_kind(table: Table, index: int) -> str:
    """What a column's cells hold. `NUMBERS` includes whatever is meant as a time."""
    if heading_of(table.label(index)) == Heading.ONE_MACHINE:
        return NUMBERS
    if index and is_number(table.rows[0][index]):
        return NUMBERS
    cells = [cell for cell in table.column(index) if cell != "" and not is_skip(cell)]
    numbers = sum(map(is_time, cells))
    if not cells and index and "" not in table.column(index):
        return NUMBERS
    if not numbers and cells and all(map(is_date, cells[:20])):
        return DATES
    if index == 0:
        unnamed_corner = table.header is not None and not table.label(0) and any(table.header)
        return NUMBERS if 2 * numbers > len(cells) and not unnamed_corner else TEXT
    # Cells such as "5-6" or "~30" are meant as times, and must be refused rather than left out.
    meant = (text for text in map(str, cells) if re.match(r"=|\W?\d", text))
    return NUMBERS if numbers or any(not is_date(t) and not is_measure(t) for t in meant) else TEXT


def own_verdict(table: Table, index: int) -> Verdict:
    """By one column alone. `MACHINE` means only that nothing in it speaks against that."""
    label, unit = table.label(index), table.unit(index)
    heading, verdict = heading_of(label), verdict_of(label)
    if heading in _NO_TIMES:
        return Verdict.harmless(_NO_TIMES[heading])
    if verdict and verdict.role is not OTHER:
        return verdict
    # Several columns in "m" are machines in minutes, and one alone is a length.
    metres = unit == UNSURE and [table.unit(k) for k in table.columns].count(UNSURE) < 2
    if (unit == FOREIGN and not verdict) or metres:
        return Verdict.of_kind(registry.MEASURE)
    if (kind := cell_kind(table, index)) == DATES:
        is_remark = verdict and not verdict.matters
        return verdict if verdict and is_remark else Verdict.of_kind(registry.DATE)
    if kind == TEXT:
        return verdict if verdict and verdict.kind else Verdict.harmless("it holds no times")
    return verdict or Verdict(MACHINE, "it holds times")


def _read_neighbours(table: Table, verdicts: dict[int, Verdict]) -> None:
    """Some headers say what they are only beside the others."""
    keys = {k: key_of(table.label(k)) for k, own in verdicts.items() if own.role is MACHINE}
    symbols = {k: role for k in keys if (role := symbol_of(table.label(k)))}
    others = [key for k, key in keys.items() if k not in symbols]
    lettered = any(len(key) <= 2 and key.isalpha() and key not in TIME_SYMBOLS for key in others)
    for index, role in symbols.items() if others and not lettered else ():
        verdicts[index] = Verdict(role, "it is the usual symbol")
    taken = {word for index in keys for word in words_of(table.label(index))}
    for index, own in verdicts.items():
        # Without a machine Saw, "Saw cost" would leave the saw out of the route unsaid.
        if own.kind and any(is_process(w) and w not in taken for w in words_of(table.label(index))):
            verdicts[index] = own._replace(matters=True, guess=own.guess or MACHINE)
    read_hours(table, verdicts)


def read_hours(table: Table, verdicts: dict[int, Verdict]) -> None:
    """A column of clock times just after one of dates shares its role."""
    keys = [k for k, own in verdicts.items() if own.role is MACHINE and k - 1 in verdicts]
    clocks = [k for k in keys if all(is_clock(c) for c in table.column(k)[:50] if c != "")]
    for index in (k for k in clocks if not names_process(table.label(k))):
        is_hour = heading_of(table.label(index)) == Heading.TIME or len(clocks) < max(2, len(keys))
        if is_hour and _holds_days(table, index - 1, verdicts[index - 1]):
            reason = "it is the time of the date before it"
            verdicts[index] = verdicts[index - 1]._replace(reason=reason)


def _holds_days(table: Table, index: int, verdict: Verdict) -> bool:
    is_dated = verdict.role in (registry.DUE, registry.RELEASE) or verdict.kind is registry.DATE
    return cell_kind(table, index) == DATES or (is_dated and is_serial(table.rows[0][index]))


def _refuse_times_in_names(table: Table, index: int) -> None:
    """With the wrong separator, each name ends in a number: "|7", "row1=7" or "Desk 7"."""
    pattern = r"(.*?)([\s=,;|:(\[{]+)[\d.]+"
    found = [re.fullmatch(pattern, str(cell)) for cell in table.column(index)]
    label, split = table.label(index), [match for match in found if match]
    plain = table.header and (
        heading_of(label) == Heading.JOB or not re.search(r"[\s=,;|:]", label)
    )
    series = len({match[1] for match in split}) == 1 and all(m[1] and m[2] == " " for m in split)
    if len(split) == len(found) and not plain and not series:
        name = quoted(table.rows[0][index])
        doubt = f"{table.place(0, index)}: the name {name} may end in a time"
        advice = f"separate all cells alike, or give {flag(table.title(index), NAME)}"
        raise InputError(f"{doubt}; {advice}")


def _naming_rank(table: Table, index: int, verdict: Verdict) -> int:
    """How well a column serves as job names; 0 for not at all."""
    if verdict.certainty == GIVEN and verdict is not LEFT_OUT:
        return 9 * (verdict.role is NAME)
    heading, cells = heading_of(table.label(index)), table.column(index)
    distinct, text = len(set(cells)) == len(cells), not all(map(is_number, cells))
    if heading == Heading.JOB:
        return 2 + 2 * distinct + text
    is_free = verdict.role is OTHER and verdict.kind is not registry.DATE
    possible = index == 0 and is_free and heading not in (Heading.OTHER, Heading.TOTAL)
    return (1 + 3 * (distinct and text)) * possible
