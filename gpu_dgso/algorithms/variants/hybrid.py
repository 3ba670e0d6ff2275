"""`hybrid` for a variant: the same swarm, with scouts that run on the host."""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np

from gpu_dgso.algorithms.hybrid import Colony, Hybrid, HybridParams
from gpu_dgso.algorithms.variants.crew import Crew, CrewPace
from gpu_dgso.backends.batches.ig import BEST, Walkers, sweep_nanoseconds
from gpu_dgso.backends.protocol import Backend
from gpu_dgso.search.budgets import BEAM, Allowance
from gpu_dgso.search.context import Run
from gpu_dgso.search.operators.beam_lns import pick_models
from gpu_dgso.search.operators.beam_plans import BLENDS
from gpu_dgso.search.operators.construction import by_priority, neh_order
from gpu_dgso.search.operators.forward_lns import Rebuilder
from gpu_dgso.search.operators.no_wait_tour import Tourer, is_a_tour
from gpu_dgso.support.arrays import Ints, Orders

# With so few jobs, pricing every order is quicker than any search, and a proof.
_FEW_JOBS = 8
# NEH gets this share of the time, and without a clock this many nanoseconds.
_NEH_SHARE, _NEH_NANOSECONDS = 0.3, 3e9
# A longer sweep would keep the run from stopping on time, for little gain.
_LONGEST_SWEEP = 5e7
# The share of the scouts that start from their leader's order, and not their own.
_FOLLOWING = 0.5
# A sum has deeper valleys than a makespan, and needs more heat to leave them.
_HEAT_FOR_SUMS = 2


class VariantHybrid(Hybrid):
    """There is no proof, apart from `Problem.lower_bound` and those below."""

    shares, later_kernels = "walkers", ("distances", "neighbours", "crossover")
    _pace: CrewPace

    def __init__(self, run: Run, params: HybridParams) -> None:
        assert run.variant
        self.run, self._sweep = run, sweep_nanoseconds(run.variant)
        walks = params.insertion and (self._sweep < _LONGEST_SWEEP or not params.beam)
        heat = params.temperature * (_HEAT_FOR_SUMS if run.variant.summed else 1)
        self.params = replace(params, insertion=walks, temperature=heat)
        touring = is_a_tour(run.variant)
        self._crew = Crew(run, Tourer(run) if touring else Rebuilder(run, params.memory_mb))
        self._pace = CrewPace(run, params.beam, walks, self._crew)

    @classmethod
    def default_population(cls, backend: Backend, budget: float) -> int:
        timed = max(2, backend.concurrent_walkers)
        return super().default_population(backend, budget) if math.isinf(budget) else timed

    def start(self, rng: np.random.Generator) -> Colony:
        run = self.run
        if run.jobs <= _FEW_JOBS:
            first = np.array(list(permutations(range(run.jobs))), np.uint16)
            values = run.price(first)
            run.lower_bound = int(values.min())
            return self._colony(first[values.argmin()][None], values.min()[None], BLENDS[0])
        affordable = math.isfinite(run.budget) or self._sweep * run.jobs < _NEH_NANOSECONDS
        built = neh_order(run, _NEH_SHARE * run.budget) if affordable else by_priority(run)
        orders = np.stack([built, *([] if run.initial is None else [run.initial])])
        return self._colony(orders, run.price(orders), BLENDS[0])

    def step(self, colony: Colony, rng: np.random.Generator) -> Colony:
        done = int(colony.done) + 1
        return replace(self._search(colony, self._pace.allowance(done), rng), done=np.array(done))

    def _follow(
        self,
        colony: Colony,
        places: Orders,
        walkers: Walkers,
        leaders: Ints,
        allowance: Allowance,
        rng: np.random.Generator,
    ) -> None:
        """The best glowworms send scouts, and move to their orders if those are better."""
        if not self.params.beam:
            return
        run, values = self.run, colony.makespans
        senders = values.argsort(kind="stable")[: len(allowance.budgets)]
        models = pick_models(leaders, values, np.ones(run.population), rng)[0, senders]
        following = self.params.lean & (rng.random(len(senders)) < _FOLLOWING)
        starts = np.where(following, models, senders)
        orders, found = colony.orders[starts, BEST], values[starts]
        with self._pace.watching(BEAM, found):
            self._crew.send(orders, found, allowance.budgets, rng)
        moved = (found < values[senders]) & (found < values[starts])
        walkers.restart(senders[moved], orders[moved], found[moved], run.window)
