"""Opening a file of any supported format, by its content."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import Block, Entry, ReadOptions
from gpu_dgso.reading.formats.decoding import decode
from gpu_dgso.reading.formats.documents import read_document, times_keys
from gpu_dgso.reading.formats.signatures import TEXT, XLSX, format_of
from gpu_dgso.reading.formats.splitting import split_text
from gpu_dgso.reading.formats.statements import read_statements
from gpu_dgso.reading.layouts.sections import sections
from gpu_dgso.reading.layouts.sheets import read_sheet
from gpu_dgso.support.limits import MAX_FILE_BYTES, MAX_JOBS, MAX_MACHINES


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name in front of any input error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_bytes(path: Path) -> bytes:
    """A file's content, within the size limit."""
    limit = f"it is larger than the limit of {MAX_FILE_BYTES // 10**6} MB"
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(limit)
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)  # A pipe has no size to ask for.
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(limit)
    return content


def read_entries(path: Path, options: ReadOptions) -> tuple[list[Entry], tuple[str, ...]]:
    """The instances in a file, and notes that hold for all of them."""
    content = read_bytes(path)
    if (kind := format_of(content)) != TEXT:
        from gpu_dgso.reading.formats.calamine import CalamineBook
        from gpu_dgso.reading.formats.workbooks import read_workbook
        from gpu_dgso.reading.formats.xlsx import XlsxBook

        return read_workbook((XlsxBook if kind == XLSX else CalamineBook)(content), options), ()
    text, notes = decode(content, options.encoding)
    return _read_text(text, path.suffix.lower() == ".json", options), notes


def _read_text(text: str, is_json: bool, options: ReadOptions) -> list[Entry]:
    bracketed = bool(re.fullmatch(r"(?s)\s*[\[({]\s*[\[({|\d\"'].*[\])}][;,\s]*", text))
    bracketed &= sum(map(text.count, "[({")) == sum(map(text.count, "])}"))
    if is_json or bracketed or re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text):
        try:
            return read_document(parse_json(text), options)
        except _NoJsonError:
            if is_json or not bracketed:
                raise
            text = f"_ = ({text.rstrip().rstrip(';')})"
    if "=" in text or "<-" in text:
        document, lines = read_statements(text)
        document = document.get("_", document)
        beside = sum(len(re.findall(r"\d+", line.text)) for line in lines if not line.comment)
        times = [document[key] for key in times_keys(document)]
        if bracketed or len(re.findall(r"\d+", str(times))) > beside:
            return read_document(document, options, tuple(sections(Block([]), lines)))
    return read_sheet(split_text(text, options), options)


def parse_json(text: str) -> Any:
    """The document, or an error that gives the line."""
    if text.count(",") > 2 * MAX_JOBS * MAX_MACHINES:
        raise InputError(f"it is past the limit of {MAX_JOBS:,} jobs × {MAX_MACHINES} machines")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise _NoJsonError(f"{place} is not valid JSON: {error.msg}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(
            "the JSON is nested too deeply, or holds a number that is too long"
        ) from None


class _NoJsonError(InputError):
    pass


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, uses in Counter(key for key, _ in pairs).most_common(1):
        if uses > 1:
            raise InputError(f"the key {key!r} appears twice")
    return dict(pairs)
