"""Putting pandas objects into the order of the jobs, machines or families that label them."""

import sys
import warnings
from collections.abc import Iterable
from typing import Any

from gpu_dgso.errors import InputError


def is_labelled(value: object) -> bool:
    """Whether `value` is a Series or a DataFrame, without importing pandas to find out."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


class Axis:
    """The jobs or the machines. `source` is the index of the pandas object that they came from."""

    def __init__(self, kind: str, names: Iterable[str], named: bool, source: Any = None) -> None:
        self.kind, self.names, self._named = kind, list(names), named
        usable = source is not None and len(source) == len(self.names)
        self._source = _texts(source) if usable else None

    def positions(self, argument: str, index: Any) -> list[int] | slice:
        """Where an index has each of them: by name, by the source's labels, or else in order."""
        labels, names, numbered = _texts(index), _texts(self.names), index.dtype.kind in "iuf"
        if labels == self._source:
            return slice(None)
        # The numbers that stand in for names are not the user's, and may match by chance.
        for wanted in (names if self._named or not numbered else None, self._source):
            if wanted and len(set(wanted)) == len(wanted) and set(wanted) <= set(labels):
                places = {label: place for place, label in enumerate(labels)}
                if len(places) < len(labels):
                    twice = next(label for n, label in enumerate(labels) if places[label] != n)
                    raise InputError(f"{argument} has the label {twice!r} more than once")
                return [places[name] for name in wanted]
        if not numbered and set(labels) & set(names):
            missing = next(name for name in names if name not in labels)
            raise InputError(f"{argument} has no entry for the {self.kind} {missing!r}")
        if len(labels) == len(names):
            doubtful = not index.is_monotonic_increasing if numbered else self._named
            if doubtful:
                cause = f"the labels of {argument} name no {self.kind}s, so its order is used"
                warnings.warn(cause, RuntimeWarning, 5)
            self._source = self._source or (None if numbered else labels)
        return slice(None)


def by_labels(argument: str, given: Any, *axes: Axis) -> Any:
    """A Series, a DataFrame or a list of Series in the axes' order. Anything else is unchanged."""
    if is_labelled(given) and given.ndim == len(axes):
        pairs = zip(axes, given.axes, strict=True)
        for number, places in enumerate([axis.positions(argument, own) for axis, own in pairs]):
            given = given.iloc[:, places] if number else given.iloc[places]
    elif isinstance(given, list | tuple) and len(axes) > 1:
        return [by_labels(argument, row, *axes[1:]) for row in given]
    return given


def matrix_by_labels(matrix: Any, families: list[str]) -> Any:
    """Changeovers in the families' order. Columns that merely count follow the rows."""
    if not is_labelled(matrix) or matrix.ndim != 2:
        return matrix
    wanted, (rows, columns) = _texts(families), map(_texts, matrix.axes)
    if columns == _texts(range(len(rows))) and not set(wanted) <= set(columns):
        if not set(wanted) <= set(rows):
            return matrix
        columns = rows
    if missing := [name for name in wanted if name not in rows or name not in columns]:
        raise InputError(f"changeovers needs a row and a column for {missing[0]!r}")
    return matrix.set_axis(rows).set_axis(columns, axis=1).loc[wanted, wanted].to_numpy()


def _texts(labels: Iterable[object]) -> list[str]:
    """A column of whole numbers turns into floats easily, so 1.0 is the label 1."""
    return [str(label).removesuffix(".0") for label in labels]
