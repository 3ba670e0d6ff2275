"""The guide of forward beams: what a prefix will cost by the time that all jobs are placed.

A reference order says when each position is reached, and how much late weight waits behind it. That
weight is the cost of a tick of idle time there. A job that is still to come costs what it would at
its best position from here on, so one that is past that position grows costly. Fitted coefficients
shape these terms, and add biases for jobs that are awkward to place.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from gpu_dgso.backends.batches.forward import SMALLEST, ForwardGuide
from gpu_dgso.native.threads import Check
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.support.arrays import Array, Floats, Orders


class Coefficients(NamedTuple):
    """A triple gives a coefficient as a quadratic function of the position in the order."""

    machines: Floats
    """Triples for the logarithm of a machine's weight, by each of its features."""
    idle: Floats
    peak: Floats
    """Triples for the logarithms of the weights of idle time and of the largest bound."""
    jobs: Floats
    """Triples for a job's bias, by each of its features."""
    sizes: Floats
    """For sums: how much each feature adds to the time by which a job delays later ones."""
    dates: Floats
    """For sums: how softly a job counts as late, and how much its own length delays its end."""

    @classmethod
    def of(cls, row: Floats) -> "Coefficients":
        """Name the parts of a row of fitted numbers."""
        machines, idle, peak, jobs, sizes, dates = np.split(row, [15, 18, 21, 36, 41])
        return cls(machines.reshape(5, 3), idle, peak, jobs.reshape(5, 3), sizes, dates)


class ForwardGuideMaker:
    """Makes guides for one problem."""

    def __init__(self, problem: Problem, check: Check = lambda: None) -> None:
        work, machines = problem.shop.times.astype(np.float64), problem.shop.times.shape[1]
        self._problem, self._mean = problem, max(float(work.mean()), 1e-9)
        place, loads = np.linspace(-1, 1, machines), work.mean(axis=0) / self._mean
        overload, first = 10 * np.minimum(loads - 1, 0.5), np.eye(1, machines)[0]
        self._machines = np.stack([place, place**2, overload, first, first[::-1]])
        misfits = _misfits(problem, check)
        features = work.mean(axis=1), work.std(axis=1), work @ place / machines, *misfits
        self._jobs = np.stack([feature - feature.mean() for feature in features])

    def guide(
        self, order: Orders, fronts: Array, segment: slice, row: Floats, bias: float
    ) -> ForwardGuide:
        """For a segment of a reference order, given its `Host.fronts`. `bias` favours it."""
        problem, fitted, jobs = self._problem, Coefficients.of(row), order[segment]
        left = 1 - np.arange(segment.start + 1, segment.stop + 1) / len(order)
        trend = legvander(2 * left - 1, 2).T
        exponents = np.einsum("tk,tp,pl->lk", self._machines, fitted.machines, trend)
        weights = np.exp(exponents.clip(-30, 30))
        weights *= (np.exp(fitted.idle @ trend) / weights.sum(axis=1))[:, None]
        terms = np.einsum("tj,tp->pj", self._jobs[:, jobs], fitted.jobs)
        job_bias, late_weight = np.einsum("pl,pj->lj", trend, terms), np.ones_like(left)
        if bias:
            places = np.arange(len(jobs)) / tuning.BIAS_SPAN
            job_bias += (bias * self._mean) * np.clip(places[:, None] - places, -1, 1)
        if problem.objective.is_sum:
            late_weight, waiting = self._dates(order, fronts, segment, fitted)
            job_bias = job_bias * late_weight[:, None] + waiting
        job_bias -= job_bias.mean(axis=1, keepdims=True)
        tables = weights * late_weight[:, None], np.exp(fitted.peak @ trend) * late_weight, job_bias
        front = fronts[segment.stop, :-1]
        loads = problem.shop.times[jobs].sum(axis=0) + (front.max() - front)
        return ForwardGuide._make([*map(_as_floats, tables), loads])

    def _dates(
        self, order: Orders, fronts: Array, segment: slice, fitted: Coefficients
    ) -> tuple[Floats, Floats]:
        """The late weight behind each level, and what each job costs if it is left there."""
        shop, objective, jobs = self._problem.shop, self._problem.objective, order[segment]
        (softness, latency), features = fitted.dates, self._jobs[:, jobs]
        ends, clock = fronts[1:, -1].astype(np.float64), fronts[1:, :-1].mean(axis=1)
        lateness = (ends - objective.dates[order]) / (self._mean * np.exp(softness))
        late = objective.weights[order] * (0.5 + 0.5 * np.tanh(lateness))
        late_weight = (late.sum() - late.cumsum())[segment]
        lags, places = ends - clock, np.linspace(-1, 1, len(order))
        clock += lags.mean() + places * (3 * (lags * places).mean())
        sizes = (clock[-1] - clock[0]) / len(order) + np.einsum("t,tj->j", fitted.sizes, features)
        own = features[0] * (latency * len(self._machines[0]))
        earliest = shop.releases[jobs] + shop.times[jobs].sum(axis=1)
        reached = np.maximum(clock[segment, None] + own, earliest)
        delaying = late_weight[:, None] * sizes
        costs = objective.weights[jobs] * np.maximum(0, reached - objective.dates[jobs]) + delaying
        costs[:-1] = np.minimum.accumulate(costs[:0:-1])[::-1]
        return late_weight, costs - delaying


def _as_floats(table: Floats) -> Array:
    floats = np.ascontiguousarray(table, np.float32)
    floats[np.abs(floats) < SMALLEST] = 0
    return floats


def _misfits(problem: Problem, check: Check) -> tuple[Floats, Floats]:
    """The idle time between a job and its likely neighbours if none waits, and its changeovers."""
    work, jobs = problem.shop.times.astype(np.float32), len(problem.shop.times)
    most = min(jobs, tuning.FIT_PARTNERS, 1 + 2**26 // work.size, 2**19 // jobs)
    partners = np.linspace(0, jobs - 1, most).astype(int)
    ends = work.cumsum(axis=1)
    ends -= ends.mean(axis=1, keepdims=True)
    starts = ends - work + work.mean(axis=1, keepdims=True)
    # Across rows, NumPy finds a maximum several times as fast as along short ones.
    ends, starts = np.ascontiguousarray(ends.T), np.ascontiguousarray(starts.T)
    idle, changes = np.zeros((2, 2, len(partners), jobs), np.float32)
    for place, partner in enumerate(partners):
        check()
        idle[0, place] = (ends[:, partner, None] - starts).max(axis=0)
        idle[1, place] = (ends - starts[:, partner, None]).max(axis=0)
    if problem.shop.changeovers is not None:
        matrix, families = problem.shop.changeovers.mean(axis=0), problem.shop.families
        changes[0] = matrix[families[partners]][:, families]
        changes[1] = matrix[:, families[partners]][families].T
    count = max(1, round(tuning.FIT_NEIGHBOURS * len(partners)))
    found = []
    for costs in (idle, changes):
        costs[:, np.arange(len(partners)), partners] = costs.max()
        # A partner that suits every job cannot serve them all.
        best = np.sort(costs, axis=2)[..., : max(1, round(tuning.FIT_NEIGHBOURS * jobs))]
        costs -= best.mean(axis=2, keepdims=True)
        found.append(np.sort(costs, axis=1)[:, :count].mean(axis=1).sum(axis=0).astype(np.float64))
    return found[0], found[1]
