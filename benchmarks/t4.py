"""Estimates the beam's rate on a T4, and then does that much work on the CPU. It needs no GPU.

pip install '.[standin]' nvidia-cuda-nvdisasm && python benchmarks/t4.py
"""

from unittest.mock import patch

import numpy as np
import pandas as pd
from common import recheck, show, solve
from sass import disassemble, innermost_loops, instructions

import gpu_dgso as gd
from gpu_dgso.algorithms.hybrid import Hybrid
from gpu_dgso.backends.batches.beam import work_per_node
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.backends.cuda.plain.beam import BeamPlan
from gpu_dgso.search.operators.beam_lns import BeamLns

INSTANCES, MACHINES = ["ta051", "ta054", "ta081", "ta085"], 20
MULTIPROCESSORS, SEEDS = 40, (1, 2)
# Four schedulers, each issuing to 32 threads at 1.59 GHz, and the memory's peak.
INSTRUCTIONS, BYTES = MULTIPROCESSORS * 4 * 32 * 1.59e9, 320e9
# The shares of those peaks that the estimate counts on.
ISSUE_SHARE, MEMORY_SHARE = 1 / 3, 2 / 3
# A child's rank and pick, on their ways through selection, the duplicates' table and the links.
SELECTION_BYTES = 200

plan = BeamPlan(MACHINES)
text = disassemble(plan.source, 75)
loop = max(innermost_loops(text), key=lambda each: each["FMUL"]).total()
once = instructions(text).total()


def estimate(jobs):
    """Work per second as instructions and as memory allow.

    A node is charged for every job of the order, placed or not, and for the whole kernel once. It
    is read twice and written once, with no help from a cache.
    """
    work = work_per_node(jobs) / jobs
    traffic = 3 * 4 * (3 + 3 * MACHINES + -(-jobs // 32)) + SELECTION_BYTES
    issued = jobs * loop + once
    return work * ISSUE_SHARE * INSTRUCTIONS / issued, work * MEMORY_SHARE * BYTES / traffic


def as_a_t4(instance, rate, seed):
    """The makespan after n·m ms, by a clock that only the beam's work moves on, at `rate`."""
    done, search, blocks = [0], CpuBackend.advance, MULTIPROCESSORS * plan.blocks

    def counted(self, beams, *arguments):
        search(self, beams, *arguments)
        done[0] += int(beams.states["work"].sum())

    with (
        patch.object(CpuBackend, "advance", counted),
        patch.object(CpuBackend, "speeds", lambda _, __, count: np.full(count, rate / blocks)),
        patch("gpu_dgso.support.compilation.clock", lambda: done[0] / rate),
        # This clock cannot stop a search midway, and would never end the bound's turn.
        patch.object(BeamLns, "pacing", BeamLns.pacing._replace(last_share=1)),
        patch.object(Hybrid, "prove", lambda *_: None),
    ):
        options = {"population": blocks, "params": {"insertion": False}, "seed": seed}
        result = gd.solve(instance, backend="cpu", time_limit=instance.times.size / 1000, **options)
    if result.gap < 0:
        print(instance.name, result.makespan, *(job + 1 for job in result.order))
    return recheck(instance.times, result.order)


solve("ta051", time_limit=0.5)
rows = []
print(f"{loop} instructions a child, {once} in all, {plan.blocks} blocks on a multiprocessor")
instances = list(map(gd.load, INSTANCES))
# Only these runs go by a real clock, and need a quiet machine.
on_cpu = [
    np.mean([solve(own, seed=seed, threads=2, time_limit=own.times.size / 1000) for seed in SEEDS])
    for own in instances
]
for instance, cpu in zip(instances, on_cpu, strict=True):
    rates = estimate(instance.jobs)
    t4 = np.mean([as_a_t4(instance, min(rates), seed) for seed in SEEDS])
    gaps = (100 * (makespan / instance.best_known - 1) for makespan in (cpu, t4))
    rows.append((instance.name, *(round(rate / 1e9, 1) for rate in rates), *gaps))
columns = ["billion/s by instructions", "by memory", "gap on two threads", "gap with a T4's work"]
show(pd.DataFrame(rows, columns=["instance", *columns]))
