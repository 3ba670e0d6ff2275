"""NEH as an algorithm."""

import numpy as np

from gpu_dgso.search.algorithm import Algorithm, State
from gpu_dgso.search.operators.construction import neh_order


class Neh(Algorithm[State]):
    """The construction alone."""

    iterates = has_population = False

    def start(self, rng: np.random.Generator) -> State:
        return State(self.context.evaluate(neh_order(self.context)[None]))

    def step(self, state: State, rng: np.random.Generator) -> State:
        return state
