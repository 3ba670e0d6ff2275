"""Refit one row of gpu_dgso/search/guides/forward_coefficients.py, by an evolution strategy.

python benchmarks/tune_genes.py flowtime 100
"""

import json
import sys

import numpy as np
from common import generate_shop

import gpu_dgso as gd
from gpu_dgso.backends.cpu.generic import forward_beam
from gpu_dgso.backends.cpu.generic.costs import GenericEvaluator
from gpu_dgso.backends.cpu.generic.front import compiled_form
from gpu_dgso.model.instance import problem_of
from gpu_dgso.search.guides.forward import ForwardGuideMaker
from gpu_dgso.search.guides.forward_coefficients import FITTED, NOISE

SIZES = [(50, 5), (50, 10), (50, 20), (100, 5), (100, 10), (100, 20), (200, 10)]
WIDTH, PAIRS = 48, 16


def scores(instance, objective, candidates):
    """Each candidate's value after one run, in standard deviations."""
    problem = problem_of(instance, objective)
    shop, guides, halt = compiled_form(problem), ForwardGuideMaker(problem), np.zeros(1, np.int64)
    found = gd.solve(instance, objective=objective, iterations=2, population=1, backend="cpu")
    order, evaluator = np.array(found.order, np.uint16), GenericEvaluator(*shop)
    profile, values = forward_beam.profile(*shop, order), []
    for coefficients in candidates:
        guide = guides.guide(order, profile, slice(0, len(order)), coefficients, 0)
        values.append(
            evaluator.evaluate(forward_beam.search(shop, order, 0, guide, WIDTH, halt), 1).min()
        )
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
