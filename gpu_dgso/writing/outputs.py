"""Writing a result in the format that its file's suffix names."""

import json
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from gpu_dgso.errors import InputError
from gpu_dgso.model.instance import Instance, source_of
from gpu_dgso.model.records import to_document
from gpu_dgso.model.result import Result
from gpu_dgso.support.files import check_writable, replacing, same_file
from gpu_dgso.writing.timetables import timetable, write_csv, write_xlsx

RESULT_SUFFIXES = (".json", ".csv", ".xlsx")
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def check_output(path: Path, suffixes: Collection[str], instance: Instance | None = None) -> None:
    """Refuse an unknown format, a path that cannot be written, and the instance's own file."""
    source = None if instance is None else source_of(instance)
    if source is not None and same_file(path, source):
        raise InputError(f"cannot write {path}: it is the input file")
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {path}: the name must end in {' or '.join(suffixes)}")
    check_writable(path)


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """`replacing`, with the name of the file in any error."""
    try:
        with replacing(path) as file:
            yield file
    except OSError as error:
        raise OSError(error.errno, f"cannot write {path}: {error.strerror}") from None


def write_result(result: Result, path: Path) -> None:
    """Save the result as JSON, or its timetable as CSV or a workbook."""
    check_output(path, RESULT_SUFFIXES, result.instance)
    with writing(path) as file:
        if path.suffix.lower() == ".json":
            file.write(json.dumps(to_document(result), allow_nan=False).encode() + b"\n")
        else:
            write = write_csv if path.suffix.lower() == ".csv" else write_xlsx
            write(timetable(result.instance, result.order), file)
