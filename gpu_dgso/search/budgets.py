"""How long `hybrid`'s iterations last, and how its operators share them."""

import math
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.operators.operator import Budget, Operator, ProofBudget
from gpu_dgso.search.population import Population
from gpu_dgso.support import compilation
from gpu_dgso.support.arrays import Floats

Budgets = dict[Operator, Budget]
_NO_BUDGET = Budget(np.empty(0))


def proof_share(problem: Problem) -> float:
    """Of the time, while a proof is out of reach. A large forward tree hardly raises the bound."""
    if problem.traits.is_two_sided or problem.traits.is_tour:
        return tuning.PROOF_SHARE
    return tuning.PROOF_SHARE * min(1, tuning.FORWARD_PROOF_JOBS / len(problem.shop.times)) ** 2


class BudgetAllocator:
    """Against the clock it goes by measured speeds and gains, and otherwise by a fixed rule."""

    def __init__(self, context: SearchContext, operators: list[Operator]) -> None:
        self._context, self._operators = context, operators
        self._first_work = tuning.FIRST_WORK * context.jobs
        self._claimants = [operator for operator in operators if operator.weight]
        self._lead = (self._claimants or operators)[0]
        self._gains, self._seconds = np.zeros((2, len(self._claimants)))

    def improve(self, population: Population, rng: np.random.Generator, counted: int = 0) -> None:
        """Give each operator its turn. `counted` asks for the fixed work of such an iteration."""
        budgets = self._budgets_of(population, counted, exploring=False)
        for operator in self._operators:
            start = compilation.clock()
            gain = operator.improve(population, budgets.get(operator, _NO_BUDGET), rng)
            if operator in budgets:
                self.credit(operator, gain, compilation.clock() - start)

    def rounds(self, population: Population, count: int, counted: int = 0) -> list[Budgets]:
        """An iteration's budgets in so many parts, or in fewer if those would be too small."""
        budgets = self._budgets_of(population, counted, exploring=True)
        most = max((budget.work.max() for budget in budgets.values()), default=0)
        count = int(np.clip(most // (tuning.LEAST_VISIT * self._first_work), 1, count))
        part = {
            operator: Budget(budget.work / count, budget.seconds and budget.seconds / count)
            for operator, budget in budgets.items()
        }
        return [part] * count

    def visit(
        self, population: Population, budgets: Budgets, slack: int, rng: np.random.Generator
    ) -> None:
        """Give each operator its turn at the niches. Gains on worse orders earn no credit."""
        for operator in self._operators:
            operator.visit(population, budgets.get(operator, _NO_BUDGET), slack, rng)

    def meanwhile(
        self, population: Population, rng: np.random.Generator
    ) -> AbstractContextManager[None]:
        """A block for an iteration, in which a GPU beside the CPU works for the first operator."""
        if not self._context.backend.background:
            return nullcontext()
        return self._lead.meanwhile(population, self._lengths(self._speeds(False))[1], rng)

    def credit(self, operator: Operator, gain: int, seconds: float) -> None:
        """Take in what one turn has gained."""
        index = self._claimants.index(operator)
        self._gains[index] = tuning.GAIN_MEMORY * self._gains[index] + gain
        self._seconds[index] = tuning.GAIN_MEMORY * self._seconds[index] + seconds

    def shares(self) -> Floats:
        """Of the time. Operators share it by the squares of their recent gains per second."""
        weights = np.array([operator.weight for operator in self._claimants])
        shares: Floats = weights / weights.sum()
        if self._context.timed and self._seconds.all():
            rates = ((self._gains + tuning.UNEARNED_GAIN * shares**1.5) / self._seconds) ** 2
            usual = self._lead.pacing.least_share
            least = np.array([operator.least_share or usual for operator in self._claimants])
            shares = np.clip(rates / rates.sum(), least, 1 - (least.sum() - least))
        return shares

    def budgets(self, counted: int, exploring: bool = False) -> Budgets:
        """For an iteration that starts now: by the clock if `counted` is 0."""
        shares = dict(zip(self._claimants, self.shares().tolist(), strict=True))
        if counted:
            # The first operator's work is the measure of an iteration, and the others' is added.
            shares |= {self._lead: 1} if self._lead.weight else {}
            work = self._counted_work(counted)
            return {
                operator: Budget(work * share * self._portions(operator, exploring))
                for operator, share in shares.items()
            }
        grown, seconds = self._lengths(speeds := self._speeds(exploring))
        return {
            operator: Budget(speeds * (seconds * share), seconds * share, min(1, grown / seconds))
            for operator, share in shares.items()
        }

    def proof_budget(self, iteration: int) -> ProofBudget:
        """What the proof gets before an iteration's search."""
        share = proof_share(self._context.problem)
        if not self._context.timed:
            seconds = self._counted_seconds(iteration)
            return ProofBudget(share * seconds, seconds, tuning.COUNTED_REACH * seconds, share)
        seconds, left = self._lengths(self._speeds(False))[1], self._context.seconds_left()
        most = tuning.PROOF_TURNS * seconds
        return ProofBudget(share * seconds, most, tuning.REACH * left, share)

    def whole_proof_budget(self, iteration: int) -> ProofBudget:
        """For an iteration that only proves."""
        timed = self._context.timed
        seconds = tuning.PROOF_SECONDS if timed else self._counted_seconds(iteration)
        reach = self._context.seconds_left() if timed else math.inf
        return ProofBudget(seconds, seconds, reach, 1)

    def _budgets_of(self, population: Population, counted: int, exploring: bool) -> Budgets:
        return self.budgets(counted or population.iteration * (not self._context.timed), exploring)

    def _portions(self, operator: Operator, exploring: bool) -> Floats:
        """How many members' fixed work each search gets. Against the clock, all end together."""
        count = operator.searches(exploring)
        if self._context.timed:
            speeds = operator.speeds(count)
            return np.asarray(speeds / speeds[0])
        return np.full(count, self._context.population / count)

    def _speeds(self, exploring: bool) -> Floats:
        return self._lead.speeds(self._lead.searches(exploring))

    def _lengths(self, speeds: Floats) -> tuple[float, float]:
        """In seconds: how long iterations have grown, and how long the next one is to be."""
        budget, left, pacing = self._context.budget, self._context.seconds_left(), self._lead.pacing
        first = self._first_work / speeds[0]  # The CPU's, so that a GPU does not change its pace.
        least = min(pacing.least_seconds, budget / tuning.LEAST_ITERATIONS)
        # The length that iterations would have by now, had each been `first` longer than the last.
        grown = math.sqrt(first * (first + 2 * (budget - left + least)))
        seconds = max(grown, least, pacing.growth * (budget - left))
        return grown, pacing.last_share * max(left, 1e-3) if left < 1.5 * seconds else seconds

    def _counted_work(self, iteration: int) -> float:
        # Whoever counts iterations expects them to cost about the same.
        return self._first_work * math.sqrt(min(iteration, tuning.LAST_GROWTH))

    def _counted_seconds(self, iteration: int) -> float:
        return self._counted_work(iteration) / Batch.nominal_speed(*self._context.times.shape)
