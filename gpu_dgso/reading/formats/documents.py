"""Instances in JSON, and in whatever else comes as nested lists and dictionaries."""

import math
import re
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import Block, Entry, Reading, ReadOptions, has_number
from gpu_dgso.reading.by_machine import BY_MACHINE, entries_by_machine
from gpu_dgso.reading.cells.numerals import is_time
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.cells.units import per_of, unit_of
from gpu_dgso.reading.formats.frames import as_cell
from gpu_dgso.reading.formats.keys import columns_of, entries_of, is_matrix, is_table, parts_of
from gpu_dgso.reading.layouts.bare import cut_into_rows, read_bare, read_pairs
from gpu_dgso.reading.layouts.sheets import read_table
from gpu_dgso.reading.roles.problems import JOBS, ROUTES, counted, is_route, names_a_problem, stated
from gpu_dgso.reading.roles.registry import MACHINE, TIME
from gpu_dgso.reading.roles.verdicts import constraint_of, flag
from gpu_dgso.reading.vocabulary import Heading, heading_of
from gpu_dgso.reading.words import key_of
from gpu_dgso.support.limits import MAX_JOBS, MAX_MACHINES, check_size

_TIMES = re.compile(
    r"(proc|processing|op)?(times?|durations?)(matrix|in)?(ms|s|sec|min|minutes|h|hours)?"
    r"|instance|matrix|data|pt?|operations|tasks"
)


def read_document(
    document: Any, options: ReadOptions, around: tuple[Block, ...] = ()
) -> list[Entry]:
    """One instance, or a list or dictionary of them."""
    if isinstance(document, dict) and isinstance(document.get("instances"), list | dict):
        around += tuple(parts_of({k: v for k, v in document.items() if k != "instances"}))
        document = document["instances"]
    members = dict(enumerate(document)) if isinstance(document, list) else document
    if not isinstance(members, dict) or not members:
        raise InputError("it holds no table of times")
    several = all(_is_free(str(k)) and (is_matrix(v) or _named(v)) for k, v in members.items())
    if not several or _named(document) or _is_paired(document):
        members = {0: document}
    entries = []
    for key, member in members.items():
        if isinstance(key, int) and _named(member) and isinstance(member.get("name"), str):
            key = (member := dict(member)).pop("name")
        name = key if isinstance(key, str) else None
        entries.append(Entry(partial(_read, member, options, around), name))
    return entries


def times_keys(member: Any) -> list[str]:
    """The key of the times, by its name or else by its shape. There may be one for each row."""
    if _named(member) or not isinstance(member, dict):
        return _named(member)
    if len(member) > 1 and is_table(member) and not any(map(is_table, member.values())):
        return [key for key in member if not names_a_problem(key)]
    free = {k: v for k, v in member.items() if _is_free(k) and isinstance(v, list) and v}
    lists = [key for key, value in free.items() if is_time(as_cell(value[0]))]
    return [key for key in free if is_matrix(free[key])] or _matching(_TIMES, lists) or lists


def _matching(pattern: re.Pattern[str], keys: list[str]) -> list[str]:
    return [key for key in keys if pattern.fullmatch(key_of(key))]


def _named(member: Any) -> list[str]:
    keys = [k for k, v in member.items() if is_table(v)] if isinstance(member, dict) else []
    return _matching(_TIMES, keys) or _matching(JOBS, keys)


def _is_free(key: str) -> bool:
    known = _matching(ROUTES, [key]) or _matching(JOBS, [key])
    return not (known or constraint_of(key) or names_a_problem(key))


def _is_paired(value: Any) -> bool:
    """Whether each job is a list of [machine, time] pairs, with each machine once."""
    pairs = is_matrix(value) and all(is_matrix(job) and {*map(len, job)} == {2} for job in value)
    return pairs and all(is_route([as_cell(pair[0]) for pair in job]) for job in value)


def _read(member: Any, options: ReadOptions, around: tuple[Block, ...]) -> Reading:
    if _named(member):
        member, options = _without_options(member, options)
    given = (
        {k: own.role for k in member if (own := options.role_of(k))}
        if isinstance(member, dict)
        else {}
    )
    free = (
        {k: v for k, v in member.items() if k not in given}
        if given and not columns_of(member)
        else member
    )
    keys = [key for key, role in given.items() if role in (MACHINE, TIME) and is_table(member[key])]
    keys = keys or times_keys(free)
    others = {key: value for key, value in member.items() if key not in keys} if keys else {}
    whole = [key for key in keys if is_table(member[key]) or _matching(_TIMES, [key])]
    if len(whole) == len(keys) > 1:
        raise InputError(
            f"both {keys[0]!r} and {keys[1]!r} may hold the times; "
            f"name the one that does with {flag(keys[0], TIME)}"
        )
    title = keys[0] if len(whole) == len(keys) == 1 else ""
    table: Any = member[title] if title else {key: member[key] for key in keys} or member
    if is_matrix(table) and isinstance(others.get("columns"), list):  # pandas' "split" orientation
        columns = list(map(str, others.pop("columns")))
        table = [dict(zip(columns + [""] * len(row), row, strict=False)) for row in table]
    rest = [*around, *parts_of(others)]
    if columns_of(table):
        table, options = _lifted(table, rest, options)
    options = stated(rest, replace(options, per=options.per or per_of(title)))
    table = cut_into_rows(table, options) if title and not is_table(table) else table
    if not is_table(table):
        raise InputError('it holds no table of times; put one list per job under the key "times"')
    reading = _read_times(table, title, rest, options)
    reading.notes += [f"the times are {title}"] * has_number(title)
    return reading


def _without_options(member: dict[str, Any], options: ReadOptions) -> tuple[Any, ReadOptions]:
    """The keys that `load` has as keywords mean the same. The user's entries come after them."""
    ignored = {name.casefold() for name in (*options.ignore, *options.roles)}
    keys = [key for key in BY_MACHINE if isinstance(member.get(key), list | dict | str)]
    keys = [key for key in keys if member[key] and key not in ignored]
    if "shifts" in keys and not options.time_axis.start:
        keys.remove("shifts")
    # A list of counts is read as under any other name.
    keys = [key for key in keys if key != "parallel" or isinstance(member[key], dict)]
    own: dict[str, Any] = {k: entries_by_machine(k, member[k]) + getattr(options, k) for k in keys}
    return {key: member[key] for key in member if key not in keys}, replace(options, **own)


def _lifted(table: Any, rest: list[Block], options: ReadOptions) -> tuple[Any, ReadOptions]:
    """If each record has a list of times, its other keys go to `unparsed`."""
    records = columns_of(table)
    kind = (
        "machine" if heading_of(next(iter(records))) in (Heading.MACHINE, Heading.STEP) else "job"
    )
    settled = replace(options, rows=options.rows or f"{kind}s")
    if not (keys := _matching(_TIMES, [key for key in records if is_table(records[key])])):
        return table, settled if isinstance(table, list) and kind == "job" else options
    settled = replace(settled, per=per_of(keys[0]))
    times = records.pop(keys[0])
    names = [k for k in records if heading_of(k) == Heading[kind.upper()]]
    if isinstance(table, dict):
        records[f"{kind} names"] = list(table)
    elif names:
        best = max(names, key=lambda key: isinstance(records[key][0], str))
        records[f"{kind} names"] = records.pop(best)
    rest += parts_of(records)
    flat = kind == "job" and is_matrix(times) and not is_table(times[0])
    if flat and "machines" not in map(counted, rest):
        rest += parts_of({"machine names": list(range(1, len(times[0]) + 1))})
    return times, settled


def _read_times(times: Any, title: str, rest: list[Block], options: ReadOptions) -> Reading:
    rows = entries_of(times)
    if all(isinstance(row, list) and is_table(row, dict) for row in rows):
        names = list(times) if isinstance(times, dict) else range(1, len(rows) + 1)
        names = next((part.cells for part in rest if part.title == "job names"), names)
        records = [{"job": n} | op for n, row in zip(names, rows, strict=False) for op in row]
        return read_table(_labelled(records, rest), replace(options, layout="long", rows=None))
    if not is_matrix(times):
        return read_table(_labelled(times, rest), options)
    paired = _is_paired(times)
    cells = [list(map(as_cell, chain(*row) if paired else row)) for row in rows]
    for number, row in enumerate(cells, 1):
        if len(row) != len(cells[0]):
            raise InputError(f"list {number} has {len(row)} times, and the first {len(cells[0])}")
    table = Table(None, cells, lambda row, k: f"list {row + 1}, entry {k + 1}", ",", rest)
    table.units[""] = unit_of(title) or ""
    operations = math.prod(options.size.values())
    if len(options.size) == 2 and (operations, 3) == (len(cells), len(cells[0])):
        options = replace(options, layout="long")
    if options.layout == "long" or options.machines or any(map(str.isdigit, options.ignore)):
        return read_table(table, options)
    return read_pairs(table, options) if paired else read_bare(table, options)


def _labelled(table: list[Any] | dict[str, Any], rest: list[Block]) -> Table:
    """Records, or a dictionary of lists or of records, as a table."""
    if isinstance(table, dict) and any(
        heading_of(key) in (Heading.JOB, Heading.OTHER) for key in table
    ):
        # The keys name columns, as pandas writes them.
        columns = list(map(entries_of, table.values()))
        if len(set(map(len, columns))) > 1 or not columns[0]:
            raise InputError("its columns are empty or differ in length")
        table = [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]
    records = [r if isinstance(r, dict) else dict(enumerate(r, 1)) for r in entries_of(table)]
    header = list({key: None for record in records for key in record})
    if not header or len(records) * len(header) > 4 * MAX_JOBS * MAX_MACHINES:
        check_size(len(records), len(header))
    rows = [[as_cell(record.get(key)) for key in header] for record in records]
    if isinstance(table, dict):
        header, rows = ["", *header], [[key, *row] for key, row in zip(table, rows, strict=True)]
    labels = list(map(str, header))
    return Table(labels, rows, lambda row, k: f"entry {row + 1}, {header[k]!r}", ",", rest)
