"""Refit one row of gpu_dgso/search/guides/forward_coefficients.py, by an evolution strategy.

python benchmarks/tune_forward_guide.py flowtime 100
"""

import json
import sys

import numpy as np
from common import generate_shop

import gpu_dgso as gd
from gpu_dgso.backends.batches.forward import FORWARD_STATE, ForwardBatch
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.model.instance import problem_of
from gpu_dgso.search.guides.forward import ForwardGuideMaker
from gpu_dgso.search.guides.forward_coefficients import FITTED, NOISE

SIZES = [(50, 5), (50, 10), (50, 20), (100, 5), (100, 10), (100, 20), (200, 10)]
WIDTH, PAIRS = 48, 16


def scores(instance, objective, candidates):
    """Each candidate's value after one run, in standard deviations."""
    problem = problem_of(instance, objective)
    backend, maker = CpuBackend(problem, 1), ForwardGuideMaker(problem)
    options = {"iterations": 2, "population": 1, "backend": "cpu", "seed": 1}
    order = np.array(gd.solve(instance, objective=objective, **options).order, np.uint16)
    fronts, whole = backend.fronts(order), slice(0, len(order))
    guides = [maker.guide(order, fronts, whole, row, 0) for row in candidates]
    states = np.zeros(len(guides), FORWARD_STATE)
    states["width"], values = WIDTH, states["cost"]
    batch = ForwardBatch(states, np.tile(order, (len(guides), 1)), guides, 2**30)
    backend.advance(batch, lambda: np.inf)
    return (values - np.mean(values)) / max(np.std(values), 1e-9)


kind, rng = sys.argv[1], np.random.default_rng(0)
mean, spread = np.array(FITTED[kind], float), 1.5 * NOISE
weights = np.log(PAIRS + 0.5) - np.log(np.arange(1, PAIRS + 1))
for _ in range(int(sys.argv[2])):
    steps = rng.standard_normal((PAIRS, len(mean)))
    steps = np.vstack([steps, -steps])
    shops = (generate_shop(kind, *size, int(rng.integers(10**6))) for size in SIZES)
    best = steps[sum(scores(*shop, mean + spread * steps) for shop in shops).argsort()[:PAIRS]]
    mean += spread * np.average(best, 0, weights)
    spread *= 0.995 * np.sqrt(0.9 + 0.1 * np.average(best**2, 0, weights))
print(json.dumps(mean.round(2).tolist()))
