"""The files that a command writes: checked before its work, and written one by one after it."""

from collections.abc import Callable, Collection
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING

from gpu_dgso.cli.terminal import INTERRUPTED, cause_of, complain, status_of
from gpu_dgso.errors import InputError

if TYPE_CHECKING:
    from gpu_dgso.model.instance import Instance


def check_paths(instance: "Instance", wanted: list[tuple[Path | None, Collection[str]]]) -> None:
    """Each path comes with the suffixes that it may have, or with none if any will do."""
    from gpu_dgso.model.instance import origin_of
    from gpu_dgso.support.files import same_file
    from gpu_dgso.writing.outputs import check_output

    given = [(path, suffixes) for path, suffixes in wanted if path]
    for path, suffixes in given:
        check_output(path, suffixes, origin_of(instance).source)
    for (first, _), (second, _) in combinations(given, 2):
        if same_file(first, second):
            raise InputError(f"{first} is given for two outputs")


def write_output(path: Path, writer: Callable[[Path], None]) -> int:
    """Returns an exit status, since one output's failure must not cost the others."""
    try:
        writer(path)
    except KeyboardInterrupt:
        complain(f"Interrupted: {path} was not written.")
        return INTERRUPTED
    except (InputError, OSError, MemoryError) as error:
        cause = cause_of(error).removeprefix(f"cannot write {path}: ")
        complain(f"Error: cannot write {path}: {cause}")
        return status_of(error)
    return 0
