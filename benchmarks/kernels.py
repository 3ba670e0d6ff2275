"""Kernel speed against scalar C and SciPy, as the median ratio of turns taken side by side."""

import ctypes
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
from common import generate, scalar_c, scalar_ig, show, side_by_side
from scipy.spatial.distance import cdist

import gpu_dgso as gd

rng, rows = np.random.default_rng(0), []
times = generate(200, 20, 0).astype(np.int32)
instance = gd.Instance(times)
orders = rng.permuted(np.tile(np.arange(200, dtype=np.int32), (65536, 1)), axis=1)


def compare(name, slow, fast, rounds=15):
    slower, faster = side_by_side(slow, fast, rounds=rounds)
    rows.append((name, round(np.median(slower / faster), 2)))


def c_makespans(batch):
    found = np.empty(len(batch), np.int32)
    scalar_c().makespans(times.ctypes, 200, 20, batch.ctypes, len(batch), found.ctypes)
    return found


def makespans(batch, threads=1):
    return gd.makespans(instance, batch, backend="cpu", threads=threads)


def distances(batch, threads=1):
    return gd.distances(batch, backend="cpu", threads=threads)


def insertion_ratio(table, seed):
    evaluated = ctypes.c_longlong.in_dll(scalar_c(), "evaluated")
    evaluated.value, start = 0, time.perf_counter()
    scalar_ig(table, 0.4, seed)
    scalar = evaluated.value / (time.perf_counter() - start)
    result = gd.solve(table, algorithm="ig", backend="cpu", threads=1, time_limit=0.4, seed=seed)
    return result.evaluations / result.seconds / scalar


some, few = orders[:8192], orders[:1024]
floats = few.astype(float)
assert np.array_equal(makespans(some), c_makespans(some))
assert np.allclose(distances(few), cdist(floats, floats, "cityblock") * 0.8 / 20000)
compare("makespans against scalar C, 200×20", lambda: c_makespans(some), lambda: makespans(some))
compare(
    "distances against cdist, 200 jobs",
    lambda: cdist(floats, floats, "cityblock"),
    lambda: distances(few),
)
ratios = [insertion_ratio(generate(100, 20, 3), seed) for seed in range(12)]
rows.append(("positions evaluated against scalar C, 100×20", round(np.median(ratios[1:]), 2)))
with ThreadPoolExecutor(2) as pool:
    halves, many = [orders[:8192], orders[8192:16384]], orders[:4096]
    # The C code, in the same rounds, shows how much of a second core the machine really gives.
    pairs = {
        "makespans": (lambda: makespans(orders), lambda: makespans(orders, 2)),
        "distances": (lambda: distances(many), lambda: distances(many, 2)),
        "scalar C": (lambda: [*map(c_makespans, halves)], lambda: [*pool.map(c_makespans, halves)]),
    }
    seconds = side_by_side(*(task for pair in pairs.values() for task in pair), rounds=41)
for name, one, two in zip(pairs, seconds[::2], seconds[1::2], strict=True):
    rows.append((f"{name}, two threads against one", round(np.median(one / two), 2)))
show(pd.DataFrame(rows, columns=["comparison", "times as fast"]))
