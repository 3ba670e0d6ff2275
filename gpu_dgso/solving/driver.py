"""The loop around any algorithm: stops, history, progress and checkpoints."""

import math
import warnings
import weakref
from contextlib import suppress
from dataclasses import dataclass, fields
from operator import attrgetter
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np

from gpu_dgso.errors import BackendError
from gpu_dgso.model.history import History, Span
from gpu_dgso.problem.dispatch import seconds_to_schedule
from gpu_dgso.problem.objective import MAKESPAN
from gpu_dgso.search.algorithm import Algorithm, FinishedError, Means, State
from gpu_dgso.search.context import BudgetSpentError, SearchContext, Solution
from gpu_dgso.search.operators.construction import by_priority
from gpu_dgso.solving.checkpoint import Checkpoint, IterationSnapshot
from gpu_dgso.solving.monitor import Callback, Progress, ProofLines, RunBar
from gpu_dgso.solving.proof_meter import ProofMeter
from gpu_dgso.solving.settings import StoppingCriteria, default_seconds
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Orders
from gpu_dgso.support.interrupts import deferred_interrupt

SAVE_SECONDS = 5.0
_CALLBACK_SECONDS = 1.0
# A search that evaluates nothing for so long would never reach its limit on evaluations.
_IDLE_ITERATIONS = 10_000


class _StopError(Exception):
    """Unwinds an algorithm from wherever it is. The argument is the reason."""


@dataclass(frozen=True)
class Observers:
    """Who follows a run."""

    callback: Callback | None = None
    bar: RunBar | ProofLines | None = None
    checkpoint: Path | None = None
    meter: ProofMeter | None = None
    is_interim: bool = False
    """See `InterimPath`."""


class Driver:
    """Runs one algorithm to its stop. `identity` is what its checkpoints are labelled with."""

    def __init__(
        self,
        algorithm: Algorithm[Any],
        stops: StoppingCriteria,
        identity: dict[str, Any],
        observers: Observers,
        started: float,
    ) -> None:
        self._algorithm = algorithm
        self.context = algorithm.context
        self._problem = algorithm.context.problem
        self._ticks = ticks = self._problem.objective_scale
        self.stops, self.identity, self._observers = stops, identity, observers
        self.context.target = None if stops.target is None else ticks.at_most(stops.target)
        if algorithm.proves and self.context.target is not None:
            self.context.aim = self.context.target + 1
        self.context.most_evaluations = stops.evaluations or self.context.most_evaluations
        self._started, self._deadline = started, _or_endless(stops.time_limit)
        self._interrupt = Event()
        self._snapshot: IterationSnapshot | None = None
        self._last_save = self._last_call = self._save_cost = 0.0
        self.history = History(ticks)
        self.failure: str | None = None
        # Something to return, however early the run stops.
        order = by_priority(self.context) if self.context.initial is None else self.context.initial
        self._spare = _first_solution(self.context, order)
        if self._problem.traits.is_flexible:  # The result needs a timetable, and so may a tie.
            closing = seconds_to_schedule(self._problem.shop) * (1 + self._problem.objective.is_sum)
            self._deadline -= min(closing, self._deadline / 2)
        self._joining: list[Solution] = []
        self._shown: tuple[Solution | None, float] = None, 0.0
        self._spare_counts, self._spare_bound = self.context.initial is not None, 0
        # A circle of references would keep a GPU's memory until the next garbage collection.
        this = weakref.proxy(self)
        self.context.check = lambda: this._check()
        self.context.seconds_left = lambda: this._seconds_left()
        self.context.excuse = lambda seconds: this._excuse(seconds)

    @property
    def seconds(self) -> float:
        """Run time, including that before a resume."""
        return compilation.clock() - self._started

    @property
    def iteration(self) -> int:
        """Finished iterations."""
        return self._snapshot.iteration if self._snapshot else 0

    @property
    def best(self) -> Solution:
        """The best order so far."""
        found = self.context.incumbent
        if found is None or (self._spare_counts and self._spare.cost < found.cost):
            return self._spare
        return found

    @property
    def lower_bound(self) -> int:
        """The highest bound so far."""
        return max(self.context.lower_bound, self._spare_bound)

    @property
    def means(self) -> Means:
        """What has searched."""
        return self._algorithm.means

    @property
    def makespan(self) -> float:
        """The best order's, in the user's unit."""
        if self._problem.objective.name == MAKESPAN:
            return self._ticks.value(self.best.cost)
        if self._shown[0] is not self.best:
            self._shown = self.best, self._problem.makespan_of(self.best.order, self.best.ranks)
        return self._shown[1]

    def resume(self, saved: Checkpoint) -> None:
        """Go on from a checkpoint's last finished iteration."""
        context = self.context
        self._started -= saved.seconds
        self._last_save = self._last_call = saved.seconds
        self.history = History(self._ticks, saved.history)
        given = [self._spare] * self._spare_counts
        self._spare = min([saved.spare, *given], key=self._rank)
        # A counted run must not see what an unfinished iteration found, or it would not repeat.
        self._joining = [self._spare] if context.timed else given
        self._spare_counts, self._spare_bound, self._snapshot = True, saved.bound, saved.snapshot
        context.proved_bound = saved.proved
        if at := saved.snapshot:
            context.incumbent, context.evaluations = at.best, at.evaluations
            context.lower_bound = max(context.lower_bound, at.lower_bound)

    def drive(self) -> str:
        """Search until something stops the run, and return what did."""
        reason = "failure"
        with deferred_interrupt() as self._interrupt:
            try:
                self._iterate()
            except _StopError as stop:
                is_limit = str(stop) not in ("interrupt", "callback")
                reason = "optimal" if is_limit and self._is_optimal else str(stop)
                self._wind_up()
            except BudgetSpentError:
                reason = "optimal" if self._is_optimal else "evaluations"
            except FinishedError:
                reason = "done"
            except KeyboardInterrupt:
                reason = "interrupt"
            except (BackendError, MemoryError) as error:
                reason, self.failure = "failure", str(error) or "the machine ran out of memory"
            finally:
                cut_short = reason in ("interrupt", "callback", "failure")
                if not self._observers.is_interim or (cut_short and self._last_save):
                    self._save()
                if self._observers.bar:
                    self._observers.bar.close()
        if not self.history.ends_at(self._span):
            unfinished = self.iteration + (self._snapshot is not None)
            self.history.add(unfinished, self.seconds, self.context.evaluations, self._span, None)
        return reason

    @property
    def _span(self) -> Span:
        return Span(self.lower_bound, self.best.cost)

    @property
    def _is_optimal(self) -> bool:
        return self._algorithm.stops_when_optimal and self.best.cost <= self.lower_bound

    def _breaks_ties(self, state: State) -> bool:
        """A run without a limit gets as long again for that, and at least the default limit."""
        if self.stops.time_limit is None and self.stops.iterations is None:
            more = max(self.seconds, default_seconds(self.context.times.size))
            self._deadline = min(self._deadline, self.seconds + more)
        return self._algorithm.has_ties(state)

    def _iterate(self) -> None:
        algorithm, seed, target = self._algorithm, self.identity["seed"], self.context.target
        if self._snapshot is None:
            state = algorithm.start(np.random.default_rng([seed, 0]))
            self._record(0, state)
        elif self._snapshot.state:
            state = self._resumed(algorithm.state_type(**self._snapshot.state))
        else:
            self.context.initial = self.best.order
            state = algorithm.start(np.random.default_rng([seed, 0]))
        last_counted = self.iteration
        while True:
            if self._is_optimal and not (self.context.proved and self._breaks_ties(state)):
                raise _StopError("optimal")
            if target is not None and self.context.incumbent and self.best.cost <= target:
                raise _StopError("target")
            if self.lower_bound >= self.context.aim:
                raise _StopError("unreachable")
            if not algorithm.iterates or self.iteration >= _or_endless(self.stops.iterations):
                raise _StopError("iterations" if algorithm.iterates else "done")
            if self.context.evaluations_left <= 0:
                raise BudgetSpentError
            if self.stops.evaluations and self.iteration >= last_counted + _IDLE_ITERATIONS:
                raise FinishedError
            self._check()
            self.context.iteration, before = self.iteration + 1, self.context.evaluations
            # A generator per iteration leaves no random state to save.
            state = algorithm.step(state, np.random.default_rng([seed, self.iteration + 1]))
            self._record(self.iteration + 1, state)
            last_counted = self.iteration if self.context.evaluations > before else last_counted

    def _wind_up(self) -> None:
        """Only an orderly stop leaves an algorithm in a state to go on from."""
        with suppress(KeyboardInterrupt, BackendError):
            if state := self._algorithm.wind_up():
                self._keep(self.iteration, state)

    def _resumed(self, state: State) -> State:
        """With the warm start, if that is better than all that the search has."""
        context = self.context
        for new in self._joining:
            # A shorter makespan counts only once ties are being broken.
            rank = self._rank if context.proved else attrgetter("cost")
            if context.incumbent and rank(new) < rank(context.incumbent):
                context.incumbent = new
                cost = new.cost if new.ranks is None else self._problem.cost_of(new.order)
                state = self._algorithm.admit(state, new.order[None], np.array([cost]))
        self._keep(self.iteration, state)
        return state

    def _rank(self, solution: Solution) -> tuple[int, float]:
        return solution.cost, self._problem.makespan_of(solution.order, solution.ranks)

    def _record(self, iteration: int, state: State) -> None:
        context = self.context
        self._keep(iteration, state)
        if context.incumbent:  # A user's algorithm has evaluated nothing at its start.
            self.history.add(iteration, self.seconds, context.evaluations, self._span, state)
            self._call_back()

    def _keep(self, iteration: int, state: State) -> None:
        context = self.context
        arrays = {entry.name: getattr(state, entry.name) for entry in fields(state)}
        best = context.incumbent or self._spare
        evaluations, bound = context.evaluations, context.lower_bound
        self._snapshot = IterationSnapshot(iteration, evaluations, bound, best, arrays)
        if self._observers.meter:
            self._observers.meter.follow(state)

    def _excuse(self, seconds: float) -> None:
        self._started += seconds

    def _seconds_left(self) -> float:
        return (self._deadline if self.stops.time_limit else self.context.budget) - self.seconds

    def _check(self) -> float:
        seconds = self.seconds
        if self._interrupt.is_set():
            raise _StopError("interrupt")
        if (left := self._deadline - self._save_cost - seconds) <= 0:
            raise _StopError("time_limit")
        if bar := self._observers.bar:
            outlook = self._observers.meter.outlook() if self._observers.meter else None
            bound, value = map(self._ticks.value, self._span)
            bar.show(self.iteration, seconds, self.context.evaluations, bound, value, outlook)
        if seconds >= self._last_call + _CALLBACK_SECONDS:
            self._call_back()
        # A huge population is saved less often, so that saving takes a tenth of the time at most.
        if seconds >= self._last_save + max(SAVE_SECONDS, 10 * self._save_cost):
            self._save()
        return left

    def _call_back(self) -> None:
        self._last_call = self.seconds
        if self._observers.callback:
            (bound, value), order = map(self._ticks.value, self._span), self.best.order.tolist()
            so_far = self.iteration, self.seconds, self.context.evaluations
            progress = Progress(*so_far, self.makespan, order, bound, value)
            answer = self._observers.callback(progress)
            if answer is True or answer is np.True_:
                raise _StopError("callback")

    def _save(self) -> None:
        if (path := self._observers.checkpoint) is None:
            return
        self._last_save = self.seconds
        so_far = self.history.table(), self.best, self.lower_bound
        saved = Checkpoint(
            self.identity, self._last_save, *so_far, self._snapshot, self.context.proved_bound
        )
        try:
            saved.save(path)
        except OSError as error:
            warnings.warn(f"cannot save the checkpoint {path}: {error.strerror}", stacklevel=1)
        self._save_cost = self.seconds - self._last_save


def _first_solution(context: SearchContext, order: Orders) -> Solution:
    problem, ranks = context.problem, context.initial_ranks
    if problem.traits.is_flexible and ranks is None:
        return Solution(order, int(context.backend.host.evaluate(order[None])[0]))
    return Solution(order, problem.cost_of(order, ranks), ranks)


def _or_endless(limit: float | None) -> float:
    return math.inf if limit is None else limit
