"""Instances in JSON."""

import json
import re
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

from gpu_dgso.errors import InputError
from gpu_dgso.reading.frames import as_cell
from gpu_dgso.reading.keys import with_keys
from gpu_dgso.reading.numerals import to_times
from gpu_dgso.reading.parts import Entry, Hints, Reading, orientation_note
from gpu_dgso.reading.sheets import read_table
from gpu_dgso.reading.sized import JOB_SHOP
from gpu_dgso.reading.table import Table
from gpu_dgso.reading.vocabulary import Role, fact_of, role_of
from gpu_dgso.support.limits import MAX_JOBS, MAX_MACHINES, check_size

_TIMES = re.compile(
    r"(proc|processing)?(times?|durations?)(matrix)?|instance|matrix|data|pt?|operations|tasks"
)
_JOBS = re.compile(r"n|(n|nb|num|numberof)?jobs?(count|names)?")
_MACHINES = re.compile(r"m|(n|nb|num|numberof)?(machine|stage)s?(count|names)?")


def parse_json(text: str) -> Any:
    """The document, or an error that gives the line."""
    if text.count(",") > 2 * MAX_JOBS * MAX_MACHINES:
        raise InputError(
            f"it holds more numbers than the limit of {MAX_JOBS:,} jobs × {MAX_MACHINES} machines"
        )
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno} is not valid JSON: {error.msg}"
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("the JSON is nested too deeply, or holds an endless number") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        raise InputError(
            f"the key {Counter(key for key, _ in pairs).most_common(1)[0][0]!r} appears twice"
        )
    return found


def read_document(document: Any, hints: Hints) -> list[Entry]:
    """One instance, or a list or dictionary of them."""
    if isinstance(document, dict) and isinstance(document.get("instances"), list | dict):
        document = document["instances"]
    members = dict(enumerate(document)) if isinstance(document, list) else document
    if not isinstance(members, dict) or not members:
        raise InputError("the JSON holds no table of times")
    if (
        _table_key(document)
        or _is_paired(document)
        or not all(_is_matrix(member) or _table_key(member) for member in members.values())
    ):
        members = {0: document}
    return [
        Entry(partial(_read, member, hints), key if isinstance(key, str) else _name(member))
        for key, member in members.items()
    ]


def _name(member: Any) -> str | None:
    name = member.get("name") if _table_key(member) else None
    return name if isinstance(name, str) else None


def _keys(member: dict[str, Any], pattern: re.Pattern[str]) -> list[str]:
    return [key for key in member if pattern.fullmatch(re.sub(r"[\W_]", "", key.lower()))]


def _is_matrix(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, list) for row in value)


def _is_paired(value: Any) -> bool:
    """Whether each job is a list of [machine, time] pairs, with each machine once."""
    if not _is_matrix(value) or not all(map(_is_matrix, value)):
        return False
    numbers = [[*range(first, first + len(value[0]))] for first in (0, 1)]
    return all(
        all(len(pair) == 2 and type(pair[0]) is int for pair in job)
        and sorted(pair[0] for pair in job) in numbers
        for job in value
    )


def _is_table(value: Any) -> bool:
    rows = value.values() if isinstance(value, dict) else value
    return (
        isinstance(value, list | dict)
        and bool(value)
        and all(isinstance(row, list | dict) for row in rows)
    )


def _table_key(member: Any) -> list[str]:
    if not isinstance(member, dict):
        return []
    return [k for k in _keys(member, _TIMES) if _is_table(member[k])] or [
        k for k in _keys(member, _JOBS) if _is_table(member[k])
    ]


def _read(member: Any, hints: Hints) -> Reading:
    keys = _table_key(member)
    if len(keys) > 1:
        raise InputError(f"both {keys[0]!r} and {keys[1]!r} may hold the times; keep one")
    table, facts = (
        (member[keys[0]], {k: v for k, v in member.items() if k != keys[0]})
        if keys
        else (member, {})
    )
    if not _is_table(table):
        raise InputError(
            'the JSON holds no table of times; put one list per job under the key "times"'
        )
    for key in _keys(facts, _MACHINES):
        if _is_matrix(facts[key]) and any(route != facts[key][0] for route in facts[key]):
            raise InputError(f"{key!r} gives the jobs different machine orders: {JOB_SHOP}")
    columns = tuple(name for name in hints.ignore if name not in facts)
    return with_keys(_times(table, facts, replace(hints, ignore=columns)), facts, hints)


def _times(table: Any, facts: dict[str, Any], hints: Hints) -> Reading:
    if operations := _operations(table):
        return read_table(_labelled(operations), replace(hints, layout="long"))
    if _is_matrix(table) and "columns" not in facts:
        return _matrix(table, facts, hints)
    if _is_matrix(table) and isinstance(facts["columns"], list):  # pandas' "split" orientation
        table = [dict(zip(map(str, facts["columns"]), row, strict=False)) for row in table]
    if isinstance(table, list) and not _by_machine(table):
        hints = replace(hints, rows=hints.rows or "jobs")
    return read_table(_labelled(table), hints)


def _operations(table: list[Any] | dict[str, Any]) -> list[dict[str, Any]]:
    """One record per operation, if each job is or holds a list of such records."""
    records = []
    for name, job in table.items() if isinstance(table, dict) else enumerate(table, 1):
        own = {}
        if isinstance(job, dict):
            name = next((value for key, value in job.items() if role_of(key) == Role.JOB), name)
            own = {key: value for key, value in job.items() if fact_of(key)}
            job = next((job[key] for key in _keys(job, _TIMES)), None)
        if not isinstance(job, list) or not job or not all(isinstance(op, dict) for op in job):
            return []
        records += [{"job": name} | own | operation for operation in job]
    return records


def _by_machine(records: list[Any]) -> bool:
    first_key = next(iter(records[0]), "") if isinstance(records[0], dict) else ""
    return role_of(first_key) in (Role.MACHINE, Role.STEP)


def _matrix(rows: list[list[Any]], facts: dict[str, Any], hints: Hints) -> Reading:
    check_size(max(len(rows), len(rows[0])), min(len(rows), len(rows[0])))
    for index, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise InputError(
                f"list {index + 1} has {len(row)} times where the first has {len(rows[0])}"
            )
    notes = []
    if _is_paired(rows):
        if any([cell[0] for cell in row] != [cell[0] for cell in rows[0]] for row in rows):
            raise InputError(
                f"the [machine, time] pairs give the jobs different machine orders: {JOB_SHOP}"
            )
        rows, hints = [[cell[1] for cell in row] for row in rows], replace(hints, rows="jobs")
        notes.append("[machine, time] pairs")
    cells = [[as_cell(value) for value in row] for row in rows]
    times = to_times(
        cells, lambda row, column: f"list {row + 1}, entry {column + 1}", hints.decimal, ","
    )
    (jobs, job_names), (machines, machine_names) = _stated(facts, _JOBS), _stated(facts, _MACHINES)
    fits = [
        jobs in (None, shape[0]) and machines in (None, shape[1])
        for shape in (times.shape, times.T.shape)
    ]
    if not any(fits):
        raise InputError(
            f"it states {jobs or 'some'} jobs × {machines or 'some'} machines, but holds "
            f"{len(rows)} lists of {len(rows[0])}"
        )
    machine_rows = hints.rows == "machines" if hints.rows else not fits[0]
    note = orientation_note(machine_rows, bool(hints.rows) or not all(fits))
    names = (job_names, machine_names) if fits[machine_rows] else (None, None)
    return Reading(times.T if machine_rows else times, (note, *notes), *names)


def _stated(facts: dict[str, Any], pattern: re.Pattern[str]) -> tuple[int | None, list[str] | None]:
    """A count, or a list of names, that the document gives beside its times."""
    values = [facts[key] for key in _keys(facts, pattern)]
    for value in values:
        if isinstance(value, list) and all(isinstance(name, str | int) for name in value):
            return len(value), [str(name) for name in value]
    return next((value for value in values if type(value) is int), None), None


def _labelled(table: list[Any] | dict[str, Any]) -> Table:
    """Records, or a dictionary of lists or of records, as a table."""
    if isinstance(table, dict) and any(role_of(key) in (Role.JOB, Role.OTHER) for key in table):
        # The keys name columns, as pandas writes them.
        columns = [list(c.values()) if isinstance(c, dict) else c for c in table.values()]
        if len(set(map(len, columns))) > 1 or not columns[0]:
            raise InputError("the JSON's columns are empty or differ in length")
        table = [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]
    named = isinstance(table, dict)
    records = [_flat(record) for record in (table.values() if isinstance(table, dict) else table)]
    header = list({key: None for record in records for key in record})
    if not header:
        raise InputError("the JSON holds no table of times")
    if len(records) * len(header) > 4 * MAX_JOBS * MAX_MACHINES:
        check_size(len(records), len(header))
    rows = [[as_cell(record.get(key)) for key in header] for record in records]
    if isinstance(table, dict):
        rows = [[key, *row] for key, row in zip(table, rows, strict=True)]
    header = [""] * named + header
    return Table(header, rows, lambda row, column: f"entry {row + 1}, {header[column]!r}", ",")


def _flat(record: Any) -> dict[str, Any]:
    """A record's list of times becomes numbered entries, and its dictionary of them named ones."""
    if isinstance(record, list):
        if any(isinstance(value, list | dict) for value in record):
            raise InputError("a job's times must be a plain list of numbers, in machine order")
        return {str(index + 1): value for index, value in enumerate(record)}
    nested = [key for key, value in record.items() if isinstance(value, list | dict)]
    times = [key for key in nested if key in _keys(record, _TIMES)]
    if len(nested) > len(times) or len(times) > 1:
        raise InputError(
            f"cannot tell what the list {nested[-1]!r} means; "
            "a job may have one list, named 'times'"
        )
    if not times:
        return dict(record)
    # Beside a list of times, no other number is a time.
    names = {
        key: value
        for key, value in record.items()
        if role_of(key) in (Role.JOB, Role.MACHINE) or fact_of(key)
    }
    inner = record[times[0]]
    return names | (_flat(inner) if isinstance(inner, list) else inner)
