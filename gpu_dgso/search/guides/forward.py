"""The guide of forward runs: what a prefix will cost by the time that all jobs are placed.

A reference order says when each position is reached, and how much late weight waits behind it. That
weight is the bias of a tick of idle time there. A job that is still to come costs what it would at
its best position from here on, so one that is past that position grows dear. Coefficients called
coefficients shape these terms, and add biases for jobs that are awkward to place.
"""

from typing import NamedTuple

import numpy as np

from gpu_dgso.backends.cpu.generic.forward_beam import Guide
from gpu_dgso.backends.cpu.generic.front import LANES
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Array, Floats, Orders

# A job's fit is judged against so many others, of which this share are its likely neighbours.
_PARTNERS, _NEIGHBOURS = 256, 0.04
# Leaning charges a job for being up to so many positions from its own.
_LEAN_SPAN = 8


class Coefficients(NamedTuple):
    """A pair is a coefficient, and its change from the end of the order to the start."""

    machines: Floats
    """Pairs for the logarithm of a machine's weight, by each of its traits."""
    idle: Floats
    peak: Floats
    """Pairs for the logarithms of the weights of idle time and of the largest bound."""
    jobs: Floats
    """Pairs for a job's bias, by each of its traits."""
    sizes: Floats
    """For sums: how much each trait adds to the time by which a job delays later ones."""
    dates: Floats
    """For sums: how softly a job counts as late, and how much its own length delays its end."""

    @classmethod
    def of(cls, row: Floats) -> "Coefficients":
        """Name the parts of a row of `COEFFICIENTS` numbers."""
        return cls(
            row[:10].reshape(5, 2),
            row[10:12],
            row[12:14],
            row[14:24].reshape(5, 2),
            row[24:29],
            row[29:],
        )


COEFFICIENTS = 31


class ForwardGuideMaker:
    """Makes guides for one variant."""

    def __init__(self, problem: Problem) -> None:
        work, machines = problem.shop.times.astype(np.float64), problem.shop.times.shape[1]
        self._problem, self._mean = problem, max(float(work.mean()), 1e-9)
        place, loads = np.linspace(-1, 1, machines), work.mean(axis=0) / self._mean
        ends = np.eye(1, machines)[0]
        self._machines = np.stack(
            [place, place**2, 10 * np.minimum(loads - 1, 0.5), ends, ends[::-1]]
        )
        traits = work.mean(axis=1), work.std(axis=1), work @ place / machines, *_misfits(problem)
        self._jobs = np.stack([trait - trait.mean() for trait in traits])

    def guide(
        self, order: Orders, profile: Array, segment: slice, row: Floats, lean: float
    ) -> Guide:
        """For a segment of a reference order, given its profile. `lean` favours that order."""
        problem, coefficients, jobs = self._problem, Coefficients.of(row), order[segment]
        left = 1 - np.arange(segment.start + 1, segment.stop + 1) / len(order)
        trend = np.stack([np.ones_like(left), 2 * left - 1])
        weights = np.exp(
            np.einsum(
                "tk,tp,pl->lk", self._machines, coefficients.machines, trend, optimize=False
            ).clip(-30, 30)
        )
        weights *= (np.exp(coefficients.idle @ trend) / weights.sum(axis=1))[:, None]
        traits = np.einsum("tj,tp->pj", self._jobs[:, jobs], coefficients.jobs)
        job_bias, worth = traits[0] + trend[1, :, None] * traits[1], np.ones_like(left)
        if lean:
            places = np.arange(len(jobs))
            job_bias += (lean * self._mean) * np.clip(
                (places[:, None] - places) / _LEAN_SPAN, -1, 1
            )
        if problem.objective.is_sum:
            worth, waiting = self._dates(order, profile, segment, coefficients)
            job_bias = job_bias * worth[:, None] + waiting
        padded = np.zeros((len(jobs), len(jobs) + -len(jobs) % LANES), np.float32)
        padded[:, : len(jobs)] = job_bias - job_bias.mean(axis=1, keepdims=True)
        peaks = np.exp(coefficients.peak @ trend) * worth
        free = profile[segment.stop, :-2]
        loads = problem.shop.times[jobs].sum(axis=0) + (free.max() - free)
        return Guide(
            (weights * worth[:, None]).astype(np.float32), peaks.astype(np.float32), padded, loads
        )

    def _dates(
        self, order: Orders, profile: Array, segment: slice, coefficients: Coefficients
    ) -> tuple[Floats, Floats]:
        """The late weight behind each level, and what each job costs if it is left there."""
        problem, jobs, (softness, latency) = self._problem, order[segment], coefficients.dates
        ends, clock = profile[1:, -2].astype(np.float64), profile[1:, :-2].mean(axis=1)
        lateness = (ends - problem.objective.dates[order]) / (self._mean * np.exp(softness))
        late = problem.objective.weights[order] * (0.5 + 0.5 * np.tanh(lateness))
        worth = (late.sum() - late.cumsum())[segment]
        lags, places = ends - clock, np.linspace(-1, 1, len(order))
        clock += lags.mean() + places * (3 * (lags * places).mean())
        sizes = (clock[-1] - clock[0]) / len(order) + np.einsum(
            "t,tj->j", coefficients.sizes, self._jobs[:, jobs]
        )
        own = self._jobs[0, jobs] * (latency * len(self._machines[0]))
        earliest = problem.shop.releases[jobs] + problem.shop.times[jobs].sum(axis=1)
        reached = np.maximum(clock[segment, None] + own, earliest)
        delaying = worth[:, None] * sizes
        costs = (
            problem.objective.weights[jobs] * np.maximum(0, reached - problem.objective.dates[jobs])
            + delaying
        )
        costs[:-1] = np.minimum.accumulate(costs[:0:-1])[::-1]
        return worth, costs - delaying


def _misfits(problem: Problem) -> tuple[Floats, Floats]:
    """The idle time between a job and its likely neighbours if none waits, and its changeovers."""
    work, jobs = problem.shop.times.astype(np.float32), len(problem.shop.times)
    partners = np.linspace(0, jobs - 1, min(jobs, _PARTNERS, 1 + 2**26 // work.size)).astype(int)
    ends = work.cumsum(axis=1)
    ends -= ends.mean(axis=1, keepdims=True)
    starts = ends - work + work.mean(axis=1, keepdims=True)
    idle, changes = np.zeros((2, 2, len(partners), jobs), np.float32)
    for place, partner in enumerate(partners):
        idle[:, place] = (ends[partner] - starts).max(axis=1), (ends - starts[partner]).max(axis=1)
    if problem.shop.changeovers is not None:
        matrix, families = problem.shop.changeovers.mean(axis=0), problem.shop.families
        changes[:] = (
            matrix[families[partners]][:, families],
            matrix[:, families[partners]][families].T,
        )
    count = max(1, round(_NEIGHBOURS * len(partners)))
    found = []
    for costs in (idle, changes):
        costs[:, np.arange(len(partners)), partners] = costs.max()
        # A partner that suits every job cannot serve them all.
        costs -= np.sort(costs, axis=2)[..., : max(1, round(_NEIGHBOURS * jobs))].mean(
            axis=2, keepdims=True
        )
        found.append(np.sort(costs, axis=1)[:, :count].mean(axis=1).sum(axis=0).astype(np.float64))
    return found[0], found[1]
