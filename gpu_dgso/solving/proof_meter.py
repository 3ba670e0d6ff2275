"""How far a proof has come, and how long it will take."""

import math
import time
from collections import deque
from concurrent.futures import Future
from functools import partial
from typing import NamedTuple

from gpu_dgso.algorithms.hybrid_state import HybridState
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.native.threads import in_background
from gpu_dgso.search.algorithm import State
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.proof.forecast import NodeForecast
from gpu_dgso.search.proof.stages import Proof, goal_of
from gpu_dgso.support import compilation

# Sampling starts after so many seconds, and goes on in turns of so many, on a thread of its own.
_FIRST_SECONDS, _SAMPLING_SECONDS = 0.5, 0.05
_MOST_THREADS, _SPEED_SECONDS = 8, 30
_UNITS = {"years": 365.25 * 86400, "days": 86400, "h": 3600, "min": 60}


class Outlook(NamedTuple):
    """An estimate."""

    speed: float
    """Nodes per second, of late."""
    share: float
    """Of the whole proof's nodes, those that have been visited."""
    seconds: float
    """Until the proof ends."""
    next_bound: tuple[float, float] | None
    """A bound that comes before that, and the seconds until then."""

    def __str__(self) -> str:
        words = f"{self.speed / 1e6:,.1f}M nodes/s, {math.floor(100 * self.share)}% done"
        words += f", {duration(self.seconds)} left"
        if self.next_bound:
            words += f" (bound {self.next_bound[0]} in {duration(self.next_bound[1])})"
        return words


class ProofMeter:
    """It follows the states of `exact`, and spends a little of the run's time on samples."""

    def __init__(self, context: SearchContext) -> None:
        self._context, self._started, self._spent = context, compilation.clock(), 0.0
        self._counts = deque([(self._started, 0)])
        self._proof: Proof | None = None
        self._forecast: NodeForecast | None = None
        self._sampling: Future[None] | None = None

    def follow(self, state: State) -> None:
        """Take in the state after an iteration."""
        assert isinstance(state, HybridState)
        self._proof, now = state.proof(), compilation.clock()
        self._counts.append((now, self._context.nodes))
        while self._counts[1][0] < now - min(_SPEED_SECONDS, (now - self._started) / 2):
            self._counts.popleft()

    def outlook(self) -> Outlook | None:
        """None until there is something to go by."""
        context, proof, age = self._context, self._proof, compilation.clock() - self._started
        (then, before), (now, nodes) = self._counts[0], self._counts[-1]
        if proof is None or context.proved or nodes == before or age < _FIRST_SECONDS:
            return None
        # A backend of its own keeps the samples out of the speeds that the search measures.
        samples = context.problem.traits.is_plain
        if (forecast := self._forecast) is None:
            cpu = CpuBackend(context.problem, 1) if samples else None
            forecast = self._forecast = NodeForecast(cpu)
        # At most 3% of a run of ten seconds, and 0.4% of one of ten minutes.
        allowed = samples * min(context.threads, _MOST_THREADS) * math.sqrt(age) / 10
        if self._spent < allowed and (self._sampling is None or self._sampling.done()):
            self._sampling = in_background(partial(self._sample, forecast, proof, goal_of(context)))
        in_stage, left = forecast.nodes_left(proof, goal_of(context))
        speed, stages = (nodes - before) / (now - then), proof.schedule
        done = stages.below.nodes + stages.last.nodes + stages.current.nodes
        next_bound, cutoff = None, stages.current.cutoff
        if context.lower_bound < cutoff < goal_of(context):
            next_bound = context.problem.objective_scale.value(cutoff), in_stage / speed
        return Outlook(speed, done / max(1, done + left), left / speed, next_bound)

    def _sample(self, forecast: NodeForecast, proof: Proof, goal: int) -> None:
        start = time.thread_time()
        while (seconds := time.thread_time() - start) < _SAMPLING_SECONDS:
            forecast.refine(proof, goal)
        self._spent += seconds


def duration(seconds: float) -> str:
    """Roughly, in the largest unit of which it has two."""
    if seconds > 1e6 * _UNITS["years"]:
        return "over a million years"
    unit = next((unit for unit, length in _UNITS.items() if seconds >= 2 * length), "s")
    return f"{float(f'{math.ceil(seconds) / _UNITS.get(unit, 1):.2g}'):,g} {unit}"
