"""Estimates the beam's rate on a T4, and then does that much work on the CPU. It needs no GPU.

pip install '.[standin]' nvidia-cuda-nvdisasm && python benchmarks/t4.py
"""

import time

import pandas as pd
from common import show, solve
from sass import disassemble, innermost_loops, instructions

import gpu_dgso as gd
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.backends.cuda.beam import BeamPlan
from gpu_dgso.backends.scouts import WORK, work_per_node
from gpu_dgso.support import compilation

INSTANCES, MACHINES = ["ta051", "ta054", "ta081", "ta085"], 20
MULTIPROCESSORS = 40
# Four schedulers, each issuing to 32 threads at 1.59 GHz, and the memory's peak.
INSTRUCTIONS, BYTES = MULTIPROCESSORS * 4 * 32 * 1.59e9, 320e9
# The shares of those peaks that the estimate counts on.
ISSUE_SHARE, MEMORY_SHARE = 1 / 3, 2 / 3
# A child's rank and pick, on their ways through the pile, the twins' table and the trail.
SELECTION_BYTES = 200

plan = BeamPlan(MACHINES)
text = disassemble(plan.source, 75)
loop = max(innermost_loops(text), key=lambda each: each["FMUL"]).total()
once = instructions(text).total()
works = []


def estimate(jobs):
    """Work per second as instructions and as memory allow.

    A node is charged for every job of the order, placed or not, and for the whole kernel once. It
    is read twice and written once, with no help from a cache.
    """
    work = work_per_node(jobs) / jobs
    traffic = 3 * 4 * (3 + 3 * MACHINES + -(-jobs // 32)) + SELECTION_BYTES
    issued = jobs * loop + once
    return work * ISSUE_SHARE * INSTRUCTIONS / issued, work * MEMORY_SHARE * BYTES / traffic


def counted(self, scouts, *arguments, search=CpuBackend.search):
    try:
        search(self, scouts, *arguments)
    finally:
        works.append(scouts.marks[:, WORK].sum())


def gap_and_work(instance, slowdown, **options):
    """A run of n·m ms, by a clock that is so many times too slow."""
    works.clear()
    compilation.clock = lambda: time.perf_counter() / slowdown
    makespan = solve(instance, seed=1, time_limit=instance.times.size / 1000, **options)
    return 100 * (makespan / instance.best_known - 1), sum(works)


solve("ta051", time_limit=0.5)
CpuBackend.search, rows = counted, []
print(f"{loop} instructions a child, {once} in all, {plan.blocks} blocks on a multiprocessor")
for instance in map(gd.load, INSTANCES):
    rates, (gap, work) = estimate(instance.jobs), gap_and_work(instance, 1)
    wanted = min(rates) * instance.times.size / 1000
    better, done = gap_and_work(instance, wanted / work, population=MULTIPROCESSORS * plan.blocks)
    rows.append(
        (instance.name, *(round(each / 1e9, 1) for each in (*rates, work, done)), gap, better)
    )
columns = ["billion/s by instructions", "by memory", "CPU's work", "T4's work", "CPU's gap", "gap"]
show(pd.DataFrame(rows, columns=["instance", *columns]))
