"""Fits the paths guide's coefficients with CMA-ES, on generated instances. Needs `pip install cma`.

Every generation gets new instances, so that nothing is fitted to any one of them. The result goes
into COEFFICIENTS in gpu_dgso/search/guides/bidirectional.py. Fit a set before its "-long" one,
which fits only the coefficients for long orders.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import cma
import numpy as np
from common import generate

from gpu_dgso.backends.batches.beam import BEAM_RUN, BeamBatch
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.problem.bounds import worst_makespan
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search.guides.bidirectional import COEFFICIENTS, GuideMaker, blended

SETS = {
    "even": [
        *((n, m, "uniform") for n, m in [(110, 22), (80, 45), (90, 18), (60, 30), (60, 15)]),
        *((n, m, "uniform") for n, m in [(40, 18), (45, 20), (48, 22), (55, 19), (30, 20)] * 2),
        (60, 20, "job-correlated"),
        (60, 20, "skewed"),
    ],
    "bottleneck": [
        *((n, m, "uniform") for n, m in [(180, 20), (110, 18), (105, 22), (95, 19), (90, 16)]),
        *((n, m, "uniform") for n, m in [(55, 10), (45, 9), (60, 12)] * 2),
        (80, 20, "machine-correlated"),
    ],
    "even-long": [(n, m, "uniform") for n, m in [(220, 38), (300, 55), (450, 65), (380, 45)]],
    "bottleneck-long": [(n, m, "uniform") for n, m in [(450, 22), (650, 35), (900, 55), (350, 25)]],
}


def makespans(coefficients, times):
    """One run for each row of coefficients, in percent above their median."""
    count, jobs = len(coefficients), len(times)
    orders = np.tile(np.arange(jobs, dtype=np.uint16), (count, 1))
    runs, guides = np.zeros((count, 1), BEAM_RUN), GuideMaker(times).paths(coefficients, jobs)
    runs["size"], runs["width"], runs["gain"] = jobs, 48 if jobs < 200 else 16, 1
    runs["guide"][:, 0] = np.arange(count)
    beams = BeamBatch.starting_at(orders, worst_makespan(times), runs, guides, 2**30)
    Hardware("cpu").open(Problem.plain(times), 1).advance(beams, lambda: None)
    return 100 * (beams.states["cost"] / np.median(beams.states["cost"]) - 1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("set", choices=SETS)
    parser.add_argument("--generations", type=int, default=200)
    options = parser.parse_args()

    long = options.set.endswith("long")
    (start,), means = blended(np.array([options.set.startswith("bottleneck")])), []
    free = np.array([("_long" in name) == long for name in COEFFICIENTS])
    settings = {"popsize": 16 if long else 48, "seed": 1, "verbose": -9, "CMA_diagonal": not long}
    strategy = cma.CMAEvolutionStrategy(start[free], 0.3 if long else 0.15, settings)
    with ProcessPoolExecutor() as pool:
        for generation in range(options.generations):
            cases = enumerate(SETS[options.set], 1000 + 100 * generation)
            tables = [generate(n, m, seed, kind) for seed, (n, m, kind) in cases]
            candidates = strategy.ask()
            rows = np.tile(start, (len(candidates) + 2, 1))
            rows[:-1, free] = [*candidates, strategy.mean]
            *scores, now, before = np.mean([*pool.map(partial(makespans, rows), tables)], axis=0)
            strategy.tell(candidates, scores)
            means.append(rows[-2])
            print(f"generation {generation}: {now - before:+.2f}%", flush=True)
    fitted = np.mean(means[-1 - len(means) // 4 :], axis=0).round(2).tolist()
    print(dict(zip(COEFFICIENTS, fitted, strict=True)))
