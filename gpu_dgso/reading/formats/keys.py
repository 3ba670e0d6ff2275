"""The shapes of a document's values, and its keys as parts beside the times."""

from dataclasses import replace
from functools import partial
from typing import Any

from gpu_dgso.reading.blocks import Block, Row, as_name
from gpu_dgso.reading.formats.frames import as_cell
from gpu_dgso.reading.roles.verdicts import constraint_of
from gpu_dgso.reading.vocabulary import Heading, heading_of
from gpu_dgso.reading.words import key_of

_RULES = ("flow", "nowait", "blocking", "visits", "unit")


def entries_of(value: Any) -> list[Any]:
    """Those of a list or a dictionary."""
    if isinstance(value, dict):
        return list(value.values())
    return value if isinstance(value, list) else []


def is_table(value: Any, kinds: Any = list | dict) -> bool:
    """Whether all its entries have entries."""
    return bool(entries_of(value)) and all(isinstance(row, kinds) for row in entries_of(value))


def is_matrix(value: Any) -> bool:
    """Whether it is a list of lists."""
    return isinstance(value, list) and is_table(value, list)


def columns_of(table: Any) -> dict[str, list[Any]]:
    """The values of records, by key; nothing for anything else."""
    records = entries_of(table) if is_table(table, dict) else []
    return {key: [own.get(key) for own in records] for key in {k: 0 for r in records for k in r}}


def parts_of(keys: dict[str, Any], parent: str = "") -> list[Block]:
    """A part for each key. The keys within one are parts too, unless they label a constraint."""
    parts = []
    for key, value in keys.items():
        title = key if constraint_of(key) or key_of(key) in _RULES else f"{parent}{key}"
        inner = value if isinstance(value, dict) else columns_of(value)
        if inner and not constraint_of(key) and not parent and len(inner) < 30:
            own = parts_of(inner, f"{key}.")
            # Records that name their jobs may come in another order than the times.
            ids = (
                v for k, v in inner.items() if heading_of(k) == Heading.JOB and isinstance(v, list)
            )
            names = tuple(as_name(as_cell(name)) for name in next(ids, []))
            parts += [replace(part, keys=names) for part in own]
            continue
        rows = [row._replace(number=number) for number, row in enumerate(_rows(value, 3), 1)]
        parts.append(Block(rows, partial(_place, title), ",", title))
    return parts


def _place(key: str, row: int, column: int) -> str:
    return f"{key!r}, list {row}, entry {column + 1}"


def _rows(value: Any, depth: int) -> list[Row]:
    entries, named = entries_of(value), isinstance(value, dict)
    names = list(value) if named else [" "] * len(entries)
    if not is_table(value) or not depth:
        if named:
            return [Row(0, [name, as_cell(entry)]) for name, entry in value.items()]
        return [Row(0, list(map(as_cell, value if isinstance(value, list) else [value])))]
    if all(map(is_table, entries)):
        tables = zip(names, entries, strict=True)
        return [r for name, own in tables for r in (Row(0, [name], True), *_rows(own, depth - 1))]
    across = columns_of(value)
    lines = zip(*across.values(), strict=True) if across else map(entries_of, entries)
    pairs = zip(names, lines, strict=True)
    rows = [Row(0, [name] * named + list(map(as_cell, own))) for name, own in pairs]
    return [Row(0, [*[""] * named, *across])] * bool(across) + rows
