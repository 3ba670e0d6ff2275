"""The rows of a wide table that are no jobs."""

import re
from typing import NamedTuple

import numpy as np

from gpu_dgso.reading.blocks import ReadOptions
from gpu_dgso.reading.cells.numerals import is_time, roughly
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.layouts.headers import stems
from gpu_dgso.reading.roles.problems import names_a_problem
from gpu_dgso.reading.roles.registry import DELAYS, NAME, OTHER, QUANTITY, RELEASE, SETUP
from gpu_dgso.reading.roles.verdicts import (
    LEFT_OUT,
    OPEN,
    Verdict,
    flag,
    question,
    subject_of,
    verdict_of,
)
from gpu_dgso.reading.vocabulary import Heading, heading_of
from gpu_dgso.support.arrays import Array, Floats

# A row is unlike the jobs if each of its times is so many times the machine's longest.
_FACTOR = 4


class OtherRow(NamedTuple):
    """Its label, and its verdict unless the label alone gives that."""

    label: str
    verdict: Verdict | None = None


def other_rows(table: Table, options: ReadOptions, were_columns: bool) -> dict[int, OtherRow]:
    """By index, the rows whose labels say that they are no jobs."""
    found, totals = dict[int, OtherRow](), dict[int, str]()
    unwanted = {name.casefold() for name in options.ignore}
    unwanted -= {table.title(index).casefold() for index in table.columns}
    # The jobs' names may stand in any column.
    named = [k for k in table.columns if k < 2 or heading_of(table.label(k)) is Heading.JOB]
    for index, row in enumerate(table.rows):
        cells = (row[k] for k in named if k < len(row))
        labels = [str(cell) for cell in cells if cell != "" and not is_time(cell)]
        for label in labels:
            heading = heading_of(label)
            if given := LEFT_OUT if label.casefold() in unwanted else options.role_of(label):
                found |= {} if given.role is NAME else {index: OtherRow(label, given)}
                break
            own = verdict_of(label)
            is_setup = own and own.role in DELAYS and not subject_of(label)
            if is_setup or (were_columns and heading == Heading.OTHER) or names_a_problem(label):
                found.setdefault(index, OtherRow(label))
            elif heading == Heading.TOTAL and options.totals is not False:
                totals.setdefault(index, label)
        timed = (
            is_time(cell) or re.match(r"[\d=]", str(cell)) for cell in row[bool(table.header) :]
        )
        if were_columns and heading_of(str(row[0])) != Heading.ONE_JOB and not any(timed):
            found.setdefault(index, OtherRow(str(row[0])))
    return dict(sorted((_true_totals(table, options, totals, {*found}) | found).items()))


def _true_totals(
    table: Table, options: ReadOptions, labels: dict[int, str], others: set[int]
) -> dict[int, OtherRow]:
    """A job may be called Soma or Somme, so the numbers must agree."""
    if not labels:
        return {}
    numbers, found = np.array([[*map(roughly, row)] for row in table.rows]), {}
    jobs = np.nan_to_num(numbers)
    jobs[[*labels, *others]] = 0
    for index, label in labels.items():
        filled = ~np.isnan(numbers[index])
        if (
            options.totals
            or not filled.any()
            or _is_sum(jobs[:, filled], index, numbers[index, filled])
        ):
            found[index] = OtherRow(label, Verdict.harmless("it is a total"))
        elif (numbers[index, filled] > jobs[:, filled].max(axis=0)).mean() >= 0.75:
            reason = "it is named like a total, though it is not the sum of the others"
            found[index] = OtherRow(label, Verdict(OTHER, reason, guess=NAME))
        else:
            table.warnings.append(
                f"{label} is taken for a job, since it is not the sum of the others; "
                f"give {flag(label, OTHER)} if it is none, or {flag(label, 'job')}"
            )
    return found


def _is_sum(jobs: Floats, index: int, own: Floats) -> bool:
    """Of all the rows, or of some that end just above it or begin just below."""
    runs = jobs[:index][::-1].cumsum(axis=0), jobs[index + 1 :].cumsum(axis=0), jobs.sum(axis=0)
    return bool(np.isclose(np.vstack(runs), own, rtol=0.002, atol=0.06).mean(axis=1).max() >= 0.75)


def check_edge_rows(table: Table, names: list[str], times: Array, options: ReadOptions) -> None:
    """Facts about machines stand above or below the jobs, and are not taken for jobs on trust."""
    for index in dict.fromkeys([0, len(names) - 1]) if len(names) > 1 else ():
        if options.role_of(name := names[index]):
            continue
        what, verdict = f"the row {name} (at {table.place(index, 0)})", verdict_of(name)
        kind = verdict and verdict.kind
        is_fact = verdict and (verdict.role in (RELEASE, QUANTITY) or verdict.guess is RELEASE)
        if is_fact or (kind and kind.of_machines) or (verdict and verdict.certainty == OPEN):
            doubt = f"{what} is named like a fact about the machines, and may be no job"
            raise question(doubt, name, OTHER, "job")
        rest, others = np.delete(times, index, axis=0), names[:index] + names[index + 1 :]
        if len(rest) < 3 or re.search(r"\d", name) or not name:
            continue
        is_misnamed = len(stems(others)) == 1 and len(set(others)) > 1
        is_even = times.shape[1] > 2 and len(set(times[index])) == 1 and np.ptp(rest, axis=1).all()
        is_large = (times[index] > _FACTOR * rest.max(axis=0)).all()
        if np.count_nonzero([is_misnamed, is_even, is_large]) > 1:
            raise question(f"{what} is unlike the jobs", name, OTHER, SETUP, "job")
        if is_misnamed or is_large:
            table.warnings.append(
                f"{name} is taken for a job, though it is unlike the others; "
                f"give {flag(name, 'job')} if it is one, or {flag(name, OTHER)}"
            )
