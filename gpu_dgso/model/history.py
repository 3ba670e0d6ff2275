"""A run's numbers, iteration by iteration, in bounded memory."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gpu_dgso.problem.ticks import Scale
from gpu_dgso.support.arrays import Array

if TYPE_CHECKING:
    from gpu_dgso.search.algorithm import State

COLUMNS = np.dtype(
    [
        ("iteration", "<i8"),
        ("seconds", "<f8"),
        ("evaluations", "<i8"),
        ("best", "<f8"),
        ("mean", "<f8"),
        ("neighbours", "<f8"),
        ("isolated", "<f8"),
        ("lower_bound", "<f8"),
        ("diversity", "<f8"),
        ("niches", "<f8"),
    ]
)
MAX_ROWS = 2**14
DRIVER_COLUMNS = "iteration", "seconds", "evaluations", "best", "lower_bound"
"""No algorithm may write these."""


class Span(NamedTuple):
    """Where the optimum lies, in ticks."""

    lower_bound: int
    best: int


def with_all_columns(rows: Array, columns: np.dtype[np.void] = COLUMNS) -> Array:
    """A history with NaN for what it did not record, as one from an older format did not."""
    table, known = np.zeros(len(rows), columns), rows.dtype.names or ()
    for name in columns.names or ():
        table[name] = rows[name] if name in known else np.nan
    return table


class History:
    """Rows in the user's unit. When they reach `MAX_ROWS`, every other one is dropped."""

    def __init__(self, scale: Scale, earlier: Array | None = None) -> None:
        self._scale = scale
        self._rows = np.zeros(MAX_ROWS, COLUMNS)
        self._count = 0 if earlier is None else len(earlier)
        if earlier is not None:
            self._rows[: self._count] = earlier

    def add(
        self, iteration: int, seconds: float, evaluations: int, span: Span, state: "State | None"
    ) -> None:
        """Record the end of an iteration or, without a state, the point where one was cut short."""
        if self._count == MAX_ROWS:
            self._count = MAX_ROWS // 2
            self._rows[: self._count] = self._rows[::2]
        bound, best = map(self._scale.value, span)
        row = {"iteration": iteration, "seconds": seconds, "evaluations": evaluations}
        row |= {"best": best, "lower_bound": bound}
        row |= state.measures() if state is not None else {}
        if state is not None and len(state.costs):
            scale, mean = self._scale, float(state.costs.mean())
            row.setdefault("mean", (scale.clock.end_at(mean) if scale.clock else mean) * scale.tick)
        if new := [(name, "<f8") for name in row if name not in (self._rows.dtype.names or ())]:
            self._rows = with_all_columns(self._rows, np.dtype(self._rows.dtype.descr + new))
        self._rows[self._count] = tuple(
            row.get(own, np.nan) for own in self._rows.dtype.names or ()
        )
        self._count += 1

    def ends_at(self, span: Span) -> bool:
        """Whether the last row has nothing worse than this to say."""
        last, (bound, best) = self._rows[self._count - 1], map(float, map(self._scale.value, span))
        return self._count > 0 and last["best"] == best and not last["lower_bound"] < bound

    def table(self) -> Array:
        """The rows so far, as a structured array."""
        return self._rows[: self._count].copy()
