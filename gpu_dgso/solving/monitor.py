"""Showing a run's progress, to a callback and on a bar."""

from collections.abc import Callable
from dataclasses import dataclass

from gpu_dgso.model.result import optimality_gap
from gpu_dgso.solving.settings import StoppingCriteria
from gpu_dgso.support.bars import progress_bar

_BAR_FORMAT = "{percentage:3.0f}%|{bar}| {elapsed} {desc}"


@dataclass(frozen=True)
class Progress:
    """What a callback is shown.

    Attributes
    ----------
    iteration, seconds, evaluations
        How far the run has come: finished iterations, run time and orders evaluated.
    makespan, order
        The best schedule so far, with 0-based job indices.
    value, lower_bound
        Its value under the objective, and one that no order can beat.
    """

    iteration: int
    seconds: float
    evaluations: int
    makespan: float
    order: list[int]
    lower_bound: float = 0
    value: float = 0


Callback = Callable[[Progress], object]


class RunBar:
    """Fills towards whichever stop is nearest."""

    def __init__(self, stops: StoppingCriteria, objective: str) -> None:
        self._stops, self._objective = stops, objective
        self._bar = progress_bar(total=1000, bar_format=_BAR_FORMAT, miniters=0, delay=0.3)

    def show(self, iteration: int, seconds: float, bound: float, value: float) -> None:
        """Move the bar, which redraws at most ten times a second."""
        limits = ((iteration, self._stops.iterations), (seconds, self._stops.time_limit))
        share = max((done / limit for done, limit in limits if limit), default=0)
        words = f"iteration {iteration}, {self._objective} {value}, bound {bound}"
        self._bar.set_description_str(f"{words} ({optimality_gap(value, bound)})", refresh=False)
        self._bar.update(min(1000, int(1000 * share)) - self._bar.n)

    def close(self) -> None:
        """Remove the bar."""
        self._bar.close()
