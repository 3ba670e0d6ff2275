"""Showing a run's progress, to a callback, on a bar or in lines."""

import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta

from gpu_dgso.model.result import optimality_gap
from gpu_dgso.solving.proof_meter import Outlook
from gpu_dgso.solving.settings import StoppingCriteria
from gpu_dgso.support import compilation
from gpu_dgso.support.bars import progress_bar

_BAR_FORMAT = "{percentage:3.0f}%|{bar}| {elapsed} {desc}"


@dataclass(frozen=True)
class Progress:
    """The state of a run, as `solve` gives it to a `callback`.

    Attributes
    ----------
    iteration, seconds, evaluations
        How many iterations are finished, how long the run has lasted, and how many orders it has
        evaluated.
    order
        The best order so far, as 0-based job indices.
    value, makespan
        That order's value under the objective, and its makespan.
    lower_bound
        A value that no order can beat.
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

    def show(
        self,
        iteration: int,
        seconds: float,
        evaluations: int,
        bound: float,
        value: float,
        outlook: Outlook | None,
    ) -> None:
        """Move the bar, which redraws at most ten times a second."""
        limits = (
            (iteration, self._stops.iterations),
            (seconds, self._stops.time_limit),
            (evaluations, self._stops.evaluations),
        )
        share = max((done / limit for done, limit in limits if limit), default=0)
        words = f"{self._objective} {value}, bound {bound}"
        if outlook:
            share, words = max(share, outlook.share), f"{words}, {outlook}"
        else:
            words = f"iteration {iteration}, {words} ({optimality_gap(value, bound)})"
        self._bar.set_description_str(words, refresh=False)
        self._bar.update(min(1000, int(1000 * share)) - self._bar.n)

    def close(self) -> None:
        """Remove the bar."""
        self._bar.close()


class ProofLines:
    """A proof's progress for a log file: a line a second at first, and later one a minute."""

    def __init__(self, objective: str) -> None:
        self._objective, self._started = objective, compilation.clock()
        self._due = self._started + 1

    def show(
        self,
        iteration: int,
        seconds: float,
        evaluations: int,
        bound: float,
        value: float,
        outlook: Outlook | None,
    ) -> None:
        """Print a line if one is due."""
        if outlook and (now := compilation.clock()) >= self._due:
            self._due = now + min(max(1, (now - self._started) / 4), 60)
            words = f"{self._objective} {value}, bound {bound}, {outlook}"
            line = f"{timedelta(seconds=int(seconds))} {words}"
            with suppress(OSError):  # A log that is full or closed must not end the proof.
                print(line, file=sys.stderr, flush=True)

    def close(self) -> None:
        """The lines stay."""


def display_for(stops: StoppingCriteria, objective: str, proves: bool) -> RunBar | ProofLines:
    """A bar, except for a proof that has neither a terminal nor a notebook."""
    redraws = "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())
    return ProofLines(objective) if proves and not redraws else RunBar(stops, objective)
