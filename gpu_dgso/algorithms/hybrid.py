"""The default solver: a glowworm swarm that moves by whichever operators support the problem."""

from dataclasses import dataclass, replace

import numpy as np

from gpu_dgso.algorithms.hybrid_state import HybridState
from gpu_dgso.algorithms.paper.swarm.glowworms import GlowwormParams, Glowworms, SwarmState
from gpu_dgso.algorithms.ties import TieBreak
from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.backends.batches.beam import BeamBatch
from gpu_dgso.backends.batches.forward import ForwardBatch
from gpu_dgso.backends.batches.ig import IgBatch
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.budgets import BudgetAllocator
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.distances import positions_of
from gpu_dgso.search.niches import Niches
from gpu_dgso.search.niching import Niching
from gpu_dgso.search.operators.annealing import Annealing
from gpu_dgso.search.operators.batch_insertion import BatchInsertion
from gpu_dgso.search.operators.beam_lns import BeamLns
from gpu_dgso.search.operators.branch_and_bound import BranchAndBound
from gpu_dgso.search.operators.construction import Enumeration, NehConstruction, WarmStart
from gpu_dgso.search.operators.dispatching import DispatchingRules, Relaxations
from gpu_dgso.search.operators.forward_lns import ForwardLns
from gpu_dgso.search.operators.iterated_greedy import IteratedGreedy, reporting
from gpu_dgso.search.operators.no_wait_tour import NoWaitTour
from gpu_dgso.search.operators.operator import Operator, OperatorParams, ProofBudget
from gpu_dgso.search.operators.recombination import Recombination
from gpu_dgso.search.params import real
from gpu_dgso.search.population import Population
from gpu_dgso.support.arrays import Ints, Orders

OPERATORS: list[type[Operator]] = [Enumeration, WarmStart, DispatchingRules, Relaxations]
OPERATORS += [NehConstruction, BranchAndBound, BeamLns, NoWaitTour, ForwardLns, Annealing]
OPERATORS += [BatchInsertion, Recombination, IteratedGreedy]
"""In each phase they take their turns in this order."""


@dataclass(frozen=True)
class HybridParams(OperatorParams, GlowwormParams):
    """Luciferin fades faster than in the paper, since each iteration changes so much."""

    rho: float = real(0.9, 0, 1)


class Hybrid(Glowworms[HybridState]):
    """The paper's luciferin, neighbours and roulette decide whom a glowworm follows."""

    params: HybridParams
    params_type, state_type = HybridParams, HybridState
    stops_when_optimal, usual_population = True, tuning.COUNTED_POPULATION
    counts_evaluations = False
    bytes_per_job, bytes_per_member = 56, 4000

    def __init__(self, context: SearchContext, params: HybridParams) -> None:
        super().__init__(context, params)
        kinds = (kind for kind in OPERATORS if kind.supports(context.problem, params))
        self.operators = [kind(context, params) for kind in kinds]
        self.allocator = BudgetAllocator(context, self.operators)
        self.niching = Niching(context, self.allocator, params.r_s, explores=params.lean)
        self.ties = TieBreak(context, params)
        taken, plain = {*map(type, self.operators)}, context.problem.traits.is_plain
        proof = ("proof",) * (BranchAndBound in taken and Enumeration not in taken)
        # Under any rule, NEH needs the insertion kernel at once.
        self.later_kernels = *proof, "distances", "neighbours", *("insertion",) * plain, "crossover"
        if Annealing in taken:
            second = ("justification",) * context.problem.traits.has_stage_tails
            self.later_kernels = "annealing", *second, *self.later_kernels

    @staticmethod
    def member_kind(problem: Problem, params: HybridParams) -> type[Batch]:
        if ForwardLns.supports(problem, params):
            return ForwardBatch
        return BeamBatch if problem.traits.is_plain else IgBatch

    def start(self, rng: np.random.Generator) -> HybridState:
        context, none = self.context, np.empty(0, np.int64)
        problem, jobs = context.problem, context.jobs
        searches = IgBatch.starting_at(problem, np.empty((0, jobs), np.uint16), none)
        so_far = Niches.none(jobs), np.zeros(2, np.int64), np.empty((0, jobs + 1), np.uint16)
        population = Population(searches, None, tuning.BLENDS[0], *so_far)
        for operator in self.operators:
            if not context.proved:
                operator.construct(population, rng)
        population.add_best(problem, context.incumbent)
        population.keep_best(context.population)
        return HybridState.of(population, SwarmState(none, *self.first_light()))

    def step(self, state: HybridState, rng: np.random.Generator) -> HybridState:
        state = state.as_one_swarm(self.context.population)
        population = state.population(self.context.problem)
        population.iteration += 1
        if self.context.proved and self.context.problem.objective.is_sum:
            budget = self.allocator.whole_proof_budget(population.iteration)
            self.ties.iterate(population, budget, rng)
            return HybridState.of(population, state)
        with reporting(self.context, population.searches):
            swarm = self.iterate(population, state, rng)
        return HybridState.of(population, swarm)

    def has_ties(self, state: HybridState) -> bool:
        is_sum = self.context.problem.objective.is_sum
        return is_sum and self.ties.makespan > int(state.makespan_bound)

    def admit(self, state: HybridState, orders: Orders, costs: Ints) -> HybridState:
        state = state.as_one_swarm(self.context.population)
        population = state.population(self.context.problem)
        self.niching.admit(population, orders, costs)
        return HybridState.of(population, state)

    def iterate(
        self, population: Population, swarm: SwarmState, rng: np.random.Generator
    ) -> SwarmState:
        """Work on the bound, and then on the orders."""
        self.prove(population, self.allocator.proof_budget(population.iteration))
        return swarm if self.context.proved else self.search(population, swarm, rng)

    def prove(self, population: Population, budget: ProofBudget) -> bool:
        """Give each operator its turn at the bound. Returns whether any had use for it."""
        turns = [operator.prove(population, budget) for operator in self.operators]
        return any(turns)

    def search(
        self, population: Population, swarm: SwarmState, rng: np.random.Generator, counted: int = 0
    ) -> SwarmState:
        """One iteration of the paper's loop, with the operators as its moves."""
        luciferin = self.update_luciferin(swarm)  # eq. 6
        positions = positions_of(population.orders)
        neighbours = self.find_neighbours(positions, luciferin, swarm)  # eq. 7
        choice = self.select_neighbour(neighbours, luciferin, rng)  # eq. 8
        population.leaders = choice.leaders
        with self.allocator.meanwhile(population, rng):
            self.niching.move(population, rng, counted)
        ranges = self.update_range(swarm, choice.counts)  # eq. 10
        return replace(swarm, luciferin=luciferin, ranges=ranges, neighbours=choice.counts)
