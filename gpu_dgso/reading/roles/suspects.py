"""Columns whose numbers give them away as ids or totals, and tables that have another layout."""

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import Cell, ReadOptions
from gpu_dgso.reading.cells.numerals import counts_up, is_number
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.roles.columns import Columns
from gpu_dgso.reading.roles.problems import JOB_SHOP, is_route
from gpu_dgso.reading.roles.processes import names_process
from gpu_dgso.reading.roles.registry import DUE, MACHINE, NAME, OTHER
from gpu_dgso.reading.roles.verdicts import GIVEN, Verdict
from gpu_dgso.reading.vocabulary import Heading, heading_of, mentions_total
from gpu_dgso.support.arrays import Array

# From this many rows on, a pattern in a column is no coincidence.
_SURE = 6


def without_suspects(table: Table, columns: Columns, times: Array, options: ReadOptions) -> Array:
    """Set aside or refuse a column whose numbers look like ids, totals or due dates."""
    if options.machines:
        return times
    _refuse_long_layout(table, options)
    paired = len(times) > 2 < times.shape[1] and times.shape[1] % 2 == 0
    routes = {tuple(row[::2]) for row in times.tolist()} if paired else set()
    if paired and all(is_route([*route]) for route in routes):
        same = "; list the columns of the times with --machines"
        raise InputError(
            "each row pairs machines with times" + (same if len(routes) == 1 else f": {JOB_SHOP}")
        )
    for position in reversed(range(times.shape[1])):
        index = columns.machines[position]
        is_given = columns.verdicts[index].certainty == GIVEN
        is_numbered = heading_of(table.label(index)) == Heading.ONE_MACHINE
        suspect = times.shape[1] > 1 and not is_given and not is_numbered
        if kind := suspect and _suspicion(table, columns, times, position, options):
            columns.machines.remove(index)
            columns.verdicts[index] = Verdict.harmless(f"it holds {kind}")._replace(title=kind)
            times = np.delete(times, position, axis=1)
            if kind == "ids" and columns.names is None:
                columns.names = index
    return times


def _suspicion(
    table: Table, columns: Columns, times: Array, position: int, options: ReadOptions
) -> str | None:
    index, (jobs, machines) = columns.machines[position], times.shape
    if position not in (0, machines - 1) and not mentions_total(table.label(index)):
        return None
    own, label = times[:, position].clip(0), table.label(index)
    rest = times.clip(0).sum(axis=1) - own
    sums = machines > 2 and jobs > 1 and own.any() and np.allclose(own, rest, rtol=1e-9, atol=0)
    if sums and options.totals is not False:
        if options.totals or mentions_total(label) or (table.header and jobs >= _SURE):
            return "totals"
        raise InputError(
            f"the column {table.title(index)} is the sum of the others; "
            "give --totals if it is a total, or --no-totals if it is a machine"
        )
    if mentions_total(label):
        raise table.question(index, "may be a total", OTHER, MACHINE)
    if position == 0 and jobs > 2 and not is_number(label):
        if counts_up(table.column(index)) and label and jobs >= _SURE:
            return "ids"
        counting = counts_up(table.column(index), (0, 1)) and jobs > 2 + bool(label)
        shuffled = jobs >= _SURE and is_route(own.tolist())
        rising = jobs >= _SURE + 2 and bool((np.diff(own) > 0).all()) and columns.names is None
        if counting or shuffled or (rising and label):
            raise table.question(index, "may number the jobs", NAME, MACHINE)
    timed = table.unit(index) or not is_number(table.rows[0][index]) or names_process(label)
    if min(machines, jobs) > 2 and not timed and _towers(own, rest, labelled=bool(label)):
        doubt = "is far larger than the others, like ids or due dates"
        raise table.question(index, doubt, NAME if position == 0 else DUE, MACHINE)
    return None


def _towers(own: Array, rest: Array, labelled: bool) -> bool:
    """Whether a column of varied numbers exceeds all the others together, in every row."""
    if len(set(own)) <= len(own) / 2:
        return False
    if len(own) < _SURE:
        return bool(own.min() > 10 * rest.max())
    return bool((own > (rest if labelled else rest.max())).all())


def _refuse_long_layout(table: Table, options: ReadOptions) -> None:
    """Two columns that pair each job with each machine mean one row per operation."""
    if options.layout or not 3 <= len(table.rows[0]) <= 4:
        return
    first: list[Cell] = table.column(0)
    jobs, machines = set(first), set(table.column(1))
    pairs = set(zip(first, table.column(1), strict=True))
    if min(len(jobs), len(machines)) > 1 and len(pairs) == len(first) == len(jobs) * len(machines):
        raise InputError(
            "the first two columns may give a job and a machine for each time; "
            "give --layout long if they do (with --rows machines if the machine comes first), "
            "or --layout wide if each row is a job"
        )
