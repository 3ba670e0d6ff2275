"""What a second thread gains on ta051, and how much of a run may hold the GIL.

All time that a thread spends outside the beam, insertion and proof kernels, and not waiting for
them, is counted as holding it.
"""

import time
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pandas as pd
from common import scalar_c, show

import gpu_dgso as gd
from gpu_dgso.backends.batches.beam import BeamBatch, beam_work
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.backends.cpu.plain import beam, insertion, proof
from gpu_dgso.native import threads as pool_module
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.guides.bidirectional import GuideMaker
from gpu_dgso.search.operators.beam_runs import GUIDES, plan_whole_beams, run_beams

ROUNDS = 21
TIMES = gd.load("ta051").times.astype(np.int64)
ORDERS = np.random.default_rng(0).random((65536, 50)).argsort(axis=1).astype(np.int32)
spans, works = [], []


def timed(function, sign):
    def wrapped(*arguments):
        start = time.perf_counter()
        try:
            return function(*arguments)
        finally:
            spans.append(sign * (time.perf_counter() - start))

    wrapped.overloads = getattr(function, "overloads", None)
    return wrapped


def counted(self, beams, *arguments, search=CpuBackend.advance):
    try:
        search(self, beams, *arguments)
    finally:
        works.append(beams.states["work"].sum() * isinstance(beams, BeamBatch))


def measure(task):
    """Beam work per second, the seconds under the GIL, and the seconds in all."""
    del spans[:], works[:]
    timed(task, 1)()
    return sum(works) / spans[-1], sum(spans), spans[-1]


def solving(threads, seed, **stop):
    return measure(lambda: gd.solve(TIMES, backend="cpu", threads=threads, seed=seed, **stop))


def c_speed(threads):
    table, found = TIMES.astype(np.int32), np.empty((2, len(ORDERS)), np.int32)

    def evaluate(own):
        for _ in range(8):
            scalar_c().makespans(table.ctypes, 50, 20, ORDERS.ctypes, len(ORDERS), own.ctypes)

    with ThreadPoolExecutor(threads) as pool:
        start = time.perf_counter()
        list(pool.map(evaluate, found[:threads]))
        return threads / (time.perf_counter() - start)


def batch_of_100():
    """Each run gets a guide of its own, which is the most work for the host."""
    work, rng = np.full(100, beam_work(50, 32) + 1.0), np.random.default_rng(0)
    run_beams(context, plan_whole_beams(maker, context.incumbent, GUIDES["paths"], work, 512, rng))


c_speed(1), solving(1, 0, time_limit=0.5)
for owner, name in (
    (beam, "run_beams"),
    (insertion, "_run_ig"),
    (proof, "_explore"),
    (Future, "result"),
    (pool_module, "wait"),
):
    setattr(owner, name, timed(getattr(owner, name), -1))
submit = pool_module._pool().submit
pool_module._pool().submit = lambda task: submit(timed(task, 1))
CpuBackend.advance = counted
maker, problem = GuideMaker(TIMES), Problem.plain(TIMES)
context = SearchContext(problem, 0, CpuBackend(problem, 1), 1, 100)
context.evaluate(ORDERS[:1].astype(np.uint16))

rows = []
for seed in range(ROUNDS):
    one, two = (solving(threads, seed, time_limit=1) for threads in (1, 2))
    c_gain = 1 / c_speed(1) * c_speed(2)
    slow, fast = (solving(threads, seed, iterations=12)[0] for threads in (1, 2))
    rows.append(
        {
            "two threads against one, in a run of 1 s": two[0] / one[0],
            "the same in a run of 12 iterations": fast / slow,
            "the same for scalar C": c_gain,
            "GIL, % of the time of a run on one thread": 100 * one[1] / one[2],
            "the same on two threads": 100 * two[1] / two[2],
            "GIL, µs a run in a batch of 100": 1e4 * measure(batch_of_100)[1],
        }
    )
show(pd.DataFrame(rows).median().round(2).rename_axis("measure").reset_index(name="median"))
