"""Fits the paths guide's coefficients with CMA-ES, on generated instances. Needs `pip install cma`.

Every generation gets new instances, so that nothing is fitted to any one of them. The result goes
into COEFFICIENTS in gpu_dgso/algorithms/guides.py.
"""

import argparse

import cma
import numpy as np
from common import generate

from gpu_dgso.algorithms.guides import COEFFICIENTS, Guide, blended
from gpu_dgso.algorithms.passes import search_stretch
from gpu_dgso.shop.bounds import worst_makespan

SETS = {
    "even": [
        *(
            (n, m, "uniform")
            for n, m in [(45, 20), (60, 15), (90, 22), (110, 18), (80, 45), (140, 35)]
        ),
        (60, 20, "job-correlated"),
        (60, 20, "skewed"),
    ],
    "bottleneck": [
        *(
            (n, m, "uniform")
            for n, m in [(55, 10), (110, 18), (120, 12), (180, 20), (210, 22), (280, 18)]
        ),
        (100, 20, "machine-correlated"),
    ],
}
WIDTH = 64


def makespan(times, coefficients):
    order, guide = np.arange(len(times), dtype=np.uint16), Guide("paths", coefficients)
    limit, halt = worst_makespan(times) + 1, np.zeros(1, np.int64)
    return search_stretch(
        times, order, slice(0, len(times)), guide, WIDTH, limit, halt
    ).best.makespan


parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("set", choices=SETS)
parser.add_argument("--generations", type=int, default=300)
options = parser.parse_args()

start, means = blended(options.set == "bottleneck"), []
strategy = cma.CMAEvolutionStrategy(
    start, 0.2, {"popsize": 20, "seed": 1, "verbose": -9, "CMA_diagonal": True}
)
for generation in range(options.generations):
    tables = [generate(n, m, 1000 + generation, kind) for n, m, kind in SETS[options.set]]
    before, candidates = [makespan(times, start) for times in tables], strategy.ask()
    scores = [
        np.mean(np.divide([makespan(times, c) for times in tables], before)) for c in candidates
    ]
    strategy.tell(candidates, scores)
    means.append(strategy.mean.copy())
    print(f"generation {generation}: {100 * (np.mean(scores) - 1):+.2f}%", flush=True)
print(dict(zip(COEFFICIENTS, np.mean(means[-20:], axis=0).round(2).tolist(), strict=True)))
