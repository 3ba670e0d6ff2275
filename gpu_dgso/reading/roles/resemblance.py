"""Machines resemble one another: in the pattern of their names, their unit and their numbers.

A column that only fails to say what else it is must show that it is like the others.
"""

import re
import shlex
from collections import defaultdict
from itertools import permutations

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.problem.shop import SKIPPED
from gpu_dgso.reading.blocks import ReadOptions
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.roles.columns import TIME_SYMBOLS, Columns
from gpu_dgso.reading.roles.processes import is_process, may_be_process, names_process
from gpu_dgso.reading.roles.registry import DUE, MACHINE, OTHER, RELEASE, SETUP, WEIGHT
from gpu_dgso.reading.roles.verdicts import GIVEN, Verdict, flag, subject_of, verdict_of
from gpu_dgso.reading.vocabulary import Heading, heading_of
from gpu_dgso.reading.words import words_of
from gpu_dgso.support.arrays import Array

# A column is unlike the others if its mean is so many times theirs, or theirs its: beside several
# known machines, as a rule, and in a table of few numbers.
_FACTOR_BESIDE_KNOWN, _FACTOR, _FACTOR_IN_FEW = 2.5, 4.0, 30.0
_APART = 0.9  # Besides, this share of its numbers must lie beyond theirs.


def check_resemblance(table: Table, columns: Columns, times: Array, options: ReadOptions) -> Array:
    """Give each machine its reason, and ask about any unlike the rest. Returns the times."""
    if options.machines or not table.header:
        return times
    series = _series(table, columns)
    setups = _setup_series(table, columns, series)
    times = times[:, [index not in setups for index in columns.machines]]
    columns.machines[:] = [index for index in columns.machines if index not in setups]
    columns.verdicts |= setups
    reasons = {k: _evidence(table, columns, k, series) for k in columns.machines}
    _note_twins(table, columns, times, series)
    _refuse_facts_about_machines(table, columns)
    known = np.array([bool(reason) for reason in reasons.values()])
    in_series = sum(k in own for own in series.values() for k in reasons)
    in_series = max(
        in_series, sum(heading_of(table.label(k)) == Heading.ONE_MACHINE for k in reasons)
    )
    strangers: list[str] = []
    for position, (index, reason) in enumerate(reasons.items()):
        if not reason:
            if not table.label(index):
                raise table.question(index, "has numbers but no header", OTHER, MACHINE)
            if in_series >= max(2, len(reasons) / 2):
                raise table.question(index, "is not named like the other machines", OTHER, MACHINE)
            strangers += [table.label(index)] * _is_doubtful(table, columns, times, position, known)
        if columns.verdicts[index].certainty != GIVEN:
            columns.verdicts[index] = Verdict(MACHINE, reason or "it is like the other machines")
    if strangers:
        own = "is taken for a machine, though its name does"
        several = "are taken for machines, though their names do"
        table.warnings.append(
            f"{', '.join(strangers[:9])} {several if strangers[1:] else own} not say so; "
            f"confirm that with {flag(strangers[0], MACHINE)}, or give another role"
        )
    check_machine_numbers([table.label(index) for index in columns.machines])
    return times


def check_machine_numbers(names: list[str]) -> None:
    """Refuse a series such as M1, M10, M2, where the order and the numbers tell two stories."""
    series = [re.fullmatch(r"(\D*)([0-9]{1,9})", name) for name in names]
    numbers = [int(match[2]) for match in series if match]
    if len({match and match[1] for match in series}) == 1 and numbers != sorted(numbers):
        raise InputError(
            f"the machines come as {', '.join(names[:12])}, against their numbers; "
            "give the order in which jobs visit them with --machines"
        )


def _series(table: Table, columns: Columns) -> dict[str, dict[int, str]]:
    """By stem, the number or letter of each column whose name is another's but for that."""
    found = defaultdict[str, dict[int, str]](dict)
    for index in columns.machines:
        words = words_of(table.label(index))
        marks = [word for word in words if word.isdigit()]
        if not marks and words and len(words[-1]) == 1 and words[-1].isascii():
            marks = words[-1:]
        if marks:
            found[" ".join(word for word in words if word not in marks)][index] = " ".join(marks)
    return {stem: own for stem, own in found.items() if len(own) > 1}


def _setup_series(
    table: Table, columns: Columns, series: dict[str, dict[int, str]]
) -> dict[int, Verdict]:
    """Beside M1 and M2, a second series with their numbers says something about them."""
    numbered = {
        stem: heading_of(table.label(next(iter(own)))) == Heading.ONE_MACHINE
        for stem, own in series.items()
    }
    for stem, other in permutations(series, 2):
        is_first = stem in TIME_SYMBOLS or (numbered[stem] and stem not in SETUP.symbols)
        is_second = other in SETUP.symbols or not (numbered[other] or names_process(other))
        machines = {mark: table.label(index) for index, mark in series[stem].items()}
        free = {k: m for k, m in series[other].items() if columns.verdicts[k].certainty != GIVEN}
        if not (is_first and is_second and free and machines.keys() >= {*free.values()}):
            continue
        titles = {index: f"{machines[mark]} setup" for index, mark in free.items()}
        if other in SETUP.symbols and stem in TIME_SYMBOLS:
            return {k: Verdict(SETUP, "it is the usual symbol", title=titles[k]) for k in free}
        doubt = f"is numbered like {machines[free[first := min(free)]]}, and may be about that"
        raise table.question(first, doubt, titles[first], MACHINE)
    return {}


def _evidence(table: Table, columns: Columns, index: int, series: dict[str, dict[int, str]]) -> str:
    """What speaks for a machine, if anything does."""
    label = table.label(index)
    if columns.verdicts[index].certainty == GIVEN:
        return "you gave it"
    if heading_of(label) == Heading.ONE_MACHINE or any(index in own for own in series.values()):
        return "it is one of a series"
    return "it names a process" * names_process(label)


def _note_twins(
    table: Table, columns: Columns, times: Array, series: dict[str, dict[int, str]]
) -> None:
    """Two of a kind side by side may be alternatives, if a job has one time or the same on both."""
    for stem, own in series.items():
        if len(times) < 2 or (len(own) == len(columns.machines) and not names_process(stem)):
            continue
        for position, index in enumerate(columns.machines[1:], 1):
            before = columns.machines[position - 1]
            if {index, before} <= own.keys() and columns.verdicts[index].certainty != GIVEN:
                one, two = times[:, position - 1], times[:, position]
                is_named = len(stem) > 2 and heading_of(table.label(index)) != Heading.ONE_MACHINE
                if is_named and ((one == two) | (one == SKIPPED) | (two == SKIPPED)).all():
                    name = re.sub(r"\W*(\d+|\b\w)\W*([(\[].*)?$", "", table.label(index))
                    option = shlex.quote(f"{name}={len(own)}")
                    doubt = f"may stand in for {table.label(before)}. If they are parallel machines"
                    doubt += f", give --parallel {option}. If not"
                    table.twins[table.label(index)] = table.question(index, doubt, MACHINE)


def _refuse_facts_about_machines(table: Table, columns: Columns) -> None:
    """Beside Saw and Drill, "Saw tools" and "Drill tools" are no further machines."""
    subjects = {k: frozenset(subject_of(table.label(k))) for k in columns.machines}
    bare, extras = {own for own in subjects.values() if len(own) == 1}, defaultdict(list)
    for index, own in subjects.items():
        for extra in (own - other for other in bare if other < own):
            is_name = any(word.isdigit() or len(word) == 1 or is_process(word) for word in extra)
            if not is_name and columns.verdicts[index].certainty != GIVEN:
                extras[extra].append(index)
    for extra, indices in extras.items():
        if len(indices) > 1 or verdict_of(" ".join(extra)):
            raise table.question(
                indices[0], "may say something about another machine", OTHER, MACHINE
            )


def _is_doubtful(table: Table, columns: Columns, times: Array, position: int, known: Array) -> bool:
    """For a column whose name says nothing: whether it needs a warning, if it is not refused."""
    index, has_core = columns.machines[position], 2 * known.sum() >= len(known)
    label, units = table.label(index), [table.unit(k) for k in columns.machines]
    if has_core and known.sum() > 1 and heading_of(label) == Heading.TIME:
        raise table.question(index, "holds times, but names no machine", OTHER, MACHINE)
    is_formed_so = any(map(may_be_process, words_of(label)[-1:]))
    if len(units) > 2 and units.count(None) == 1 and not units[position] and not is_formed_so:
        raise table.question(index, "has no unit, and all the machines have one", OTHER, MACHINE)
    ratio = _size_beside_others(times, position, known & has_core)
    if ratio and not units[position]:
        guesses = (DUE, RELEASE) if ratio > 1 else (WEIGHT,)
        doubt = f"has far {'larger' if ratio > 1 else 'smaller'} numbers than the machines"
        raise table.question(index, doubt, *guesses, MACHINE)
    return bool(ratio or (known.any() and not is_formed_so))


def _size_beside_others(times: Array, position: int, known: Array) -> float | None:
    """The ratio of its mean to the nearest machine's, if it lies that far from all of them.

    With no known machine, the machines are the larger group on one side of the widest gap.
    """
    visited, (jobs, machines) = np.ma.masked_equal(times, SKIPPED), times.shape
    means = np.maximum(visited.mean(axis=0).filled(0), 1e-9)
    if machines < 2 or not visited[:, position].count():
        return None
    factor = _FACTOR if jobs > 3 and (machines > 2 or known.any()) else _FACTOR_IN_FEW
    factor = _FACTOR_BESIDE_KNOWN if jobs > 2 and known.sum() > 1 else factor
    if not known.any():
        rising = np.sort(means)
        is_low = means <= rising[(rising[1:] / rising[:-1]).argmax()]
        known = is_low if 2 * is_low.sum() >= machines else ~is_low
    ratio = np.clip(1, means[position] / means[known].max(), means[position] / means[known].min())
    own, others = visited[:, position].compressed(), np.sort(visited[:, known].compressed())
    ranks = others.searchsorted(own) + others.searchsorted(own, "right")
    below = ranks.mean() / max(1, 2 * len(others))
    is_apart = max(ratio, 1 / ratio) >= factor and max(below, 1 - below) >= _APART
    return float(ratio) if is_apart else None
