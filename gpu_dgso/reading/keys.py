"""The constraints that a JSON document gives beside its times."""

from dataclasses import replace
from typing import Any

from gpu_dgso.errors import InputError
from gpu_dgso.reading.frames import as_cell
from gpu_dgso.reading.numerals import to_times
from gpu_dgso.reading.parts import Hints, Matrix, Reading
from gpu_dgso.reading.vocabulary import Fact, fact_of, words_of

_FLOWS = {"nowait": "no-wait", "blocking": "blocking"}


def with_keys(reading: Reading, keys: dict[str, Any], hints: Hints) -> Reading:
    """Add each key that names a constraint to what `with_facts` will look through."""
    facts, spare, left_out = dict(reading.facts), dict(reading.spare), list(reading.left_out)
    matrices = list(reading.matrices)
    for key, value in keys.items():
        fact, word = fact_of(key), "".join(words_of(key))
        if value is None or value is False or not (fact or word in (*_FLOWS, "flow", "visits")):
            continue
        if key in hints.ignore:
            left_out.append(key)
        elif fact == Fact.SETUP:
            matrices += _matrices(key, "", value, hints)
        elif fact:
            left_out.append(key)
            if (
                isinstance(value, dict)
                and reading.job_names
                and set(value) <= set(reading.job_names)
            ):
                value = [value.get(name) for name in reading.job_names]
            if isinstance(value, list) and len(value) == len(reading.times):
                spare[key] = [as_cell(entry) for entry in value]
            elif fact == Fact.RELEASE:
                raise InputError(
                    f"{key!r} must list a number for each of {len(reading.times)} jobs"
                )
        elif word in _FLOWS and value in (True, 1):
            facts["flow"] = _FLOWS[word] if "flow" not in facts else "both blocking and no-wait"
        elif word in _FLOWS:
            left_out.append(key)
        else:
            facts[word] = value
    return replace(
        reading, facts=facts, spare=spare, left_out=tuple(left_out), matrices=tuple(matrices)
    )


def _matrices(key: str, heading: str, value: Any, hints: Hints) -> list[Matrix]:
    """Lists of lists, or dictionaries by label; either may come once for each machine."""
    rows = list(value.values()) if isinstance(value, dict) else value
    if (
        not isinstance(rows, list)
        or not rows
        or not all(
            row and isinstance(row, type(rows[0])) and isinstance(row, list | dict) for row in rows
        )
    ):
        raise InputError(f"{key!r} must be a table of numbers, or one for each machine")
    names = list(value) if isinstance(value, dict) else []
    if isinstance(
        next(iter(rows[0].values() if isinstance(rows[0], dict) else rows[0])), list | dict
    ):
        if heading:
            raise InputError(f"{key!r} is nested too deeply for a table for each machine")
        pairs = zip(names or [" "] * len(rows), rows, strict=True)
        return [
            matrix for name, table in pairs for matrix in _matrices(key, name or " ", table, hints)
        ]
    across = (
        list({label: None for row in rows for label in row}) if isinstance(rows[0], dict) else []
    )
    if bool(across) != bool(names) or (not across and len(set(map(len, rows))) > 1):
        raise InputError(f"{key!r} must have lists of one length, or labels both ways")
    if across:
        rows = [
            [row.get(to, 0 if to == name else None) for to in across]
            for name, row in zip(names, rows, strict=True)
        ]
    cells = [[as_cell(entry) for entry in row] for row in rows]
    values = to_times(
        cells, lambda row, k: f"{key!r}, list {row + 1}, entry {k + 1}", hints.decimal, ","
    )
    return [Matrix(key, heading, values, names, across)]
