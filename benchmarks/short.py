"""`hybrid` on one thread against iterated greedy in C, with 40 ms on Taillard's 20×20 instances."""

from itertools import product

import numpy as np
from common import recheck, scalar_ig, solve

import gpu_dgso as gd

SECONDS = 0.04

solve("ta021", time_limit=0.5, threads=1)
gaps = []
for seed, number in product(range(1, 21), range(21, 31)):
    instance = gd.load(f"ta{number:03}")
    ours = solve(instance, seed=seed, threads=1, time_limit=SECONDS)
    theirs = recheck(instance.times, scalar_ig(instance.times, SECONDS, seed))
    gaps.append(100 * (np.array([ours, theirs]) / instance.best_known - 1))
for name, own in zip(("hybrid", "scalar C"), np.transpose(gaps), strict=True):
    print(f"{name}: mean gap {own.mean():.3f} ± {own.std() / len(own) ** 0.5:.3f}")
