"""Opening a file of any supported format, by its content."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gpu_dgso.errors import InputError
from gpu_dgso.reading.decoding import decode
from gpu_dgso.reading.documents import parse_json, read_document
from gpu_dgso.reading.parts import Entry, Hints
from gpu_dgso.reading.sheets import read_sheet
from gpu_dgso.reading.splitting import split_text
from gpu_dgso.support.limits import MAX_FILE_BYTES

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file; save it as .xlsx or .csv",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF; export the table as .xlsx or .csv",
}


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


def read_entries(path: Path, hints: Hints) -> tuple[list[Entry], tuple[str, ...]]:
    """The instances in a file, and notes that hold for all of them."""
    content = read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        from gpu_dgso.reading.workbooks import read_workbook

        return read_workbook(content, hints), ()
    for magic, kind in _UNSUPPORTED.items():
        if content.startswith(magic):
            raise InputError(f"it is {kind}")
    text, notes = decode(content, hints.encoding)
    if path.suffix.lower() == ".json" or re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text):
        return read_document(parse_json(text), hints), notes
    return read_sheet(split_text(text, hints.separator), hints), notes
