"""From what a user lists to instances: names, ranges, size groups, files and folders."""

import os
import re
from collections.abc import Iterator
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np

from gpu_dgso import catalog
from gpu_dgso.errors import InputError
from gpu_dgso.model.instance import Instance, rules_of
from gpu_dgso.model.loading import as_instance, load_all, load_bundled, load_with
from gpu_dgso.reading.blocks import ReadOptions

_NO_INSTANCES = (".md", ".png", ".svg", ".pdf", ".py", ".ipynb")


def expand(
    sources: Any, select: int | str | None = None, options: ReadOptions | None = None
) -> list[Instance]:
    """Each instance once. Two different ones may not share a name, as runs are stored by name."""
    if isinstance(sources, str | os.PathLike | Instance) or _is_table(sources):
        sources = [sources]
    found: dict[str, Instance] = {}
    for source in sources:
        for instance in _instances(source, select, options or ReadOptions()):
            first = found.setdefault(instance.name, instance)
            if first is not instance and _identity(first) != _identity(instance):
                raise InputError(f"two different instances are named {instance.name!r}; rename one")
    if not found:
        raise InputError("a study needs at least one instance")
    return list(found.values())


def _is_table(sources: Any) -> bool:
    """Whether it is one instance's times, and no list of instances."""
    if hasattr(sources, "shape"):
        return len(sources.shape) == 2
    rows = sources if isinstance(sources, list | tuple) else []
    first = rows[0] if rows and isinstance(rows[0], list | tuple | np.ndarray) else []
    return len(first) > 0 and isinstance(first[0], Number)


def _instances(source: Any, select: int | str | None, options: ReadOptions) -> Iterator[Instance]:
    if not isinstance(source, str | os.PathLike):
        yield as_instance(source)
    elif os.path.isdir(source):  # noqa: PTH112 (Path raises for an overlong name)
        files = [path for path in Path(source).iterdir() if _may_hold_instances(path)]
        if not files:
            raise InputError(f"the folder {source} holds no instance files")
        for path in sorted(files, key=_natural_order):
            yield from load_all(path, select, options)
    elif os.path.exists(source):  # noqa: PTH110
        yield from load_all(Path(source), select, options)
    else:
        for part in os.fspath(source).split(","):
            names = catalog.bundled_group(part) or []
            yield from [load_bundled(name, options) for name in names] or [_file(part, options)]


def _file(source: str, options: ReadOptions) -> Instance:
    return load_with(source, None, options.for_any_source())


def _identity(instance: Instance) -> object:
    return instance.times.tolist(), rules_of(instance)


def _may_hold_instances(path: Path) -> bool:
    about = path.name.lower().startswith((".", "~$", "readme", "license", "licence"))
    return path.is_file() and not about and path.suffix.lower() not in _NO_INSTANCES


def _natural_order(path: Path) -> str:
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(12), path.name.lower())
