"""A certificate as JSON. docs/reference/output.md describes the keys."""

import json
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from gpu_dgso.errors import InputError

FORMAT, VERSION = "gpu-dgso certificate", 1

_MOST_DIGITS = 40


class Subtree(NamedTuple):
    """All the orders that begin and end as its path says."""

    path: tuple[int, ...]
    """Jobs from 1. A positive one follows those at the front; a negative one precedes the back."""
    nodes: int
    repeatable: bool = True
    """False if the search had a higher cutoff at first, so that a replay counts other nodes."""


@dataclass(frozen=True)
class Certificate:
    """The claim that no order is shorter than `bound`. All times count units of 10**-decimals."""

    times: list[list[int]]
    bound: int
    decimals: int
    subtrees: list[Subtree]
    order: list[int] | None
    """The best order that was found, with jobs from 1."""

    def text_of(self, time: int) -> str:
        """A time in the user's unit, exactly."""
        whole, part = divmod(time, 10**self.decimals)
        return f"{whole}.{part:0{self.decimals}}".rstrip("0").rstrip(".")

    def write(self, file: BinaryIO) -> None:
        """One line for each job and each subtree."""
        rows = (f"[{', '.join(map(self.text_of, row))}]" for row in self.times)
        subtrees = (
            json.dumps({"path": path, "nodes": nodes} | ({} if same else {"repeatable": False}))
            for path, nodes, same in self.subtrees
        )
        parts = {
            "format": json.dumps(FORMAT),
            "version": VERSION,
            "bound": self.text_of(self.bound),
            "order": json.dumps(self.order),
            "nodes": sum(subtree.nodes for subtree in self.subtrees),
            "times": "[\n" + ",\n".join(rows) + "\n]",
            "subtrees": "[\n" + ",\n".join(subtrees) + "\n]",
        }
        lines = ",\n".join(f'"{key}": {text}' for key, text in parts.items())
        file.write(f"{{\n{lines}\n}}\n".encode())


class _FormError(Exception):
    """The file is JSON, but not what a certificate must be."""


def read_certificate(path: Path) -> Certificate:
    """Check the form of a file, but nothing that it claims."""
    try:
        document = json.loads(path.read_bytes(), parse_float=Decimal, object_pairs_hook=_unique)
        return _parse(document)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except _FormError as error:
        raise InputError(f"cannot verify {path}: {error}") from None
    except (ValueError, ArithmeticError, RecursionError):
        raise InputError(f"cannot verify {path}: it is damaged, or is not JSON") from None


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    _require(len(found := dict(pairs)) == len(pairs), "an object has the same key twice")
    return found


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise _FormError(fault)


def _parse(document: Any) -> Certificate:
    is_ours = isinstance(document, dict) and document.get("format") == FORMAT
    _require(is_ours, f'it is no certificate, since its "format" is not "{FORMAT}"')
    version, rows, order, entries = map(document.get, ("version", "times", "order", "subtrees"))
    _require(type(version) is int and version > 0, '"version" must be a whole number from 1')
    _require(version <= VERSION, f"its format version {version} needs a newer gpu-dgso")
    is_table = isinstance(rows, list) and all(isinstance(row, list) and row for row in rows)
    is_table = is_table and len(set(map(len, rows))) == 1
    _require(is_table, '"times" must have a row for each job, and all of one length')
    numbers = [document.get("bound"), *(time for row in rows for time in row)]
    _require(_is_time(numbers[0]), '"bound" must be a number of at least 0')
    _require(all(map(_is_time, numbers)), 'all "times" must be numbers of at least 0')
    decimals = max(0, *(-int(Decimal(each).normalize().as_tuple().exponent) for each in numbers))

    def scaled(time: int | Decimal) -> int:
        units = Fraction(time) * 10**decimals
        _require(units.denominator == 1, f"{time} has too many digits")
        return int(units)

    jobs = range(1, len(rows) + 1)
    is_order = order is None or (_are_whole(order) and sorted(order) == list(jobs))
    _require(is_order, f'"order" must hold each job from 1 to {len(jobs)} once')
    _require(isinstance(entries, list), '"subtrees" must be a list')
    subtrees = [_subtree(number, entry, jobs) for number, entry in enumerate(entries, 1)]
    total = sum(subtree.nodes for subtree in subtrees)
    fault = (
        f'its subtrees have {total:,} nodes, which is not its "nodes": one is missing or changed'
    )
    _require(document.get("nodes", total) == total, fault)
    times = [list(map(scaled, row)) for row in rows]
    return Certificate(times, scaled(numbers[0]), decimals, subtrees, order)


def _subtree(number: int, entry: Any, jobs: range) -> Subtree:
    _require(isinstance(entry, dict), f"subtree {number} must be an object")
    path, nodes, repeatable = entry.get("path"), entry.get("nodes"), entry.get("repeatable", True)
    is_path = _are_whole(path) and all(abs(job) in jobs for job in path)
    is_path = is_path and len(set(map(abs, path))) == len(path) < len(jobs)
    _require(is_path, f'the "path" of subtree {number} must be some, but not all, of the jobs')
    is_count = type(nodes) is int and 0 <= nodes < 2**63
    _require(is_count, f'the "nodes" of subtree {number} must be a count')
    _require(type(repeatable) is bool, f'"repeatable" of subtree {number} must be true or false')
    return Subtree(tuple(path), nodes, repeatable)


def _are_whole(values: Any) -> bool:
    return isinstance(values, list) and all(type(value) is int for value in values)


def _is_time(value: Any) -> bool:
    if type(value) not in (int, Decimal):
        return False
    return bool(value >= 0 and abs(Decimal(value).adjusted()) <= _MOST_DIGITS)
