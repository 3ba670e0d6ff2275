"""Checking where an output goes, and writing it there."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from gpu_dgso.errors import InputError
from gpu_dgso.support.files import check_writable, replacing, same_file

RESULT_SUFFIXES = (".json", ".csv", ".xlsx")
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def check_output(path: Path, suffixes: Collection[str], source: Path | None = None) -> None:
    """Refuse an unknown format, a path that cannot be written, and the input file `source`."""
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
